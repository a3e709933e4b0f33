"""From message objects to arrays: the slow way, for layouts that the byte codec does not know.

Fields are read by name, so this takes the objects of rclpy and of rosbags, from ROS 1 onward.
"""

from typing import Any

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.messages import autoware
from ntype_phd_ros.formats.messages.by_name import header_of, pose_row, vision_detections, xyz, xyzw
from ntype_phd_ros.formats.messages.catalogue import CATALOGUE
from ntype_phd_ros.pipeline.detections import DetectionMessage, Transform


def detections_from_object(message: Any) -> DetectionMessage:
    kind = type(message).__name__.rpartition("__")[2]  # rosbags says package__msg__Name
    try:
        if kind in CATALOGUE:
            return CATALOGUE[kind].read(message)
        header = header_of(message)
        if kind == "DetectedObjects":
            return autoware.as_detections(header, [_detected(item) for item in message.objects])
        return vision_detections(header, message.detections)
    except (AttributeError, TypeError, ValueError) as error:
        raise _unknown_layout(message, error) from None


def transforms_from_object(message: Any) -> list[Transform]:
    try:
        return [
            Transform(
                *header_of(item),
                item.child_frame_id,
                xyz(item.transform.translation),
                xyzw(item.transform.rotation),
            )
            for item in message.transforms
        ]
    except (AttributeError, TypeError) as error:
        raise _unknown_layout(message, error) from None


def _unknown_layout(message: Any, error: Exception) -> InputError:
    return InputError(f"this version of {type(message).__name__} has other fields: {error}")


def _detected(item: Any) -> autoware.DetectedObject:
    return autoware.DetectedObject(
        existence=item.existence_probability,
        classification=[(entry.label, entry.probability) for entry in item.classification],
        pose=pose_row(item.kinematics.pose_with_covariance),
        has_covariance=item.kinematics.has_position_covariance,
        orientation_availability=item.kinematics.orientation_availability,
        twist=xyz(item.kinematics.twist_with_covariance.twist.linear),
        has_twist=item.kinematics.has_twist,
        shape=item.shape.type,
        footprint=[xyz(point) for point in item.shape.footprint.points],
        dimensions=xyz(item.shape.dimensions),
    )
