"""Track a CSV file or a bag through the node's own pipeline."""

from __future__ import annotations

from collections.abc import Callable

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.bags.reader import is_bag
from ntype_phd_ros.formats.challenges.read import stated_frames
from ntype_phd_ros.formats.csv.tables import DetectionTable, PoseTable
from ntype_phd_ros.formats.csv.windows import Windows
from ntype_phd_ros.formats.expected import Expected
from ntype_phd_ros.formats.paths import AnyPath, user_path
from ntype_phd_ros.formats.readers import read_detections, read_poses
from ntype_phd_ros.offline.bag import BagRun
from ntype_phd_ros.offline.run import Run
from ntype_phd_ros.offline.table import TableRun

__all__ = ["Run", "at_stated_rate", "track_input", "track_table"]


def at_stated_rate(config: Config, path: AnyPath) -> Config:
    """A MOTChallenge sequence states its rate, so one config serves sequences of every rate."""
    frames = stated_frames(user_path(path))
    return config if frames is None else config.replace(rate=frames.rate)


def _ignore(_message: str) -> None:
    """What was dropped is in the report all the same."""


def track_table(
    settings: Settings,
    detections: DetectionTable,
    poses: PoseTable | None = None,
    warn: Callable[[str], None] = _ignore,
    scans_only: bool = False,
) -> Run:
    """Return a run to iterate once for its steps. With no poses, nothing is transformed.

    With `scans_only`, no filter is run, so the steps have scans and no tracks.
    """
    return TableRun(settings, detections, poses, warn, scans_only)


def track_input(
    settings: Config,
    path: AnyPath,
    poses_path: AnyPath | None = None,
    warn: Callable[[str], None] = _ignore,
    scans_only: bool = False,
    windows: Windows | None = None,
    calibration: AnyPath | None = None,
) -> Run:
    """The same for a file of detections or a bag. With `windows`, only those of a CSV are read.

    `calibration` is KITTI's, for its oxts poses.
    """
    path = user_path(path)
    if is_bag(path):
        if poses_path is not None:
            raise InputError(f"--poses is for a CSV, but {path} is a bag: its own /tf is used")
        return BagRun(settings, path, warn, scans_only)
    within, around = (windows.within, windows.around) if windows else (None, None)
    settings = at_stated_rate(settings, path)
    detections = read_detections(path, Expected.detections_of(settings), within)
    poses = None
    if poses_path is not None:
        poses = read_poses(poses_path, around, detections.frame_rate, calibration)
    try:
        return track_table(settings, detections, poses, warn, scans_only)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
