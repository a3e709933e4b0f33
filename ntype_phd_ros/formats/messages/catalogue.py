"""The detectors' messages that are read through their layouts, with no codec of their own.

To add one, write a function here under `@_reads`, and list the type's last name among the choices
of `message` in `core/settings/pipeline.py`. The node, bags, replay and `init` then know it.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ntype_phd_ros.core.settings.model import AUTOWARE_LABELS
from ntype_phd_ros.formats.messages import rows
from ntype_phd_ros.formats.messages.by_name import (
    UNKNOWN,
    Found,
    gather,
    header_of,
    if_turned,
    vision_detections,
    xyz,
    xyzw,
)
from ntype_phd_ros.pipeline.detections import DetectionMessage

Read = Callable[[Any], DetectionMessage]


class Entry(NamedTuple):
    type_name: str
    layouts: dict[str, str]  # of its package's own types, as in `definitions.LAYOUTS`
    read: Read


CATALOGUE: dict[str, Entry] = {}  # by the value of a detector's `message`


def _reads(package: str, **layouts: str) -> Callable[[Read], Read]:
    """The first layout is that of the message. As in a .msg file, `Name` is `package/Name`."""

    def enter(read: Read) -> Read:
        kind = next(iter(layouts))
        in_full = {
            f"{package}/{name}": re.sub(r"(^|, )(?=[A-Z])", rf"\1{package}/", layout)
            for name, layout in layouts.items()
        }
        CATALOGUE[kind] = Entry(f"{package}/msg/{kind}", in_full, read)
        return read

    return enter


@_reads("geometry_msgs", PoseArray="std_msgs/Header header, Pose[] poses")
def _poses(message: Any) -> DetectionMessage:
    found = (Found(xyz(p.position), orientation=if_turned(p.orientation)) for p in message.poses)
    return gather(header_of(message), found)


@_reads(
    "ultralytics_ros",
    YoloResult=(
        "std_msgs/Header header, vision_msgs/Detection2DArray detections, sensor_msgs/Image[] masks"
    ),
)
def _ultralytics(message: Any) -> DetectionMessage:
    # Its node leaves the inner array's header empty.
    return vision_detections(header_of(message), message.detections.detections)


@_reads(
    "yolo_msgs",
    DetectionArray="std_msgs/Header header, Detection[] detections",
    Detection=(
        "int32 class_id, string class_name, float64 score, string id, BoundingBox2D bbox, "
        "BoundingBox3D bbox3d, Mask mask, KeyPoint2DArray keypoints, KeyPoint3DArray keypoints3d"
    ),
    BoundingBox2D="Pose2D center, Vector2 size",
    BoundingBox3D="geometry_msgs/Pose center, geometry_msgs/Vector3 size, string frame_id",
    Pose2D="Point2D position, float64 theta",
    Point2D="float64 x, float64 y",
    Vector2="float64 x, float64 y",
    Mask="int32 height, int32 width, Point2D[] data",
    KeyPoint2DArray="KeyPoint2D[] data",
    KeyPoint2D="int32 id, Point2D point, float64 score",
    KeyPoint3DArray="KeyPoint3D[] data, string frame_id",
    KeyPoint3D="int32 id, geometry_msgs/Point point, float64 score",
)
def _yolo(message: Any) -> DetectionMessage:
    header, items = header_of(message), message.detections
    # The header is the image's. The 3D boxes name their own frame.
    frame = next((item.bbox3d.frame_id for item in items if item.bbox3d.frame_id), "")
    in_metres = gather((header[0], frame), (_yolo_solid(item, frame) for item in items))
    boxes = [
        (box.center.position.x, box.center.position.y, box.center.theta, box.size.x, box.size.y)
        for box in (item.bbox for item in items)
    ]
    in_pixels = rows.as_detections(
        header,
        in_metres.class_ids,
        in_metres.scores.tolist(),
        np.full((len(items), rows.POSE), np.nan),
        np.array(boxes, dtype=float).reshape(-1, rows.BOX_2D),
    )
    return replace(in_pixels, in_metres=in_metres)


def _yolo_solid(item: Any, frame: str) -> Found:
    box, place = item.bbox3d, xyz(item.bbox3d.center.position)
    return Found(
        position=place if box.frame_id == frame and any(place) else UNKNOWN,
        class_id=item.class_name or str(item.class_id),
        score=item.score,
        orientation=if_turned(box.center.orientation),
        size=xyz(box.size),
    )


_ZED_UNSEEN = (2, 3)  # SEARCHING and TERMINATE: the camera's own guess at a hidden object


@_reads(
    "zed_msgs",
    ObjectsStamped="std_msgs/Header header, Object[] objects",
    Object=(
        "string label, int16 label_id, string sublabel, float32 confidence, float32[3] position, "
        "float32[6] position_covariance, float32[3] velocity, bool tracking_available, "
        "int8 tracking_state, int8 action_state, BoundingBox2Di bounding_box_2d, "
        "BoundingBox3D bounding_box_3d, float32[3] dimensions_3d, bool skeleton_available, "
        "int8 body_format, BoundingBox2Df head_bounding_box_2d, "
        "BoundingBox3D head_bounding_box_3d, float32[3] head_position, Skeleton2D skeleton_2d, "
        "Skeleton3D skeleton_3d"
    ),
    BoundingBox2Di="Keypoint2Di[4] corners",
    BoundingBox2Df="Keypoint2Df[4] corners",
    BoundingBox3D="Keypoint3D[8] corners",
    Skeleton2D="Keypoint2Df[70] keypoints",
    Skeleton3D="Keypoint3D[70] keypoints",
    Keypoint2Di="uint32[2] kp",
    Keypoint2Df="float32[2] kp",
    Keypoint3D="float32[3] kp",
)
def _zed(message: Any) -> DetectionMessage:
    seen = (item for item in message.objects if item.tracking_state not in _ZED_UNSEEN)
    return gather(header_of(message), map(_zed_object, seen))


def _zed_object(item: Any) -> Found:
    # The velocity is not read: the camera's own tracker derives it from these same positions.
    width, height, length = item.dimensions_3d
    # The sublabel is the finer class, but a custom model's is only the number of its label.
    name = (item.label if item.sublabel.isdigit() else "") or item.sublabel or item.label
    return Found(
        position=item.position,
        class_id="person" if re.fullmatch(r"Body_-?\d+", name) else name,
        score=item.confidence / 100,
        size=(length, width, height),
        covariance=item.position_covariance,
    )


# These say how a thing moves, at most, and not what it is.
RADAR_MOTION_CLASSES = ("unknown", "static", "dynamic")
# From 32000 the numbers are each vendor's own. These are the ones that Autoware's drivers use.
_RADAR_CLASSES = dict(enumerate(RADAR_MOTION_CLASSES)) | dict(enumerate(AUTOWARE_LABELS[:8], 32000))


@_reads(
    "radar_msgs",
    RadarTracks="std_msgs/Header header, RadarTrack[] tracks",
    RadarTrack=(
        "unique_identifier_msgs/UUID uuid, geometry_msgs/Point position, "
        "geometry_msgs/Vector3 velocity, geometry_msgs/Vector3 acceleration, "
        "geometry_msgs/Vector3 size, uint16 classification, float32[6] position_covariance, "
        "float32[6] velocity_covariance, float32[6] acceleration_covariance, "
        "float32[6] size_covariance"
    ),
)
def _radar(message: Any) -> DetectionMessage:
    found = (
        Found(
            position=xyz(track.position),
            class_id=_RADAR_CLASSES.get(track.classification, str(track.classification)),
            size=xyz(track.size),
            covariance=track.position_covariance,
            velocity=xyz(track.velocity),
        )
        for track in message.tracks
    )
    return gather(header_of(message), found)


_DERIVED_CLASSES = (
    *("unknown", "unknown_small", "unknown_medium", "unknown_big", "pedestrian", "bike", "car"),
    *("truck", "motorcycle", "other_vehicle", "barrier", "sign"),
)
_TRACKED = 1
_BOX, _SPHERE, _CYLINDER, _CONE, _PRISM = range(1, 6)


@_reads(
    "derived_object_msgs",
    ObjectArray="std_msgs/Header header, Object[] objects",
    Object=(
        "std_msgs/Header header, uint32 id, uint8 detection_level, bool object_classified, "
        "geometry_msgs/Pose pose, geometry_msgs/Twist twist, geometry_msgs/Accel accel, "
        "geometry_msgs/Polygon polygon, shape_msgs/SolidPrimitive shape, uint8 classification, "
        "uint8 classification_certainty, uint32 classification_age"
    ),
)
def _derived(message: Any) -> DetectionMessage:
    return gather(header_of(message), map(_derived_object, message.objects))


def _derived_object(item: Any) -> Found:
    label, certainty = item.classification, item.classification_certainty
    if not item.object_classified:
        label = certainty = 0
    twist, orientation = xyz(item.twist.linear), item.pose.orientation
    has_sides = item.shape.type in (_BOX, _PRISM)
    return Found(
        position=xyz(item.pose.position),
        class_id=_DERIVED_CLASSES[label] if label < len(_DERIVED_CLASSES) else str(label),
        score=certainty / 255 if certainty else np.nan,
        orientation=xyzw(orientation) if has_sides else if_turned(orientation),
        size=_solid_size(item.shape),
        # CARLA fills the twist, yet never marks an object as tracked.
        velocity=twist if item.detection_level == _TRACKED or any(twist) else UNKNOWN,
    )


def _solid_size(shape: Any) -> Sequence[float]:
    first, second, third, *_ = (*map(float, shape.dimensions), *UNKNOWN)
    if shape.type == _BOX:
        return first, second, third
    if shape.type == _SPHERE:
        return (2 * first,) * 3
    if shape.type in (_CYLINDER, _CONE):
        return 2 * second, 2 * second, first
    if shape.type == _PRISM and (corners := [xyz(point) for point in shape.polygon.points]):
        xs, ys, _ = zip(*corners, strict=True)
        return max(xs) - min(xs), max(ys) - min(ys), first
    return UNKNOWN
