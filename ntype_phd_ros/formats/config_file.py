"""Find and read ROS parameter files."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings.resolve import flatten

NODE_NAME = "ntype_phd_tracker"


def shipped_configs() -> dict[str, Path]:
    """Return the configs that come with the package, by name."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "shipped_configs"
    folder = installed if installed.is_dir() else package.parent / "config"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find_config(name_or_file: str | PathLike[str]) -> Path:
    path = Path(name_or_file).expanduser()
    if path.is_file():
        return path
    shipped = shipped_configs()
    if str(name_or_file) in shipped:
        return shipped[str(name_or_file)]
    raise InputError(
        f"config {name_or_file} is neither a file nor a shipped config ({', '.join(shipped)})"
    )


def read_parameters(name_or_file: str | PathLike[str]) -> dict[str, Any]:
    """Return the tracker's parameters in a file, by dotted key and not yet checked."""
    path = find_config(name_or_file)
    try:
        document = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    for node in ("/**", NODE_NAME, f"/{NODE_NAME}"):
        section = document.get(node) if isinstance(document, Mapping) else None
        if isinstance(section, Mapping) and isinstance(section.get("ros__parameters"), Mapping):
            values = flatten(section["ros__parameters"])
            values.pop("use_sim_time", None)
            return values
    raise InputError(f"{path} has no ros__parameters under /** or {NODE_NAME}")
