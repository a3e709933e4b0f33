"""Paths as users give them."""

import os
from pathlib import Path

AnyPath = str | os.PathLike[str]


def user_path(path: AnyPath) -> Path:
    """Expand `~`. Unlike `Path.expanduser`, this takes a name such as `~old.csv` as it stands."""
    return Path(os.path.expanduser(path))
