"""Autoware's `DetectedObjects` on the wire, and the parts that its other messages share."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.settings.model import AUTOWARE_LABELS
from ntype_phd_ros.formats.messages import rows
from ntype_phd_ros.formats.messages.cdr import Reader, Writer, row_bytes
from ntype_phd_ros.pipeline.detections import DetectionMessage
from ntype_phd_ros.pipeline.locate import geometry
from ntype_phd_ros.pipeline.prepare.outlines import (
    BOX,
    CYLINDER,
    POLYGON,
    SIGN_UNKNOWN,
    UNAVAILABLE,
)

NO_CORNERS: Floats = np.empty((0, 3))
TWIST_SIZE = 8 * 42  # six values and their covariance; an acceleration is the same
# has_position_covariance, orientation_availability, the linear twist, has_twist
_AFTER_POSE = f"?B6x3d{TWIST_SIZE - 24}x?x"
_OTHER_NAMES = {
    "vehicle": "car",
    "van": "car",
    "lorry": "truck",
    "motorbike": "motorcycle",
    "motorcyclist": "motorcycle",
    "bike": "bicycle",
    "cyclist": "bicycle",
    "person": "pedestrian",
    "human": "pedestrian",
}


@dataclass
class DetectedObject:
    """The fields that matter, whether they came from bytes or from an object."""

    existence: float
    classification: Sequence[tuple[int, float]]
    pose: Sequence[float]
    has_covariance: bool
    orientation_availability: int
    twist: Sequence[float]  # its linear part, along the axes of the pose
    has_twist: bool
    shape: int
    footprint: Sequence[Sequence[float]]
    dimensions: Sequence[float]

    def class_and_score(self) -> tuple[str, float]:
        label, probability = None, math.nan
        for candidate, chance in self.classification:
            if label is None or rows.beats(chance, probability):
                label, probability = candidate, chance
        # Some of Autoware's detectors leave the existence at zero and score the class.
        score = self.existence or probability
        if label is None:
            return "", score
        return AUTOWARE_LABELS[label] if label < len(AUTOWARE_LABELS) else str(label), score

    def is_oriented(self) -> bool:
        """A box or polygon lies along its pose even with no heading. A cylinder does not."""
        is_unset = self.orientation_availability == UNAVAILABLE and not any(self.pose[3:6])
        return not (self.shape == CYLINDER and is_unset)

    def size(self) -> tuple[float, float, float]:
        length, width, height = self.dimensions
        if self.shape == CYLINDER:
            width = length
        elif self.shape == POLYGON and self.footprint:
            xs, ys, _ = zip(*self.footprint, strict=True)
            length, width = max(xs) - min(xs), max(ys) - min(ys)
        return length, width, height


def as_detections(header: tuple[int, str], objects: Sequence[DetectedObject]) -> DetectionMessage:
    poses = np.array([item.pose for item in objects], dtype=float).reshape(-1, rows.POSE)
    poses[[not item.has_covariance for item in objects], 7:] = np.nan
    velocities = _velocities(objects, poses[:, 3:7])
    poses[[not item.is_oriented() for item in objects], 3:7] = np.nan
    sizes = np.array([item.size() for item in objects], dtype=float).reshape(-1, 3)
    best = [item.class_and_score() for item in objects]
    class_ids, scores = [name for name, _ in best], [score for _, score in best]
    found = rows.as_detections(header, class_ids, scores, poses, np.hstack([poses[:, :7], sizes]))
    footprints = [item.footprint if item.shape == POLYGON else () for item in objects]
    corners = [corner for footprint in footprints for corner in footprint]
    return replace(
        found,
        velocities=velocities,
        shapes=np.array([item.shape if item.shape <= POLYGON else BOX for item in objects], int),
        availabilities=np.array([item.orientation_availability for item in objects], int),
        corner_counts=np.array([len(footprint) for footprint in footprints], int),
        corners=np.array(corners, dtype=float) if corners else None,
    )


def _velocities(objects: Sequence[DetectedObject], orientations: Floats) -> Floats | None:
    """Return the twists [n, 3] along the message's axes, or None if no object has one."""
    if not any(item.has_twist for item in objects):
        return None
    twists = np.array([item.twist if item.has_twist else [math.nan] * 3 for item in objects])
    with np.errstate(invalid="ignore", over="ignore"):
        return np.einsum("nij,nj->ni", geometry.rotations(orientations), twists)


def read_detected(reader: Reader) -> DetectionMessage:
    header = reader.header()
    objects = []
    for _ in range(reader.length(2 * TWIST_SIZE)):
        (existence,) = reader.numbers("f", 4)
        classes = [reader.numbers("B3xf", 4) for _ in range(reader.length(8))]
        pose = reader.numbers(f"{rows.POSE}d", 8)
        has_covariance, availability, *twist, has_twist, shape = reader.numbers(
            _AFTER_POSE + "B", 1
        )
        footprint = [reader.numbers("3f", 4) for _ in range(reader.length(12))]
        size = reader.numbers("3d", 8)
        objects.append(
            DetectedObject(
                existence,
                classes,
                pose,
                has_covariance,
                availability,
                twist,
                has_twist,
                shape,
                footprint,
                size,
            )
        )
    return as_detections(header, objects)


def write_detected(
    header: bytes, detections: DetectionMessage, poses: Floats, sizes: Floats
) -> bytes:
    twists = np.full((len(poses), 3), np.nan)
    if detections.velocities is not None:
        twists = np.einsum("nji,nj->ni", geometry.rotations(poses[:, 3:7]), detections.velocities)
    shapes, availabilities = detections.shapes, detections.availabilities
    if shapes is None or availabilities is None:
        shapes = np.full(len(poses), BOX)
        availabilities = np.where(poses[:, 3:7].any(axis=1), SIGN_UNKNOWN, UNAVAILABLE)
    footprints = [NO_CORNERS] * len(poses)
    if detections.corners is not None and detections.corner_counts is not None:
        footprints = np.split(detections.corners, detections.corner_counts.cumsum())
    out = Writer(header)
    out.length(len(poses))
    for row, pose in enumerate(row_bytes(poses)):
        name = detections.class_ids[row]
        write_classes(out, detections.scores[row], [(label_for(name), 1.0)] if name else [])
        out.block(pose, 8)
        availability = availabilities[row]
        has_twist = not np.isnan(twists[row]).any()
        twist = twists[row] if has_twist else np.zeros(3)
        out.numbers(_AFTER_POSE, 1, bool(poses[row, 7:].any()), availability, *twist, has_twist)
        write_shape(out, shapes[row], sizes[row], footprints[row])
    return out.message()


def label_for(name: str) -> int:
    """Return Autoware's label for a type's name: UNKNOWN where it has nothing like it."""
    name = _OTHER_NAMES.get(name.casefold(), name.casefold())
    return AUTOWARE_LABELS.index(name) if name in AUTOWARE_LABELS else 0


def write_classes(out: Writer, existence: float, classes: Sequence[tuple[int, float]]) -> None:
    out.numbers("fI", 4, existence, len(classes))
    for label, probability in classes:
        out.numbers("B3xf", 4, label, probability)


def write_shape(out: Writer, shape: int, dimensions: Iterable[float], corners: Floats) -> None:
    out.append(shape)
    out.length(len(corners))
    out += corners.astype("<f4").tobytes()
    out.numbers("3d", 8, *dimensions)
