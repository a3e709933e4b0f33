"""Autoware's detections as rclpy objects, filled in as its detectors fill them."""

import cmath
import math

import numpy as np
from autoware_perception_msgs import msg
from geometry_msgs.msg import Point, Point32, Quaternion, Vector3
from rclpy.serialization import serialize_message

from ntype_phd_ros.formats.messages.decode import decode_detections
from support.rig import turn

UNAVAILABLE, SIGN_UNKNOWN, AVAILABLE = range(3)
BOX, CYLINDER, POLYGON = range(3)


def detected(
    label,
    place,
    yaw=0.0,
    availability=UNAVAILABLE,
    size=(4.5, 1.9, 1.6),
    shape=BOX,
    footprint=(),
    twist=None,
    score=0.8,
):
    item = msg.DetectedObject(existence_probability=score)
    number = getattr(msg.ObjectClassification, label.upper())
    item.classification = [msg.ObjectClassification(label=number, probability=1.0)]
    pose = item.kinematics.pose_with_covariance.pose
    pose.position = Point(x=float(place[0]), y=float(place[1]), z=size[2] / 2)
    pose.orientation = Quaternion(**dict(zip("xyzw", turn(yaw), strict=True)))
    item.kinematics.orientation_availability = availability
    if twist is not None:
        item.kinematics.has_twist = True
        linear = item.kinematics.twist_with_covariance.twist.linear
        linear.x, linear.y = map(float, twist)
    item.shape.type = shape
    item.shape.dimensions = Vector3(**dict(zip("xyz", map(float, size), strict=True)))
    item.shape.footprint.points = [Point32(x=float(x), y=float(y)) for x, y in footprint]
    return item


def detected_objects(stamp_ns, objects, frame="base_link"):
    message = msg.DetectedObjects(objects=objects)
    message.header.frame_id = frame
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp_ns, 10**9)
    return message


def send(rig, topic, time, objects, frame="base_link"):
    """Hands a pipeline's rig the message by way of its bytes."""
    data = serialize_message(detected_objects(rig.ns(time), objects, frame))
    rig.wait(time)
    rig.pipeline.add_detections(topic, decode_detections("DetectedObjects", data), rig.now)
    rig.advance()


def place_of(item):
    """Returns x + iy."""
    position = item.kinematics.pose_with_covariance.pose.position
    return complex(position.x, position.y)


def yaw_of(item):
    orientation = item.kinematics.pose_with_covariance.pose.orientation
    return 2 * math.atan2(orientation.z, orientation.w)


def footprint_of(item):
    """Returns the corners in the message's frame, each as x + iy."""
    corners = np.array([complex(point.x, point.y) for point in item.shape.footprint.points])
    return place_of(item) + corners * cmath.exp(1j * yaw_of(item))
