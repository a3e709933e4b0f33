"""The parts that messages share, read by field name from the objects of any library."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.formats.messages import rows
from ntype_phd_ros.pipeline.clock import SECOND
from ntype_phd_ros.pipeline.detections import DetectionMessage

UNKNOWN = (math.nan,) * 3
NO_ORIENTATION = (math.nan,) * 4
_TRIANGLE_TO_MATRIX = [[0, 1, 2], [1, 3, 4], [2, 4, 5]]


class Found(NamedTuple):
    """One detection in metres. What a message does not hold is left out."""

    position: Sequence[float]
    class_id: str = ""
    score: float = math.nan
    orientation: Sequence[float] = NO_ORIENTATION
    size: Sequence[float] = UNKNOWN  # along the object's x, y and z
    covariance: Sequence[float] = UNKNOWN * 2  # the upper triangle, row by row
    velocity: Sequence[float] = UNKNOWN  # along the message's axes


def gather(header: tuple[int, str], items: Iterable[Found]) -> DetectionMessage:
    found = list(items)

    def column(name: str, *shape: int) -> Floats:
        with np.errstate(invalid="ignore"):  # a float32 may be a signalling NaN
            return np.array([getattr(item, name) for item in found], float).reshape(-1, *shape)

    positions, velocities = column("position", 3), column("velocity", 3)
    return DetectionMessage(
        *header,
        class_ids=[item.class_id for item in found],
        scores=column("score"),
        box_positions=positions,
        box_orientations=column("orientation", 4),
        sizes=column("size", 3),
        pose_positions=positions,
        covariances=column("covariance", 6)[:, _TRIANGLE_TO_MATRIX],
        velocities=None if np.isnan(velocities).all() else velocities,
    )


def header_of(message: Any) -> tuple[int, str]:
    stamp = message.header.stamp
    return stamp.sec * SECOND + stamp.nanosec, message.header.frame_id


def xyz(point: Any) -> tuple[float, float, float]:
    return point.x, point.y, point.z


def xyzw(quaternion: Any) -> tuple[float, float, float, float]:
    return quaternion.x, quaternion.y, quaternion.z, quaternion.w


def if_turned(quaternion: Any) -> Sequence[float]:
    """For detectors that measure no heading, and leave the orientation as ROS made it."""
    return xyzw(quaternion) if any(xyz(quaternion)) else NO_ORIENTATION


def pose_row(given: Any) -> list[float]:
    pose = getattr(given, "pose", given)  # vision_msgs 1.0 has no covariance around it
    covariance = getattr(given, "covariance", [math.nan] * 36)
    return [*xyz(pose.position), *xyzw(pose.orientation), *covariance]


def vision_detections(header: tuple[int, str], detections: Sequence[Any]) -> DetectionMessage:
    """Read the items of a `Detection3DArray` or `Detection2DArray` of any release."""
    best = [_best_hypothesis(detection.results) for detection in detections]
    boxes = [_box(detection.bbox) for detection in detections]
    return rows.as_detections(
        header,
        [class_id for class_id, _, _ in best],
        [score for _, score, _ in best],
        np.array([pose for _, _, pose in best], dtype=float).reshape(-1, rows.POSE),
        np.array(boxes, dtype=float) if boxes else np.empty((0, rows.BOX_3D)),
    )


def _best_hypothesis(results: Any) -> tuple[str, float, list[float]]:
    chosen, class_id, score = None, "", math.nan
    for result in results:
        # Before Galactic the result itself has `id` and `score`. In ROS 1, `id` is a number.
        hypothesis = getattr(result, "hypothesis", result)
        if chosen is None or rows.beats(hypothesis.score, score):
            name = hypothesis.class_id if hasattr(hypothesis, "class_id") else hypothesis.id
            chosen, class_id, score = result, str(name), hypothesis.score
    return class_id, score, [math.nan] * rows.POSE if chosen is None else pose_row(chosen.pose)


def _box(box: Any) -> list[float]:
    centre = box.center
    if hasattr(box, "size"):
        return [*xyz(centre.position), *xyzw(centre.orientation), *xyz(box.size)]
    point = getattr(centre, "position", centre)  # before Humble, x and y are the centre's own
    return [point.x, point.y, centre.theta, box.size_x, box.size_y]
