"""Where the benchmarks find the data that the project may not redistribute."""

import os
from pathlib import Path


class MissingData(SystemExit):
    """Ends a single benchmark with its message. The whole table skips that part and goes on."""


def shared_data() -> Path:
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("NTYPE_PHD_DATA") or default).resolve()
    if not ((folder / "quad").is_dir() and (folder / "kitti").is_dir()):
        raise MissingData(f"{folder} has no quad/ and kitti/: set NTYPE_PHD_DATA")
    return folder


def data_set(name: str) -> Path:
    """Return the folder of one set, such as `nuscenes` or `images/mot17`."""
    folder = shared_data() / name
    if not folder.is_dir():
        raise MissingData(f"there is no {folder}: set NTYPE_PHD_DATA")
    return folder
