"""Tracks as `~/objects`: Autoware's `TrackedObjects`."""

import hashlib
import math
from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.settings.model import AUTOWARE_LABELS
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.formats.messages import rows
from ntype_phd_ros.formats.messages.autoware import (
    NO_CORNERS,
    TWIST_SIZE,
    label_for,
    write_classes,
    write_shape,
)
from ntype_phd_ros.formats.messages.cdr import Writer, header_bytes, row_bytes
from ntype_phd_ros.formats.messages.tracks import likeliest_first
from ntype_phd_ros.pipeline.pipeline import Step
from ntype_phd_ros.pipeline.prepare.outlines import (
    BOX,
    CYLINDER,
    POLYGON,
    SIGN_UNKNOWN,
    UNAVAILABLE,
)
from ntype_phd_ros.pipeline.step.appearance import Appearance

# Autoware plans around footprints, so an object of unknown size still gets a small one.
LEAST_SIZE = 0.1
_UNKNOWN_YAW_RATE = 1.0  # rad/s, as a standard deviation
_CLIMB_RATE, _YAW_RATE, _YAW_RATE_VARIANCE = 2, 5, 41  # in a twist with its covariance


def encode_objects(step: Step, settings: Settings, run_key: bytes = b"") -> bytes:
    """Return `TrackedObjects`. `run_key` keeps the UUIDs of different runs and trackers apart."""
    tracks = step.tracks
    # In tracks alone, a yaw of exactly 0 means that none was measured.
    appearances = step.appearances or [
        Appearance(yaw, SIGN_UNKNOWN if yaw else UNAVAILABLE) for yaw in tracks.yaws.tolist()
    ]
    yaws = np.array([appearance.yaw for appearance in appearances])
    orientations = rows.quaternions(yaws)
    poses = row_bytes(rows.pose_rows(tracks.positions, orientations, tracks.covariances[:, :2, :2]))
    twists = _twists_in_object_frame(tracks, yaws)
    # The prediction turns an object round at any speed below zero, unless its heading is known.
    is_stationary = np.array([appearance.stationary for appearance in appearances], dtype=bool)
    twists[is_stationary, :2] = twists[is_stationary, _YAW_RATE] = 0.0
    classes = likeliest_first(
        tracks.type_probabilities @ labels_of_types(settings), range(len(AUTOWARE_LABELS))
    )
    out = Writer(header_bytes(step.stamp_ns, step.frame))
    out.length(len(tracks))
    for row, (appearance, twist, size) in enumerate(
        zip(appearances, row_bytes(twists), tracks.sizes.tolist(), strict=True)
    ):
        out += track_uuid(int(tracks.ids[row]), run_key)
        write_classes(out, tracks.existence[row], classes[row])
        out.block(poses[row] + twist + bytes(TWIST_SIZE), 8)
        out.numbers("B?", 1, appearance.availability, appearance.stationary)
        write_shape(out, *_shape(appearance, size))
    return out.message()


def _shape(appearance: Appearance, size: Sequence[float]) -> tuple[int, Sequence[float], Floats]:
    """Return the shape's type, its dimensions, and its corners along the object's axes."""
    length, width, height = size[0], size[1], size[2] or LEAST_SIZE
    if appearance.footprint is not None:
        cos, sin = math.cos(appearance.yaw), math.sin(appearance.yaw)
        corners = appearance.footprint @ np.array([[cos, -sin, 0.0], [sin, cos, 0.0]])
        return POLYGON, (length, width, height), corners
    if length and width and appearance.shape != CYLINDER:
        return BOX, (length, width, height), NO_CORNERS
    diameter = max(length, width, LEAST_SIZE)
    return CYLINDER, (diameter, diameter, height), NO_CORNERS


def labels_of_types(settings: Settings) -> Floats:
    """Return [types, labels], with a 1 at each type's label."""
    table = np.zeros((len(settings.types), len(AUTOWARE_LABELS)))
    for row, name in enumerate(settings.types):
        chosen = settings.type[name].autoware_label
        table[row, label_for(name if chosen == "auto" else chosen)] = 1.0
    return table


def _twists_in_object_frame(tracks: Tracks, yaws: Floats) -> Floats:
    cos, sin = np.cos(yaws), np.sin(yaws)
    into_object = np.stack([cos, sin, -sin, cos], axis=1).reshape(-1, 2, 2)
    velocities = (into_object @ tracks.velocities[:, :, None])[:, :, 0]
    covariances = into_object @ tracks.covariances[:, 2:, 2:] @ into_object.transpose(0, 2, 1)
    twists = np.hstack([velocities, np.zeros((len(tracks), 4)), rows.covariance_rows(covariances)])
    if tracks.climb_rates is not None:
        twists[:, _CLIMB_RATE] = tracks.climb_rates
    if tracks.yaw_rates is None:  # A variance of 0 would say that it surely does not turn.
        twists[:, _YAW_RATE_VARIANCE] = _UNKNOWN_YAW_RATE**2
    else:
        twists[:, _YAW_RATE] = tracks.yaw_rates
        twists[:, _YAW_RATE_VARIANCE] = tracks.yaw_rate_variances
    return twists


def track_uuid(track_id: int, run_key: bytes) -> bytes:
    # Autoware's displays show the first bytes, so those must differ. The last eight are the id.
    number = track_id.to_bytes(8, "big")
    return hashlib.blake2b(number, digest_size=8, key=run_key).digest() + number
