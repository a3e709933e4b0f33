"""The tracker's inputs as bytes, for whatever stands in for a vehicle: simulator, bags, replay."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.messages import autoware, rows, vision
from ntype_phd_ros.formats.messages.catalogue import CATALOGUE
from ntype_phd_ros.formats.messages.cdr import Writer, header_bytes, string_bytes, time_bytes
from ntype_phd_ros.formats.messages.values import write_message
from ntype_phd_ros.pipeline.detections import DetectionMessage, Transform

WRITTEN_KINDS = ("Detection3DArray", "Detection2DArray", "DetectedObjects")


def encode_detections(kind: str, detections: DetectionMessage) -> bytes:
    """An unknown z, size, orientation or covariance is sent as zeros, as ROS leaves it."""
    if kind not in WRITTEN_KINDS:
        raise InputError(f"{kind} is only read: write one of {', '.join(WRITTEN_KINDS)}")
    header = header_bytes(detections.stamp_ns, detections.frame)
    centres = np.hstack([detections.box_positions[:, :2], _zeroed(detections.box_positions[:, 2:])])
    orientations, sizes = _zeroed(detections.box_orientations), _zeroed(detections.sizes)
    covariances = _zeroed(detections.covariances)
    if kind == "DetectedObjects":
        poses = rows.pose_rows(centres, orientations, covariances)
        return autoware.write_detected(header, detections, poses, sizes)

    if kind == "Detection2DArray":
        angles = 2 * np.arctan2(orientations[:, 2:3], orientations[:, 3:])
        boxes = np.hstack([centres[:, :2], angles, sizes[:, :2]])
    else:
        boxes = np.hstack([centres, orientations, sizes])
    no_pose = np.isnan(detections.pose_positions).all(axis=1, keepdims=True)
    positions = np.where(no_pose, centres, detections.pose_positions)
    hypotheses = [
        [(string_bytes(class_id), score)] if class_id or not math.isnan(score) else []
        for class_id, score in zip(detections.class_ids, detections.scores.tolist(), strict=True)
    ]
    poses = rows.pose_rows(positions, orientations, covariances)
    return vision.write_array(header, [""] * len(boxes), hypotheses, poses, boxes)


def encode_again(kind: str, old: Any, detections: DetectionMessage) -> bytes:
    """Return a message of an older release in today's layout. `detections` is what it holds."""
    if kind in WRITTEN_KINDS:
        return encode_detections(kind, detections)
    return write_message(CATALOGUE[kind].type_name, old)


def encode_transforms(transforms: Sequence[Transform]) -> bytes:
    out = Writer()
    out.length(len(transforms))
    for transform in transforms:
        out += header_bytes(transform.stamp_ns, transform.parent)
        out.string(transform.child)
        out.numbers("7d", 8, *transform.translation, *transform.rotation)
    return out.message()


def encode_clock(stamp_ns: int) -> bytes:
    return Writer(time_bytes(stamp_ns)).message()


def _zeroed(values: Floats) -> Floats:
    return np.where(np.isnan(values), 0.0, values)
