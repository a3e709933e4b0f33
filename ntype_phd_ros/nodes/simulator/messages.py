"""A simulated frame as ROS messages."""

import numpy as np
from geometry_msgs.msg import Point
from rclpy.duration import Duration
from rclpy.time import Time
from std_msgs.msg import ColorRGBA, Header
from vision_msgs.msg import Detection3D, Detection3DArray, ObjectHypothesisWithPose
from visualization_msgs.msg import Marker, MarkerArray

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.simulation.scenario import Frame

FRAME_ID = "map"
# In metres, to be seen in a view that is kilometres wide.
_DETECTION_SIZE, _TRUTH_SIZE = 12.0, 50.0


def scan_message(scan: Scan, time_ns: int) -> Detection3DArray:
    return _array(time_ns, scan.positions, [scan.detector] * len(scan), [""] * len(scan))


def truth_message(frame: Frame) -> Detection3DArray:
    return _array(frame.time_ns, frame.states, frame.types, frame.ids)


def marker_message(frame: Frame, lifetime: Duration) -> MarkerArray:
    """For each type, its detections as dots and its true targets as faint balls."""
    markers = []
    for index, scan in enumerate(frame.scans):
        targets = frame.states[np.array(frame.types, dtype=str) == scan.detector]
        for layer, positions, size, opacity in (
            ("detections", scan.positions, _DETECTION_SIZE, 1.0),
            ("truth", targets, _TRUTH_SIZE, 0.35),
        ):
            red, green, blue = type_colour(index)
            marker = Marker(
                header=_header(frame.time_ns),
                ns=layer,
                id=index,
                type=Marker.SPHERE_LIST,
                action=Marker.ADD if len(positions) else Marker.DELETE,
                color=ColorRGBA(r=red, g=green, b=blue, a=opacity),
                lifetime=lifetime.to_msg(),
                points=_points(positions),
            )
            marker.scale.x = marker.scale.y = marker.scale.z = size
            markers.append(marker)
    return MarkerArray(markers=markers)


def _array(time_ns: int, positions: Floats, types: list[str], ids: list[str]) -> Detection3DArray:
    array = Detection3DArray(header=_header(time_ns))
    for point, kind, label in zip(_points(positions), types, ids, strict=True):
        result = ObjectHypothesisWithPose()
        result.hypothesis.class_id, result.hypothesis.score = kind, 1.0
        result.pose.pose.position = point
        detection = Detection3D(header=array.header, results=[result], id=label)
        detection.bbox.center.position = point
        array.detections.append(detection)
    return array


def _header(time_ns: int) -> Header:
    return Header(stamp=Time(nanoseconds=time_ns).to_msg(), frame_id=FRAME_ID)


def _points(positions: Floats) -> list[Point]:
    return [Point(x=x, y=y) for x, y in positions[:, :2].tolist()]
