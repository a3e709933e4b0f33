"""Read a challenge's file of boxes as detections, truth or tracks."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ntype_phd_ros.core.arrays import Mask
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.formats.challenges import kitti, mot
from ntype_phd_ros.formats.challenges.boxes import Boxes
from ntype_phd_ros.formats.challenges.layouts import BOXES, MOT, Layout, layout_of
from ntype_phd_ros.formats.challenges.names import as_expected
from ntype_phd_ros.formats.challenges.rows import Rows
from ntype_phd_ros.formats.csv.tables import DetectionTable, Frames, ObjectTable
from ntype_phd_ros.formats.expected import Expected
from ntype_phd_ros.formats.text import GuessWarning


def stated_frames(path: Path) -> Frames | None:
    """Return what the seqinfo.ini of a MOTChallenge file says, if it is one and has one."""
    info = mot.find_sequence_info(path)
    return mot.read_sequence_info(info) if info and layout_of(path, BOXES) is MOT else None


def read_detections(path: Path, layout: Layout, expected: Expected) -> DetectionTable:
    rows, boxes, counts, frames = _read(path, layout, expected, is_truth=False)
    if layout is MOT:
        mot.warn_of_unused(rows, boxes)
    return boxes.select(counts).as_detections(frames)


def read_object_rows(
    path: Path, layout: Layout, expected: Expected, is_truth: bool
) -> tuple[Rows, Boxes, Mask, Frames]:
    """Return every row, and which of them are objects."""
    rows, boxes, counts, frames = _read(path, layout, expected, is_truth)
    column = "id" if rows.has("id") else "frame"
    rows.require(~counts | (boxes.ids >= 0), column, "is in a row with no id, as a detection is")
    is_placed = (np.abs(boxes.values[:, :2]) <= MAX_COORDINATE).all(axis=1)
    rows.require(~counts | is_placed, "frame", "starts a row with no box, or one out of range")
    return rows, boxes, counts, frames


def read_objects(path: Path, layout: Layout, expected: Expected, is_truth: bool) -> ObjectTable:
    _, boxes, counts, frames = read_object_rows(path, layout, expected, is_truth)
    boxes = boxes.select(counts)
    names = [*expected.names, *boxes.types]
    scored = [] if layout is MOT else as_expected(kitti.SCORED_TYPES, names)
    return boxes.as_objects(frames, [] if is_truth else sorted({*scored, *boxes.types}))


def _read(
    path: Path, layout: Layout, expected: Expected, is_truth: bool
) -> tuple[Rows, Boxes, Mask, Frames]:
    rows = Rows(path, layout)
    with np.errstate(invalid="ignore", over="ignore"):  # Such rows are dropped or refused later.
        if layout is MOT:
            boxes, counts = mot.read_boxes(rows, expected.names, is_truth)
        else:
            boxes, counts = kitti.read_boxes(rows, expected.names, expected.in_image)
    frames = stated_frames(path) or Frames(_rate(path, layout, expected.rate))
    if frames.count is None:
        return rows, boxes, counts, replace(frames, count=int(boxes.frames.max()) + 1)
    problem = f"is past the seqLength of {frames.count} in {mot.SEQUENCE_INFO}"
    rows.require(boxes.frames < frames.count, "frame", problem)
    return rows, boxes, counts, frames


def _rate(path: Path, layout: Layout, given: float | None) -> float:
    if layout is MOT and given is None:
        problem = f"has no {mot.SEQUENCE_INFO} beside it, so it is taken at {mot.USUAL_RATE:g} Hz"
        warnings.warn(f"{path} {problem}", GuessWarning, 3)
    if layout is not MOT and given not in (None, kitti.RATE):
        problem = f"is taken at the config's {given:g} Hz. If it is KITTI's, add --set rate=10"
        warnings.warn(f"{path} {problem}", GuessWarning, 3)
    return given or (mot.USUAL_RATE if layout is MOT else kitti.RATE)
