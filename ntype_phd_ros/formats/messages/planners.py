"""Tracks for planners: as `~/obstacles`, `~/people` and `~/obstacle_array`."""

from collections.abc import Callable

import numpy as np

from ntype_phd_ros.core.arrays import Mask
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.settings.model import AUTOWARE_LABELS
from ntype_phd_ros.core.spaces.ground.boxes import box_axes
from ntype_phd_ros.formats.messages.cdr import Writer, header_bytes, row_bytes
from ntype_phd_ros.formats.messages.footprints import footprints, sweep
from ntype_phd_ros.formats.messages.tracked_objects import labels_of_types, track_uuid
from ntype_phd_ros.formats.messages.tracks import encode_cloud
from ntype_phd_ros.pipeline.pipeline import Step

# Nav2 reads x, y and z as float32, whatever the message says.
_POINT = np.dtype([(name, "<f4") for name in ("x", "y", "z", "time_ahead")])
_NO_TAGS = bytes(8)


class ObstacleCloud:
    """Warns once of each way in which its points have been further apart than was asked."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._warned: set[str] = set()

    def encode(self, step: Step, settings: Settings) -> bytes:
        swept, is_thinned = sweep(step.tracks, settings)
        points = np.empty(swept.shape[1], _POINT)
        points["x"], points["y"], points["time_ahead"] = swept
        points["z"] = settings.obstacle_height
        if is_thinned:
            self._warn_once(
                "~/obstacles needs more than obstacle_max_points, so its largest areas are "
                "thinned: raise that or obstacle_spacing, or lower obstacle_horizon"
            )
        farthest = np.float32(abs(step.tracks.positions[:, :2]).max(initial=0.0))
        if np.spacing(farthest) > settings.obstacle_spacing:
            self._warn_once(
                "tracks are so far from the origin of their frame that float32 rounds ~/obstacles "
                "more coarsely than obstacle_spacing: set frame to a nearer one, such as odom"
            )
        return encode_cloud(step, points)

    def _warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._warn(text)


def person_types(settings: Settings) -> Mask:
    return labels_of_types(settings)[:, AUTOWARE_LABELS.index("pedestrian")] > 0


def encode_people(step: Step, settings: Settings) -> bytes:
    """Return `People`: the tracks whose likeliest type is a person."""
    tracks, is_person = step.tracks, person_types(settings)
    # Social planners read velocity.z as the yaw rate, so the rate of z is left out.
    turns = np.zeros(len(tracks)) if tracks.yaw_rates is None else tracks.yaw_rates
    reliability = tracks.existence * tracks.type_probabilities.dot(is_person)
    table = np.column_stack([tracks.positions, tracks.velocities, turns, reliability])
    people = is_person[tracks.type_probabilities.argmax(axis=1)]

    out = Writer(header_bytes(step.stamp_ns, step.frame))
    out.length(int(people.sum()))
    for track_id, numbers in zip(
        tracks.ids[people].tolist(), row_bytes(table[people]), strict=True
    ):
        out.string(str(track_id))
        out.block(numbers + _NO_TAGS, 8)
    return out.message()


def encode_obstacle_array(step: Step, settings: Settings, run_key: bytes = b"") -> bytes:
    """Return an `ObstacleArray` of all tracks, under the UUIDs that they have in `~/objects`."""
    tracks = step.tracks
    sizes, yaws, is_moving = footprints(tracks, settings)
    # The message has no orientation. Readers turn a box along its velocity, or not at all.
    upright = (sizes[:, None, :2] @ abs(box_axes(yaws)))[:, 0]
    sizes[~is_moving, :2] = upright[~is_moving]
    climbs = np.zeros(len(tracks)) if tracks.climb_rates is None else tracks.climb_rates
    covariances = np.zeros((len(tracks), 2, 3, 3))  # of the position, and of the velocity
    covariances[:, 0, :2, :2] = tracks.covariances[:, :2, :2]
    covariances[:, 1, :2, :2] = tracks.covariances[:, 2:, 2:]
    columns = [tracks.positions, tracks.velocities, climbs, sizes, covariances.reshape(-1, 18)]

    out = Writer(header_bytes(step.stamp_ns, step.frame))
    out.length(len(tracks))
    for track_id, score, numbers in zip(
        tracks.ids.tolist(),
        tracks.existence.tolist(),
        row_bytes(np.column_stack(columns)),
        strict=True,
    ):
        out += track_uuid(track_id, run_key)
        out.numbers("f", 4, score)
        out.block(numbers, 8)
    return out.message()
