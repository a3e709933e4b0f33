"""Rerun's viewer and SDK, kept to this machine."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ntype_phd_ros.core.errors import InputError

# Rerun has no switch for one run, only a saved setting, which is the user's. But it sends no usage
# statistics where CI is set, unless it is forced to: see `Pipeline::new` in its re_analytics.
# RERUN=off would leave the recording empty, and TELEMETRY_ENABLED sends traces.
_ENVIRONMENT = {"CI": "1", "FORCE_RERUN_ANALYTICS": None, "TELEMETRY_ENABLED": None, "RERUN": None}


@contextmanager
def no_usage_statistics() -> Iterator[None]:
    """Turn them off in this process and those that it starts. Import Rerun only inside this."""
    before = {name: os.environ.get(name) for name in _ENVIRONMENT}
    _set_environment(_ENVIRONMENT)
    try:
        yield
    finally:
        _set_environment(before)


def _set_environment(values: dict[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def require_display() -> None:
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        raise InputError(
            "there is no display for the viewer: add --out seen.rrd, and open that file with "
            "rerun on another machine"
        )


def show(recording: Path) -> None:
    """Open a viewer of its own on a file, and wait until it is closed."""
    # The viewer always listens for more data. With --port auto it never joins one that is open.
    command = [sys.executable, "-m", "rerun_cli", "--bind", "127.0.0.1", "--port", "auto"]
    if status := subprocess.call([*command, os.fspath(recording)]):
        raise InputError(
            f"Rerun's viewer ended with the status {status}. It needs Vulkan or OpenGL: add --out "
            "seen.rrd, and open that file with rerun on another machine"
        )
