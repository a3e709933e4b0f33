"""Typed, labelled tracks from object detectors that confuse classes.

These six names are the public API, with ``ntype_phd_ros.tools.metrics``. All else is private.
"""

from importlib import import_module

__all__ = ["BoxTracker", "Camera", "Config", "Scan", "Tracker", "Tracks"]

# Each name is loaded at its first use, so that a program can take charge of Ctrl-C before NumPy
# loads. Even `typing` is too slow to import for this.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ntype_phd_ros.box_tracker import BoxTracker
    from ntype_phd_ros.config import Config
    from ntype_phd_ros.core.camera import Camera
    from ntype_phd_ros.core.scan import Scan
    from ntype_phd_ros.core.tracker import Tracker
    from ntype_phd_ros.core.tracks import Tracks
else:

    def __getattr__(name: str) -> type:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = {"BoxTracker": "box_tracker", "Config": "config"}.get(name, f"core.{name.lower()}")
        return getattr(import_module(f"{__name__}.{home}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
