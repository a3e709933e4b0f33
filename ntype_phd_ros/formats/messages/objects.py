"""From message objects to arrays: the slow way, for layouts that the byte codec does not know.

Fields are read by name, so this takes the objects of rclpy and of rosbags, from ROS 1 onward.
"""

import math
from typing import Any

import numpy as np

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.messages import autoware, rows
from ntype_phd_ros.pipeline.clock import SECOND
from ntype_phd_ros.pipeline.detections import Detections, Transform


def detections_from_object(message: Any) -> Detections:
    try:
        header = _header(message)
        if hasattr(message, "objects"):
            return autoware.as_detections(header, [_detected(item) for item in message.objects])
        best = [_best_hypothesis(detection.results) for detection in message.detections]
        boxes = [_box(detection.bbox) for detection in message.detections]
    except (AttributeError, TypeError) as error:
        raise _unknown_layout(message, error) from None
    return rows.as_detections(
        header,
        [class_id for class_id, _, _ in best],
        [score for _, score, _ in best],
        np.array([pose for _, _, pose in best], dtype=float).reshape(-1, rows.POSE),
        np.array(boxes, dtype=float) if boxes else np.empty((0, rows.BOX_3D)),
    )


def transforms_from_object(message: Any) -> list[Transform]:
    try:
        return [
            Transform(
                *_header(item),
                item.child_frame_id,
                _xyz(item.transform.translation),
                _xyzw(item.transform.rotation),
            )
            for item in message.transforms
        ]
    except (AttributeError, TypeError) as error:
        raise _unknown_layout(message, error) from None


def _unknown_layout(message: Any, error: Exception) -> InputError:
    return InputError(f"this version of {type(message).__name__} has other fields: {error}")


def _header(message: Any) -> tuple[int, str]:
    stamp = message.header.stamp
    return stamp.sec * SECOND + stamp.nanosec, message.header.frame_id


def _xyz(point: Any) -> tuple[float, float, float]:
    return point.x, point.y, point.z


def _xyzw(quaternion: Any) -> tuple[float, float, float, float]:
    return quaternion.x, quaternion.y, quaternion.z, quaternion.w


def _pose(given: Any) -> list[float]:
    pose = getattr(given, "pose", given)  # vision_msgs 1.0 has no covariance around it
    covariance = getattr(given, "covariance", [math.nan] * 36)
    return [*_xyz(pose.position), *_xyzw(pose.orientation), *covariance]


def _best_hypothesis(results: Any) -> tuple[str, float, list[float]]:
    chosen, class_id, score = None, "", math.nan
    for result in results:
        # Before Galactic the result itself has `id` and `score`. In ROS 1, `id` is a number.
        hypothesis = getattr(result, "hypothesis", result)
        if chosen is None or rows.beats(hypothesis.score, score):
            name = hypothesis.class_id if hasattr(hypothesis, "class_id") else hypothesis.id
            chosen, class_id, score = result, str(name), hypothesis.score
    return class_id, score, [math.nan] * rows.POSE if chosen is None else _pose(chosen.pose)


def _box(box: Any) -> list[float]:
    centre = box.center
    if hasattr(box, "size"):
        return [*_xyz(centre.position), *_xyzw(centre.orientation), *_xyz(box.size)]
    point = getattr(centre, "position", centre)  # before Humble, x and y are the centre's own
    return [point.x, point.y, centre.theta, box.size_x, box.size_y]


def _detected(item: Any) -> autoware.DetectedObject:
    return autoware.DetectedObject(
        existence=item.existence_probability,
        classification=[(entry.label, entry.probability) for entry in item.classification],
        pose=_pose(item.kinematics.pose_with_covariance),
        has_covariance=item.kinematics.has_position_covariance,
        orientation_availability=item.kinematics.orientation_availability,
        twist=_xyz(item.kinematics.twist_with_covariance.twist.linear),
        has_twist=item.kinematics.has_twist,
        shape=item.shape.type,
        footprint=[_xyz(point) for point in item.shape.footprint.points],
        dimensions=_xyz(item.shape.dimensions),
    )
