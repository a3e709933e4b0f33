"""What the tracker believes at one instant."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.motion import motion_matrices


@dataclass(frozen=True, eq=False)
class Tracks:
    """The tracks at `time`, one row each, in order of id. No value is ever NaN.

    Attributes:
        time: seconds, on the clock given to `Tracker.update`.
        type_names: the config's `types`, which name the columns of `type_probabilities`.
        ids: [n] labels from 1 up, unique across types and never reused.
        type_probabilities: [n, types], each row summing to 1.
        positions: [n, 3] box centres. z is 0 where no detection gave one.
        velocities: [n, 2] in the tracking frame.
        covariances: [n, 4, 4] of x, y, vx and vy.
        sizes: [n, 3] length, width and height; 0 where no detection gave one.
        yaws: [n] headings in radians, from -pi to pi; 0 where no detection gave one.
        existence: [n] probability that the object is real.
        ages: [n] seconds since each track's first detection.
        unseen: [n] seconds since its last.
        climb_rates: [n] the rate of z, or None unless a type has a `climb_noise`.
        yaw_rates: [n] in rad/s, and 0 unless the type `drives`. None but for `fused` on the ground.
        yaw_rate_variances: [n] of their errors, or None with them.
        assignments: an integer array for each scan given to `update`, in that order. For each
            detection, it has the id of the track here that took it, whole or as a part, or -1.
            The list is empty after `predict`.
    """

    time: float
    type_names: tuple[str, ...]
    ids: Ints
    type_probabilities: Floats
    positions: Floats
    velocities: Floats
    covariances: Floats
    sizes: Floats
    yaws: Floats
    existence: Floats
    ages: Floats = field(default_factory=lambda: np.empty(0))
    unseen: Floats = field(default_factory=lambda: np.empty(0))
    climb_rates: Floats | None = None
    yaw_rates: Floats | None = None
    yaw_rate_variances: Floats | None = None
    assignments: list[Ints] = field(default_factory=list)

    def __post_init__(self) -> None:
        for name in ("ages", "unseen"):  # A program may make tracks without them.
            if len(getattr(self, name)) != len(self.ids):
                object.__setattr__(self, name, np.zeros(len(self.ids)))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def types(self) -> list[str]:
        """The name of each track's likeliest type."""
        return [self.type_names[i] for i in self.type_probabilities.argmax(axis=1).tolist()]


def no_tracks(time: float, type_names: tuple[str, ...]) -> Tracks:
    shapes = (len(type_names),), (3,), (2,), (4, 4), (3,), (), ()
    columns: list[Any] = [np.empty((0, *shape)) for shape in shapes]
    return Tracks(time, type_names, np.empty(0, dtype=np.int64), *columns)


def carried_forward(tracks: Tracks, time: float, acceleration_variances: Floats) -> Tracks:
    """Return the tracks at a later time, at constant velocity. The variances are [n]."""
    dt = time - tracks.time
    F, Q = motion_matrices(dt)
    x = np.hstack([tracks.positions[:, :2], tracks.velocities])
    x, P = kalman.predict(x, tracks.covariances, F, acceleration_variances[:, None, None] * Q)
    z = tracks.positions[:, 2] + (0.0 if tracks.climb_rates is None else dt * tracks.climb_rates)
    return replace(
        tracks,
        time=time,
        positions=np.column_stack([x[:, :2], z]),
        covariances=P,
        ages=tracks.ages + dt,
        unseen=tracks.unseen + dt,
        assignments=[],
    )
