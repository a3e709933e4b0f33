"""What the tracker believes at one instant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints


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

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def types(self) -> list[str]:
        """The name of each track's likeliest type."""
        return [self.type_names[i] for i in self.type_probabilities.argmax(axis=1).tolist()]


def no_tracks(time: float, type_names: tuple[str, ...]) -> Tracks:
    return Tracks(
        time=time,
        type_names=type_names,
        ids=np.empty(0, dtype=np.int64),
        type_probabilities=np.empty((0, len(type_names))),
        positions=np.empty((0, 3)),
        velocities=np.empty((0, 2)),
        covariances=np.empty((0, 4, 4)),
        sizes=np.empty((0, 3)),
        yaws=np.empty(0),
        existence=np.empty(0),
    )
