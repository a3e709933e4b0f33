"""How freely each part of a state changes, by the config, and the series that this gives."""

from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.matrices import applied, solved
from ntype_phd_ros.core.motion import ACCELERATION_TIME
from ntype_phd_ros.core.rows import Groups
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.modes import MOVING_DRIFT_SHARE
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.image import CENTRE, LOG_SIZE, ImageSpace, squared_units
from ntype_phd_ros.hindsight.smoother import Series

_NEXT_TO_NONE = 1e-9
_VAGUE = 1e4  # a first value's variance: so many seconds' drift, or times its first measurement's


class Drifts(NamedTuple):
    """Variances [rows, ..., k] of values that move at a steady rate."""

    value: Floats  # gained in a second
    rate: Floats  # likewise
    first_rate: Floats  # before any measurement

    def take(self, rows: Ints) -> "Drifts":
        return Drifts(*(part[rows] for part in self))

    def motion(self, dt: Floats) -> tuple[Floats, Floats]:
        """Return F and Q over `dt` [rows]."""
        k = self.value.shape[-1]
        dt = dt.reshape(-1, *[1] * (self.value.ndim - 1))
        values, rates = np.arange(k), np.arange(k, 2 * k)
        F, Q = np.zeros((2, *self.value.shape[:-1], 2 * k, 2 * k))
        F[..., values, values] = F[..., rates, rates] = 1.0
        F[..., values, rates] = dt
        Q[..., values, values] = self.value * dt + self.rate * dt**3 / 3
        Q[..., values, rates] = Q[..., rates, values] = self.rate * dt**2 / 2
        Q[..., rates, rates] = self.rate * dt
        return F, Q


class Measured(NamedTuple):
    values: Floats  # [n, ..., k]
    precisions: Floats  # [n, ..., k, k]

    @classmethod
    def separately(cls, values: Floats, precisions: Floats) -> "Measured":
        """For [n, axes] values that are each a state of their own."""
        return cls(values[..., None], precisions[..., None, None])

    def pooled(self, rows: Ints, count: int) -> "Measured":
        """Return one measurement for each of `count` rows, given the sorted `rows` of these."""
        groups = Groups(rows)
        values, precisions = (np.zeros((count, *part.shape[1:])) for part in self)
        first, total = self.values[groups.starts], groups.sum(self.precisions)  # W = sum of W
        if len(groups.keys) < len(rows):  # z = inv(W) sum of W z
            pull = groups.sum(applied(self.precisions, self.values - first[groups.of_row]))
            floor = _NEXT_TO_NONE * total.max(axis=(-2, -1), keepdims=True) + 1e-300
            total_or_floor = total + floor * np.eye(first.shape[-1])
            first = first + solved(total_or_floor, pull[..., None])[..., 0]
        values[groups.keys], precisions[groups.keys] = first, total
        return Measured(values, precisions)


def series(
    tracks: Groups, times: Floats, drifts: Drifts, values: Measured, rates: Measured | None = None
) -> Series:
    """All have one row for each step of each track. `times` may fall, to run backwards."""
    F, Q = drifts.motion(np.abs(np.diff(times, prepend=times[0])))
    k, first = values.values.shape[-1], tracks.starts
    z, W = np.zeros(Q.shape[:-1]), np.zeros(Q.shape)
    z[..., :k], W[..., :k, :k] = values
    if rates is not None:
        z[..., k:], W[..., k:, k:] = rates
    precisions = values.precisions[first].diagonal(0, -2, -1)
    vague = _VAGUE / np.where(precisions > 0, precisions, 1.0)
    Q[first] = np.concatenate([vague, drifts.first_rate[first]], -1)[..., None] * np.eye(2 * k)
    return Series(F, Q, z, W)


def _variances(settings: Settings, name: str, types: Floats) -> Floats:
    return types.dot(settings.by_type(name) ** 2)


def of_ground_positions(settings: Settings, types: Floats) -> Drifts:
    """Return [rows, 2] for x and y, where the rows' types are [rows, T]."""
    lasting = max(1 / settings.rate, ACCELERATION_TIME)  # The filter holds an acceleration so long.
    parts = (
        _variances(settings, "position_drift", types) * MOVING_DRIFT_SHARE,
        _variances(settings, "process_noise", types) * lasting,
        _variances(settings, "birth_velocity_std", types),
    )
    return Drifts(*(part[:, None].repeat(2, axis=1) for part in parts))


def of_z_and_yaw(settings: Settings, types: Floats) -> Drifts:
    """Return [rows, 2, 1]. Only a vehicle's yaw, and the z of what climbs, have a rate."""
    space = GroundSpace()
    space.configure(settings)
    drifts = np.tensordot(types, space.axis_drifts, 1) + _NEXT_TO_NONE
    value, rate = drifts[..., :1], drifts[..., 1:]
    return Drifts(value, rate, np.maximum(types.dot(space.first_rate_variances)[..., None], rate))


def of_image_boxes(
    settings: Settings, types: Floats, log_sizes: Floats, log_process_noise: Floats
) -> tuple[Drifts, Drifts]:
    """Return [rows, 2] for the centres, and [rows, 2, 1] for the log sizes, which are [rows, 2]."""
    space = ImageSpace(len(settings.types))
    space.configure(settings)
    learned, squares = np.exp(log_process_noise), squared_units(np.hstack([log_sizes, log_sizes]))
    tables = space.value_drift * learned, space.rate_drift * learned, space.birth_rate_variance
    parts = [types.dot(table) * squares for table in tables]
    return Drifts(*(p[CENTRE] for p in parts)), Drifts(*(p[LOG_SIZE][..., None] for p in parts))
