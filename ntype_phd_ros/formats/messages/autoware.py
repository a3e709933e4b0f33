"""Autoware's `DetectedObjects` and `TrackedObjects` on the wire, and their conventions."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.settings.model import AUTOWARE_LABELS
from ntype_phd_ros.formats.messages import rows
from ntype_phd_ros.formats.messages.cdr import Reader, Writer, header_bytes, row_bytes
from ntype_phd_ros.formats.messages.tracks import likeliest_first
from ntype_phd_ros.pipeline import geometry
from ntype_phd_ros.pipeline.detections import Detections
from ntype_phd_ros.pipeline.pipeline import Step

BOUNDING_BOX, CYLINDER, POLYGON = 0, 1, 2
UNAVAILABLE, SIGN_UNKNOWN = 0, 1

# Autoware plans around footprints, so an object of unknown size still gets a small one.
LEAST_SIZE = 0.1

_TWIST_SIZE = 8 * 42  # six values and their covariance; an acceleration is the same
# has_position_covariance, orientation_availability, the linear twist, has_twist
_AFTER_POSE = f"?B6x3d{_TWIST_SIZE - 24}x?x"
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

    def size(self) -> tuple[float, float, float]:
        length, width, height = self.dimensions
        if self.shape == CYLINDER:
            width = length
        elif self.shape == POLYGON and self.footprint:
            xs, ys, _ = zip(*self.footprint, strict=True)
            length, width = max(xs) - min(xs), max(ys) - min(ys)
        return length, width, height


def as_detections(header: tuple[int, str], objects: Sequence[DetectedObject]) -> Detections:
    poses = np.array([item.pose for item in objects], dtype=float).reshape(-1, rows.POSE)
    poses[[not item.has_covariance for item in objects], 7:] = np.nan
    velocities = _velocities(objects, poses[:, 3:7])
    poses[[item.orientation_availability == UNAVAILABLE for item in objects], 3:7] = np.nan
    sizes = np.array([item.size() for item in objects], dtype=float).reshape(-1, 3)
    best = [item.class_and_score() for item in objects]
    class_ids, scores = [name for name, _ in best], [score for _, score in best]
    found = rows.as_detections(header, class_ids, scores, poses, np.hstack([poses[:, :7], sizes]))
    return replace(found, velocities=velocities)


def _velocities(objects: Sequence[DetectedObject], orientations: Floats) -> Floats | None:
    """Return the twists [n, 3] along the message's axes, or None if no object has one."""
    if not any(item.has_twist for item in objects):
        return None
    twists = np.array([item.twist if item.has_twist else [math.nan] * 3 for item in objects])
    with np.errstate(invalid="ignore", over="ignore"):
        return np.einsum("nij,nj->ni", geometry.rotations(orientations), twists)


def read_detected(reader: Reader) -> Detections:
    header = reader.header()
    objects = []
    for _ in range(reader.length(2 * _TWIST_SIZE)):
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


def write_detected(header: bytes, detections: Detections, poses: Floats, sizes: Floats) -> bytes:
    twists = np.full((len(poses), 3), np.nan)
    if detections.velocities is not None:
        twists = np.einsum("nji,nj->ni", geometry.rotations(poses[:, 3:7]), detections.velocities)
    out = Writer(header)
    out.length(len(poses))
    for row, pose in enumerate(row_bytes(poses)):
        name = detections.class_ids[row]
        _write_classes(out, detections.scores[row], [(label_for(name), 1.0)] if name else [])
        out.block(pose, 8)
        availability = SIGN_UNKNOWN if poses[row, 3:7].any() else UNAVAILABLE
        has_twist = not np.isnan(twists[row]).any()
        twist = twists[row] if has_twist else np.zeros(3)
        out.numbers(_AFTER_POSE, 1, bool(poses[row, 7:].any()), availability, *twist, has_twist)
        _write_shape(out, BOUNDING_BOX, sizes[row])
    return out.message()


def label_for(name: str) -> int:
    """Return Autoware's label for a type's name: UNKNOWN where it has nothing like it."""
    name = _OTHER_NAMES.get(name.casefold(), name.casefold())
    return AUTOWARE_LABELS.index(name) if name in AUTOWARE_LABELS else 0


def encode_objects(step: Step, settings: Settings, run_key: bytes = b"") -> bytes:
    """Return `TrackedObjects`. `run_key` keeps the UUIDs of different runs and trackers apart."""
    tracks = step.tracks
    orientations = rows.quaternions(tracks.yaws)
    poses = row_bytes(rows.pose_rows(tracks.positions, orientations, tracks.covariances[:, :2, :2]))
    twists = row_bytes(_twists_in_object_frame(step))
    classes = likeliest_first(
        tracks.type_probabilities @ _labels_of_types(settings), range(len(AUTOWARE_LABELS))
    )
    out = Writer(header_bytes(step.stamp_ns, step.frame))
    out.length(len(tracks))
    for row, (length, width, height) in enumerate(tracks.sizes.tolist()):
        out += _uuid(int(tracks.ids[row]), run_key)
        _write_classes(out, tracks.existence[row], classes[row])
        out.block(poses[row] + twists[row] + bytes(_TWIST_SIZE), 8)
        # A yaw of exactly 0 means that none was measured. Flips are undone, so front and back
        # are never certain.
        out.numbers("B?", 1, SIGN_UNKNOWN if tracks.yaws[row] else UNAVAILABLE, False)
        if length and width:
            _write_shape(out, BOUNDING_BOX, (length, width, height or LEAST_SIZE))
        else:
            diameter = max(length, width, LEAST_SIZE)
            _write_shape(out, CYLINDER, (diameter, diameter, height or LEAST_SIZE))
    return out.message()


def _labels_of_types(settings: Settings) -> Floats:
    """Return [types, labels], with a 1 at each type's label."""
    table = np.zeros((len(settings.types), len(AUTOWARE_LABELS)))
    for row, name in enumerate(settings.types):
        chosen = settings.type[name].autoware_label
        table[row, label_for(name if chosen == "auto" else chosen)] = 1.0
    return table


def _twists_in_object_frame(step: Step) -> Floats:
    tracks = step.tracks
    cos, sin = np.cos(tracks.yaws), np.sin(tracks.yaws)
    into_object = np.stack([cos, sin, -sin, cos], axis=1).reshape(-1, 2, 2)
    velocities = (into_object @ tracks.velocities[:, :, None])[:, :, 0]
    covariances = into_object @ tracks.covariances[:, 2:, 2:] @ into_object.transpose(0, 2, 1)
    return np.hstack([velocities, np.zeros((len(tracks), 4)), rows.covariance_rows(covariances)])


def _uuid(track_id: int, run_key: bytes) -> bytes:
    # Autoware's displays show the first bytes, so those must differ. The last eight are the id.
    number = track_id.to_bytes(8, "big")
    return hashlib.blake2b(number, digest_size=8, key=run_key).digest() + number


def _write_classes(out: Writer, existence: float, classes: Sequence[tuple[int, float]]) -> None:
    out.numbers("fI", 4, existence, len(classes))
    for label, probability in classes:
        out.numbers("B3xf", 4, label, probability)


def _write_shape(out: Writer, shape: int, dimensions: Iterable[float]) -> None:
    out.append(shape)
    out.length(0)  # no footprint
    out.numbers("3d", 8, *dimensions)
