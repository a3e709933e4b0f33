"""The files of a recording that is given as a folder."""

from pathlib import Path
from typing import NamedTuple

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.paths import has_bag_suffix
from ntype_phd_ros.formats.csv.labels import label_files

_FILE_NAMES = (
    ("detections.csv", "truth.csv", "poses.csv"),
    ("det/det.txt", "gt/gt.txt", "poses.txt"),
    ("detections.txt", "truth.txt", "poses.txt"),
)


class Files(NamedTuple):
    detections: Path  # a table or a bag
    truth: Path | None
    poses: Path | None


def files_of(path: Path) -> Files:
    """A file, a bag or a folder of labels stands for itself."""
    names = next((names for names in _FILE_NAMES if (path / names[0]).is_file()), _FILE_NAMES[0])
    table, truth, poses = (path / name for name in names)
    if not path.is_dir() or (not table.is_file() and any(map(has_bag_suffix, path.iterdir()))):
        return Files(path, None, None)
    if not table.is_file() and label_files(path):
        return Files(path, None, None)
    if not table.is_file():
        raise InputError(f"{path} has no detections.csv, and is not a bag")
    return Files(table, truth if truth.exists() else None, poses if poses.exists() else None)
