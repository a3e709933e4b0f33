"""Read a table from a file of any format that we know. Its content tells which, not its name."""

from __future__ import annotations

from ntype_phd_ros.formats.challenges import kitti, kitti_poses
from ntype_phd_ros.formats.challenges import read as challenge
from ntype_phd_ros.formats.challenges.layouts import BOXES, POSES, layout_of
from ntype_phd_ros.formats.challenges.rows import Rows
from ntype_phd_ros.formats.csv import read as csv
from ntype_phd_ros.formats.csv.clocks import with_scan_times
from ntype_phd_ros.formats.csv.sheet import KeepRow
from ntype_phd_ros.formats.csv.tables import DetectionTable, ObjectTable, PoseTable
from ntype_phd_ros.formats.expected import NOTHING, Expected
from ntype_phd_ros.formats.paths import AnyPath, user_path


def read_detections(
    path: AnyPath, expected: Expected = NOTHING, keep_row: KeepRow | None = None
) -> DetectionTable:
    """`keep_row` thins out a long CSV. The challenges' files are short, and are read whole."""
    file = user_path(path)
    if layout := layout_of(file, BOXES):
        return challenge.read_detections(file, layout, expected)
    return with_scan_times(csv.read_detections(path, expected.words, keep_row, expected.rate), path)


def read_objects(
    path: AnyPath, expected: Expected = NOTHING, keep_row: KeepRow | None = None, *, is_truth: bool
) -> ObjectTable:
    file = user_path(path)
    if layout := layout_of(file, BOXES):
        return challenge.read_objects(file, layout, expected, is_truth)
    return csv.read_objects(path, keep_row, expected.words, expected.rate)


def read_poses(
    path: AnyPath,
    keep_row: KeepRow | None = None,
    rate: float | None = None,
    calibration: AnyPath | None = None,
) -> PoseTable:
    """`rate` is for poses by frame, and `calibration` for KITTI's. By default, it is looked for."""
    file = user_path(path)
    if layout := layout_of(file, POSES):
        given = None if calibration is None else user_path(calibration)
        return kitti_poses.read_poses(Rows(file, layout), rate or kitti.RATE, given)
    return csv.read_poses(path, keep_row, rate)
