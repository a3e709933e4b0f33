"""The optional parts of the installation."""

import re
import sys
from importlib import import_module, metadata
from typing import NamedTuple

from ntype_phd_ros.core.errors import InputError

_ZSTD = () if sys.version_info >= (3, 14) else ("backports.zstd",)


class _Extra(NamedTuple):
    purpose: str
    package: str
    oldest: str  # as in setup.py, which rosdep and colcon do not read
    companions: tuple[str, ...] = ()  # that come with it, and that we import too


_EXTRAS = {
    "bags": _Extra("bags", "rosbags", "0.11.7", ("lz4", *_ZSTD)),
    "cluster": _Extra("clusters", "distributed", "2024.1"),
    "plot": _Extra("pictures", "matplotlib", "3.5"),
    "video": _Extra("videos", "av", "14", ("PIL",)),
    "view": _Extra("timelines", "rerun", "0.47"),
}


def require_extra(name: str) -> None:
    """Refuse, naming the install command, unless an extra is installed and new enough."""
    purpose, package, oldest, companions = _EXTRAS[name]
    installed = _version(package)
    if installed and _numbers(installed) < _numbers(oldest):
        raise InputError(
            f"{purpose} need {package} {oldest} or newer, but {installed} is installed: "
            f"run pip install --upgrade {package}"
        )
    for module in (package, *companions):
        try:
            import_module(module)
        except ImportError as error:
            raise InputError(
                f'{purpose} need the extra "{name}": run pip install ".[{name}]" in the '
                f"ntype_phd_ros source folder, or pip install {module} ({error})"
            ) from None


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]
