"""The optional parts of the installation."""

import re
import sys
from importlib import import_module, metadata
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.errors import InputError


class _Part(NamedTuple):
    package: str  # as pip knows it
    module: str
    oldest: str = "0"  # as in setup.py, which rosdep and colcon do not read
    install: str = ""  # what to ask pip for, if more than the package


_ZSTD = () if sys.version_info >= (3, 14) else (_Part("backports.zstd", "backports.zstd"),)
# A ROS installation's compiled modules need the NumPy 1 that it came with.
_RERUN = '"rerun-sdk[numpy1]" "numpy<2"' if np.__version__.startswith("1.") else ""
_EXTRAS = {
    "bags": ("bags", [_Part("rosbags", "rosbags", "0.11.7"), _Part("lz4", "lz4"), *_ZSTD]),
    "cluster": ("clusters", [_Part("distributed", "distributed", "2024.1")]),
    "plot": ("pictures", [_Part("matplotlib", "matplotlib", "3.5")]),
    "video": ("videos", [_Part("av", "av", "14.2"), _Part("pillow", "PIL", "10.1")]),
    "view": ("timelines", [_Part("rerun-sdk", "rerun", "0.47", _RERUN)]),
}


def require_extra(name: str) -> None:
    """Refuse, naming the install command, unless an extra is installed and new enough."""
    purpose, parts = _EXTRAS[name]
    for package, module, oldest, install in parts:
        installed = _version(package)
        if installed and _numbers(installed) < _numbers(oldest):
            raise InputError(
                f"{purpose} need {package} {oldest} or newer, but {installed} is installed: "
                f"run pip install --upgrade {install or package}"
            )
        try:
            import_module(module)
        except ImportError as error:
            raise InputError(
                f'{purpose} need the extra "{name}": run pip install ".[{name}]" in the '
                f"ntype_phd_ros source folder, or pip install {install or package} ({error})"
            ) from None


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]
