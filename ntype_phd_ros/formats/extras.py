"""The optional parts of the installation."""

from importlib import import_module

from ntype_phd_ros.core.errors import InputError

_EXTRAS = {"bags": ("rosbags", "bags"), "plot": ("matplotlib", "pictures")}


def require_extra(name: str) -> None:
    """Refuse, naming the install command, unless the extra `bags` or `plot` is installed."""
    package, purpose = _EXTRAS[name]
    try:
        import_module(package)
    except ImportError:
        raise InputError(
            f'{purpose} need the extra "{name}": run pip install ".[{name}]" in the '
            f"ntype_phd_ros source folder, or pip install {package}"
        ) from None
