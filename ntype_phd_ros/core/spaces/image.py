"""Boxes in an image. All noise is in proportion to a box's size, so no unit is assumed.

A box has four axes: the x and y of its centre, and the logs of its width and height. Each is a
Kalman filter of its own, on a value and its rate. Centres are held as if the camera stood still.

The width is loose because limbs and occlusion change it, and the height is what tells people apart.
The rate of growth wanders by its own size in a second, as an oncoming car's does.

A box's step is how far it moves between two scans, in its own sizes. What moves may change by about
its step: a box shrinks as it leaves the image or passes behind something, and a fast ball bounces.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints, Mask, limited, padded
from ntype_phd_ros.core.fused.contracts import Neighbours, Shapes
from ntype_phd_ros.core.motion import ACCELERATION_TIME
from ntype_phd_ros.core.rows import Groups, Table
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.neighbours import gaussian_neighbours
from ntype_phd_ros.core.tracks import Tracks

CENTRE, LOG_SIZE = np.s_[..., :2], np.s_[..., 2:]
# Each axis's share of a setting. Things stand on the ground, so they move sideways and change in
# width far more than they move up or change in height.
SPEED_SHARES = np.array([1.0, 0.45, 0.12, 0.12])
ACCELERATION_SHARES = np.array([1.0, 0.3, 0.25, 0.1])
_DRIFT_SHARES = np.array([0.15, 0.15, 1.0, 0.08])
_LOG_SQUARES = 2 * np.eye(4, k=-2)  # takes twice the log sizes to the axes of the centre
_MAX_LOG_SIZE = 25.0
_RATE_TIME = np.array([8.0, 8.0, 3.0, 3.0])  # seconds over which a rate dies away
_PAN_TIME = 0.5  # seconds over which the rate of the pan is learned
# Beyond this step, a rate's variance grows in each scan by so many times the rate squared.
_FAST_STEP, _BOUNCE = SPEED_SHARES[:2], 2.0
_MOST_GROWTH = np.array([np.inf, np.inf, 1.5, 1.5])  # in a second, however fast a type moves
# An edge that stays behind changes the centre by half a step and the size by a whole one. A box
# that is cut already shows only half its speed. The columns are the axes, for a step in x and in y.
_LEEWAY = np.array([[0.3, 0.0, 4.0, 0.0], [0.0, 0.3, 0.0, 4.0]])
_STEP_SIGMAS, _LARGEST_STEP = 2.5, 0.35


@dataclass
class ImageStates(Table):
    means: Floats  # [n, 4, 2] each axis's value and rate
    covariances: Floats  # [n, 4, 2, 2]
    last_errors: Floats  # [n, 4] of its detection in the last scan, in standard deviations, or NaN
    is_sized: Mask  # [n] false while its detections were points, and its size is a stand-in
    leeway: Floats  # [n, 4] variance to add if an edge has stayed behind
    covered: Floats  # [n] the share of its box that nearer ones covered in the last scan

    def zoom(self, factor: float, shift: Floats) -> None:
        """Move each centre c to `factor` c + `shift`, and grow the boxes to match."""
        self.means[:, :2] *= factor
        self.means[:, :2, 0] += shift
        self.means[:, 2:, 0] += math.log(factor)
        self.covariances[:, :2] *= factor**2


@dataclass
class ImageMeasurements(Table):
    values: Floats  # [k, 4] a point has the size that stands in for it
    variances: Floats  # [k, 4]
    is_sized: Mask  # [k]


@lru_cache(maxsize=64)
def _motion(dt: float) -> tuple[kalman.AxesPrediction, Floats, Floats]:
    """Return the prediction by F, and Q [4, 16] for a unit of variance in each value and rate."""
    f = np.exp(-dt / _RATE_TIME)
    g, one, zero = _RATE_TIME * (1 - f), np.ones(4), np.zeros(4)  # g is dt unless the step is long
    blocks = [[one, g], [zero, f]], [[one, zero], [zero, zero]], [[g * g / 3, g / 2], [g / 2, one]]
    F, of_value, of_rate = np.transpose(blocks, (0, 3, 1, 2))
    Q = (
        np.einsum("ab,aij->abij", dt * np.eye(4), own).reshape(4, 16) for own in (of_value, of_rate)
    )
    return kalman.AxesPrediction(F), next(Q), next(Q)


def squared_units(values: Floats) -> Floats:
    """Return the square of one box size on each axis [n, 4]: width², height², 1 and 1."""
    return np.exp(values.dot(_LOG_SQUARES))


class ImageSpace:
    birth_density: Floats

    def __init__(self, types: int) -> None:
        self.pan = np.zeros(2)  # how far all boxes have shifted together so far
        self.pan_rate = np.zeros(2)  # of a camera that turns, or of things on a belt
        self.since_pan = 0.0  # seconds since a shift was last looked for
        self.log_process_noise = np.zeros((types, 4))  # a learned factor on each type's

    def configure(self, settings: Settings) -> None:
        self.birth_density = settings.by_type("box_birth_density")
        speeds = settings.by_type("box_speed")[:, None] * SPEED_SHARES
        accelerations = settings.by_type("box_acceleration")[:, None] * ACCELERATION_SHARES
        # These are [T, 4], in box sizes squared.
        self.birth_rate_variance = np.minimum(speeds, _MOST_GROWTH) ** 2
        self.rate_drift = np.minimum(accelerations, _MOST_GROWTH) ** 2
        self.value_drift = (settings.by_type("box_drift")[:, None] * _DRIFT_SHARES) ** 2
        self.log_process_noise = padded(self.log_process_noise, len(settings.types))
        if not settings.learn_noise:
            self.log_process_noise[:] = 0.0

    def no_states(self) -> ImageStates:
        nothing = ImageMeasurements(np.empty((0, 4)), np.empty((0, 4)), np.empty(0, dtype=bool))
        return self.start(nothing, np.empty((0, len(self.birth_density))))

    def start(self, measured: ImageMeasurements, types: Floats) -> ImageStates:
        x, P = np.zeros((len(types), 4, 2)), np.zeros((len(types), 4, 2, 2))
        x[..., 0], P[..., 0, 0] = measured.values, measured.variances
        P[..., 1, 1] = types.dot(self.birth_rate_variance) * squared_units(measured.values)
        no_errors, no_leeway = np.full((len(x), 4), np.nan), np.zeros((len(x), 4))
        return ImageStates(x, P, no_errors, measured.is_sized, no_leeway, np.zeros(len(x)))

    def predict(self, states: ImageStates, types: Floats, dt: float) -> None:
        self.since_pan += dt
        self.pan_rate = self.pan_rate * math.exp(-dt / _RATE_TIME[0])
        self.pan = self.pan + self.pan_rate * dt
        learned, squares = np.exp(self.log_process_noise), squared_units(states.means[..., 0])
        q_value = types.dot(learned * self.value_drift) * squares
        q_rate = types.dot(learned * self.rate_drift) * squares
        # What comes nearer at a steady speed grows ever faster, so growth is itself unsteady.
        q_rate[LOG_SIZE] += states.means[:, 3:, 1] ** 2
        rates, sides = states.means[:, :2, 1].copy(), squares[CENTRE] / dt**2
        if np.count_nonzero((excess := rates * rates - _FAST_STEP**2 * sides) > 0):
            q_rate[CENTRE] += np.maximum(excess, 0.0) * (_BOUNCE / dt)
        speeds = (rates + self.pan_rate) ** 2 + _STEP_SIGMAS**2 * states.covariances[:, :2, 1, 1]
        states.leeway = np.minimum(speeds / sides, _LARGEST_STEP**2).dot(_LEEWAY) * squares
        predict, of_value, of_rate = _motion(dt)
        Q = (q_value.dot(of_value) + q_rate.dot(of_rate)).reshape(-1, 4, 2, 2)
        states.means, states.covariances = predict(states.means, states.covariances, Q)
        states.means[:, 2:, 0] = limited(states.means[:, 2:, 0], _MAX_LOG_SIZE)

    def shift(self, shift: Floats, is_jolt: bool) -> None:
        """Take note of how far all boxes were from where they were expected."""
        if not is_jolt:
            self.pan_rate = self.pan_rate + shift / max(self.since_pan, _PAN_TIME)
        self.pan, self.since_pan = self.pan + shift, 0.0

    def update(self, states: ImageStates, owners: Groups, measured: ImageMeasurements) -> None:
        rows, W = owners.keys, 1 / measured.variances
        W[LOG_SIZE] *= measured.is_sized[:, None]
        z, W = kalman.fuse_values(owners, measured.values, W)
        x, P = states.means.take(rows, 0), states.covariances.take(rows, 0)
        states.means[rows], states.covariances[rows] = kalman.update_value(x, P, z - x[..., 0], W)
        states.is_sized[rows] |= W[:, 2] > 0

    def acceleration_variances(self, tracks: Tracks) -> Floats:
        sideways = self.rate_drift[:, 0] * np.exp(self.log_process_noise[:, 0]) / ACCELERATION_TIME
        return tracks.type_probabilities.dot(sideways) * tracks.sizes[:, 0] ** 2

    def neighbours(self, states: ImageStates) -> Neighbours:
        x, P = states.means, states.covariances
        means = np.hstack([x[..., 0], x[:, :2, 1]])
        return gaussian_neighbours(means, np.hstack([P[..., 0, 0], P[:, :2, 1, 1]]))

    def collisions(self, states: ImageStates, types: Floats) -> tuple[Ints, Ints]:
        """One box may hide another, so none."""
        return NO_ROWS, NO_ROWS

    def type_evidence(self, states: ImageStates) -> tuple[Floats, Floats]:
        """With no range, a box's size and speed say nothing."""
        shape = len(states), len(self.birth_density)
        return np.ones(shape), np.zeros(shape)

    def shapes(self, states: ImageStates, types: Ints) -> Shapes:
        count = len(types)
        positions, sizes = np.zeros((count, 3)), np.zeros((count, 3))
        positions[:, :2] = states.means[:, :2, 0] + self.pan
        sizes[:, :2] = np.exp(states.means[:, 2:, 0]) * states.is_sized[:, None]
        P = np.zeros((count, 4, 4))
        P[:, ::2, ::2], P[:, 1::2, 1::2] = states.covariances[:, 0], states.covariances[:, 1]
        return Shapes(positions, states.means[:, :2, 1] + self.pan_rate, P, sizes, np.zeros(count))
