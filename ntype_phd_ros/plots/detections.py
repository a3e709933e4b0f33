"""Detections in the tracks' frame, as a table with the detector for a type and no ids."""

from collections.abc import Callable

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.formats.bags.reader import is_bag
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.formats.expected import Expected
from ntype_phd_ros.formats.readers import read_detections, read_poses
from ntype_phd_ros.offline import track_input
from ntype_phd_ros.scoring.sources import in_fixed_frame

_COLUMNS = ("x", "y", "z", "length", "width", "height", "yaw")


def load_detections(
    path: str,
    poses: str | None,
    settings: Config | None,
    warn: Callable[[str], None],
    expected: Expected,
) -> ObjectTable:
    """With settings, return the detections that reach the tracker. Without, all rows of a CSV."""
    if settings is not None:
        # A bag has its own transforms; the poses are then for the truth alone.
        return _as_tracked(path, None if is_bag(path) else poses, settings, warn)
    if is_bag(path):
        raise InputError(f"{path} is a bag: give the --config that names its topics and frame")
    given = read_detections(path, expected)
    rows = np.flatnonzero((np.abs(given.positions[:, :2]) <= MAX_COORDINATE).all(axis=1))
    detectors = [given.detectors[row] for row in rows.tolist()]
    table = _table(
        given.times_ns[rows],
        detectors,
        np.column_stack([given.positions, given.sizes, given.yaws])[rows],
    )
    return table if poses is None else in_fixed_frame(table, read_poses(poses))


def _as_tracked(
    path: str, poses: str | None, settings: Config, warn: Callable[[str], None]
) -> ObjectTable:
    times: list[int] = []
    detectors: list[str] = []
    boxes = [np.empty((0, len(_COLUMNS)))]
    for step in track_input(settings, path, poses, warn=warn, scans_only=True):
        for scan in (scan for scan in step.scans if not scan.camera):
            times.extend([step.stamp_ns] * len(scan))
            detectors.extend([scan.detector] * len(scan))
            sizes = np.zeros((len(scan), 3)) if scan.sizes is None else scan.sizes
            yaws = np.zeros(len(scan)) if scan.yaws is None else scan.yaws
            boxes.append(np.column_stack([scan.positions, sizes, yaws]))
    order = np.argsort(times, kind="stable")  # Time goes back where a recorded bag looped.
    names = [detectors[row] for row in order.tolist()]
    return _table(np.array(times, dtype=np.int64)[order], names, np.vstack(boxes)[order])


def _table(times_ns: Ints, detectors: list[str], boxes: Floats) -> ObjectTable:
    columns = dict(zip(_COLUMNS, boxes.T, strict=True))
    return ObjectTable(times_ns, [""] * len(detectors), detectors, columns)
