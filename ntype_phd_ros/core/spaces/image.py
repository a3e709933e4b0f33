"""Boxes in an image. All noise is in proportion to a box's size, so no unit is assumed.

A box has four axes: the x and y of its centre, and the logs of its width and height. Each is a
Kalman filter of its own, on a value and its rate.

The width is loose because limbs and occlusion change it, and the height is what tells people apart.
The rate of growth wanders by its own size in a second, as an oncoming car's does.
"""

from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints, Mask, limited
from ntype_phd_ros.core.fused.contracts import Neighbours, Shapes
from ntype_phd_ros.core.motion import ACCELERATION_TIME
from ntype_phd_ros.core.rows import Groups, Table
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.neighbours import gaussian_neighbours
from ntype_phd_ros.core.tracks import Tracks

CENTRE, LOG_SIZE = np.s_[..., :2], np.s_[..., 2:]
# Each axis's share of a setting. Things stand on the ground, so they move sideways and change in
# width far more than they move up or change in height.
_SPEED = np.array([1.0, 0.45, 0.12, 0.12])
_ACCELERATION = np.array([1.0, 0.3, 0.25, 0.1])
_DRIFT = np.array([0.15, 0.15, 1.0, 0.08])
_LOG_SQUARES = 2 * np.eye(4, k=-2)  # takes twice the log sizes to the axes of the centre
_MAX_LOG_SIZE = 25.0
_RATE_TIME = np.array([8.0, 8.0, 3.0, 3.0])  # seconds over which a rate dies away


@dataclass
class ImageStates(Table):
    """All but `is_sized` are [n, 4], with a column for each axis."""

    values: Floats
    rates: Floats
    value_variances: Floats
    covariances: Floats  # of a value and its rate
    rate_variances: Floats
    last_errors: Floats  # of its detection in the last scan, in standard deviations; NaN if none
    is_sized: Mask  # [n] false while its detections were points, and its size is a stand-in


def squared_units(values: Floats) -> Floats:
    """Return the square of one box size on each axis [n, 4]: width², height², 1 and 1."""
    return np.exp(values.dot(_LOG_SQUARES))


class ImageSpace:
    birth_density: Floats

    def __init__(self, types: int) -> None:
        self.time = 0.0  # seconds predicted so far
        self.log_agility = np.zeros((types, 4))  # a learned factor on each type's process noise

    def configure(self, settings: Settings) -> None:
        self.birth_density = settings.by_type("box_birth_density")
        # These are [T, 4], in box sizes squared.
        self.birth_rate_variance = (settings.by_type("box_speed")[:, None] * _SPEED) ** 2
        self.rate_drift = (settings.by_type("box_acceleration")[:, None] * _ACCELERATION) ** 2
        self.value_drift = (settings.by_type("box_drift")[:, None] * _DRIFT) ** 2
        if not settings.learn_noise:
            self.log_agility[:] = 0.0

    def no_states(self) -> ImageStates:
        none, no_types = np.empty((0, 4)), np.empty((0, len(self.birth_density)))
        return self.new_states(none, none, np.empty(0, dtype=bool), no_types)

    def new_states(
        self, values: Floats, variances: Floats, is_sized: Mask, types: Floats
    ) -> ImageStates:
        return ImageStates(
            values=values,
            rates=np.zeros(values.shape),
            value_variances=variances,
            covariances=np.zeros(values.shape),
            rate_variances=types.dot(self.birth_rate_variance) * squared_units(values),
            last_errors=np.full(values.shape, np.nan),
            is_sized=is_sized,
        )

    def predict(self, states: ImageStates, types: Floats, dt: float) -> None:
        """x = F x and P = F P F' + Q, where F = [[1, g], [0, f]]."""
        self.time += dt
        f = np.exp(-dt / _RATE_TIME)
        g = _RATE_TIME * (1 - f)  # nearly dt, unless the step is long
        agility, squares = dt * np.exp(self.log_agility), squared_units(states.values)
        q_value = types.dot(agility * self.value_drift) * squares
        q_rate = types.dot(agility * self.rate_drift) * squares
        # What comes nearer at a steady speed grows ever faster, so growth is itself unsteady.
        q_rate[LOG_SIZE] += states.rates[:, 3:] ** 2 * dt

        states.values += g * states.rates
        states.values[LOG_SIZE] = limited(states.values[LOG_SIZE], _MAX_LOG_SIZE)
        states.rates *= f
        carried = states.covariances + g * states.rate_variances
        states.value_variances += g * (states.covariances + carried) + q_value + g * g / 3 * q_rate
        states.covariances = f * carried + g / 2 * q_rate
        states.rate_variances = f * f * states.rate_variances + q_rate

    def correct(
        self, states: ImageStates, owners: Groups, residuals: Floats, noises: Floats
    ) -> None:
        """Correct the owners with measured values, given as residuals and variances [pairs, 4]."""
        rows = owners.keys
        noise = 1 / owners.sum(1 / noises)  # Several detections count as their weighted mean.
        residual = noise * owners.sum(residuals / noises)
        variance, covariance = (
            states.value_variances.take(rows, 0),
            states.covariances.take(rows, 0),
        )
        spread = variance + noise  # S = H P H' + R
        value_gain, rate_gain = variance / spread, covariance / spread  # K = P H' inv(S)
        states.values[rows] = states.values.take(rows, 0) + value_gain * residual  # x += K r
        states.rates[rows] = states.rates.take(rows, 0) + rate_gain * residual
        states.value_variances[rows] = value_gain * noise  # P -= K H P
        states.covariances[rows] = rate_gain * noise
        states.rate_variances[rows] = states.rate_variances.take(rows, 0) - rate_gain * covariance

    def acceleration_variances(self, tracks: Tracks) -> Floats:
        sideways = self.rate_drift[:, 0] * np.exp(self.log_agility[:, 0]) / ACCELERATION_TIME
        return tracks.type_probabilities.dot(sideways) * tracks.sizes[:, 0] ** 2

    def neighbours(self, states: ImageStates) -> Neighbours:
        means = np.hstack([states.values, states.rates[CENTRE]])
        variances = np.hstack([states.value_variances, states.rate_variances[CENTRE]])
        return gaussian_neighbours(means, variances)

    def collisions(self, states: ImageStates, types: Floats) -> tuple[Ints, Ints]:
        """One box may hide another, so none."""
        return NO_ROWS, NO_ROWS

    def type_evidence(self, states: ImageStates) -> tuple[Floats, Floats]:
        """With no range, a box's size and speed say nothing."""
        shape = len(states.values), len(self.birth_density)
        return np.ones(shape), np.zeros(shape)

    def shapes(self, states: ImageStates, types: Ints) -> Shapes:
        count = len(types)
        positions, sizes = np.zeros((count, 3)), np.zeros((count, 3))
        positions[:, :2] = states.values[CENTRE]
        sizes[:, :2] = np.exp(states.values[LOG_SIZE]) * states.is_sized[:, None]
        covariances = np.zeros((count, 4, 4))
        for axis, rate in ((0, 2), (1, 3)):
            covariances[:, axis, axis] = states.value_variances[:, axis]
            covariances[:, rate, rate] = states.rate_variances[:, axis]
            covariances[:, axis, rate] = covariances[:, rate, axis] = states.covariances[:, axis]
        return Shapes(positions, states.rates[CENTRE], covariances, sizes, np.zeros(count))
