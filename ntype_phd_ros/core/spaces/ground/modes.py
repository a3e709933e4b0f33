"""How objects move: an interacting multiple model filter (Blom and Bar-Shalom, 1988).

Free: constant velocity in any direction. Standing: no velocity at all. Steering: along the box's
axis, forwards or backwards, and turning with it. Where the boxes' yaws are wrong, the free mode
fits better than the steering one, and takes over. With a `manoeuvre_rate`, a detection may also be
explained by a sudden change of velocity, at any moment since the last one.

There is no acceleration in the state. One lasts at least 0.1 s, so the result hardly depends on how
finely scans cut time. The constants of standing and steering are in metres and seconds.
"""

import math

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import Floats, Ints, or_zero
from ntype_phd_ros.core.matrices import outer
from ntype_phd_ros.core.motion import ACCELERATION_TIME, motion_matrices
from ntype_phd_ros.core.rows import Groups, normalised, row_sums
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.states import (
    FREE,
    POSITION,
    RATE,
    STANDING,
    STEERING,
    VALUE,
    VELOCITY,
    YAW,
    GroundMeasurements,
    GroundStates,
)

MOTIONS = ("free", "walks", "drives")  # each has one more mode than the one before
# A velocity takes up most of an error that drifts, so this much of its variance is left.
MOVING_DRIFT_SHARE = 0.12
_MODE_TIME = 10.0  # seconds between changes of mode
_FREE_SHARE = 0.1  # of the vehicles that move
_STOPPING_SPEED, _BRAKING = 1.0, 2.0  # m/s and m/s²
_SLIP = 0.3  # m/s sideways, as a box's centre is not on the rear axle
_YAW_ERROR_TIME = 0.5  # seconds for which an error in the yaw steers the same wrong way
_LOST_AXIS = 0.1  # the variance of a yaw that is too little known to steer by
_NEXT_TO_NONE = 1e-9
_LEAST_MODE = 1e-12
_GATE_SIGMAS = 5.5
_MANOEUVRE_SPEEDS = 2.0  # times `birth_velocity_std`, as a bounce reverses the velocity
# One wild velocity must not cost an object its detection, and clutter's may be anything.
_LEAST_VELOCITY_TAILS, _CLUTTER_TAILS = 0.1, 0.5
ONLY_POSITION = np.diag([1.0, 1.0, 0.0, 0.0])
# Q for a unit change of velocity at a random moment in the last t seconds, by t², t and 1.
_MANOEUVRE = np.kron([[[1 / 3, 0], [0, 0]], [[0, 0.5], [0.5, 0]], [[0, 0], [0, 1]]], np.eye(2))
_STEP_SHARES = np.array([0.0, 0.5, 1.0])
_LEFT = np.kron(np.eye(2), [[0.0, 1.0], [-1.0, 0.0]])  # turns a position and a velocity a quarter


def merged(states: GroundStates) -> tuple[Floats, Floats]:
    """Return the mean [n, 4] and the covariance [n, 4, 4] over all modes."""
    count = states.modes.shape[1]
    if count == 1:
        return states.means[:, FREE], states.covariances[:, FREE]
    weights = states.modes[:, None]  # [n, 1, M]
    mean = weights @ states.means
    moments = states.covariances + outer(states.means - mean)
    return mean[:, 0], (weights @ moments.reshape(-1, count, 16)).reshape(-1, 4, 4)


def standing(states: GroundStates) -> Floats:
    """Return the probability [n] that each object stands still."""
    return states.modes[:, STANDING] if states.modes.shape[1] > STANDING else np.zeros(len(states))


class Modes:
    def __init__(self, settings: Settings) -> None:
        kinds = np.array([MOTIONS.index(kind.motion) for kind in settings.type.values()])
        self.count = int(kinds.max()) + 1
        still = settings.by_type("still_share") * (kinds >= STANDING)
        steering = (1 - still) * (1 - _FREE_SHARE) * (kinds >= STEERING)
        shares = np.column_stack([1 - still - steering, still, steering])
        self._shares = normalised(shares[:, : self.count] + _NEXT_TO_NONE)  # [T, M] in the long run
        self._tails = settings.heavy_tails
        self._velocity_tails = max(self._tails, _LEAST_VELOCITY_TAILS)
        self._manoeuvre_rate = settings.by_type("manoeuvre_rate")
        self._has_manoeuvres = bool(self._manoeuvre_rate.any())
        self.speed_variance = settings.by_type("birth_velocity_std") ** 2
        speeds = _MANOEUVRE_SPEEDS * (self._manoeuvre_rate > 0)
        self._manoeuvre_variance = speeds**2 * self.speed_variance
        self.acceleration_variance = settings.by_type("process_noise") ** 2
        self.drift_variance = settings.by_type("position_drift") ** 2
        stands = (np.arange(self.count) == STANDING)[:, None, None]
        self._pushed = np.where(stands, _NEXT_TO_NONE, 1.0)  # [M, 1, 1]
        self._drift = np.where(stands, 1.0, MOVING_DRIFT_SHARE) * ONLY_POSITION  # [M, 4, 4]

    def start(self, measured: GroundMeasurements, types: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the modes, means and covariances of new objects."""
        shape = len(types), self.count
        x, P = np.zeros((*shape, 4)), np.zeros((*shape, 4, 4))
        x[..., :2], P[..., :2, :2] = measured.positions[:, None], measured.noises[:, None]
        P[..., 2, 2] = P[..., 3, 3] = types.dot(self.speed_variance)[:, None]
        if measured.velocities is not None:  # It counts in full, however odd it is for the type.
            P[..., 2:, 2:] += outer(or_zero(measured.velocities))[:, None]
        P[:, STANDING : STANDING + 1, 2:, 2:] *= _NEXT_TO_NONE
        return types.dot(self._shares), x, P

    def predict(self, states: GroundStates, types: Floats, dt: float) -> None:
        straight, push = motion_matrices(dt)
        accelerations = types.dot(self.acceleration_variance) * max(1, ACCELERATION_TIME / dt)
        F = np.empty(states.covariances.shape)
        F[:] = straight
        Q = np.multiply.outer(accelerations, self._pushed * push)
        if self.count > STANDING:
            self._mix(states, types, dt)
            F[:, STANDING] = ONLY_POSITION
        if self.count > STEERING:
            of_yaw = states.axis_covariances[:, YAW]
            variances = of_yaw[:, VALUE, VALUE] + of_yaw[:, RATE, RATE] * (dt * dt / 2)
            has_axis = (variances < _LOST_AXIS)[:, None, None]
            steering, swerves = _steering(states, accelerations, np.minimum(variances, 1.0), dt)
            np.copyto(F[:, STEERING], steering, where=has_axis)
            np.copyto(Q[:, STEERING], swerves, where=has_axis)
        Q += np.multiply.outer(types.dot(self.drift_variance) * dt, self._drift)
        states.means, states.covariances = kalman.predict(states.means, states.covariances, F, Q)

    def reach(self, states: GroundStates, types: Floats, noise: Floats | float) -> Floats:
        """Return how far from each object [n] a detection with this noise variance may lie."""
        variances = np.maximum(states.covariances[:, FREE, 0, 0], states.covariances[:, FREE, 1, 1])
        if self._has_manoeuvres:
            variances += types.dot(self._manoeuvre_variance) * states.coasted**2 / 3
        return _GATE_SIGMAS * np.sqrt(variances + noise)

    def compare(
        self, states: GroundStates, types: Floats, rows: Ints, measured: GroundMeasurements
    ) -> tuple[Floats, Floats, Floats]:
        """Return each pair's likelihood, and the free mode's innovation and its variances."""
        x, P = states.means.take(rows, 0), states.covariances.take(rows, 0)
        if measured.widening is not None:
            P += measured.widening[:, None]
        y, S = measured.positions[:, None] - x[..., :2], P[..., :2, :2] + measured.noises[:, None]
        fits = kalman.likelihoods(y, S, self._tails)
        if measured.velocities is not None and (R := measured.velocity_noises) is not None:
            # How much likelier the velocity is from this object than from any.
            z, anywhere = measured.velocities, self.speed_variance.max() * np.eye(2) + R
            own = z[:, None] - x[..., 2:], P[..., 2:, 2:] + R[:, None]
            odds = kalman.likelihoods(*own, self._velocity_tails)
            odds /= kalman.likelihoods(z, anywhere, _CLUTTER_TAILS)[:, None]
            fits *= np.where(np.isnan(odds), 1.0, odds)
        likelihoods, y, S = row_sums(states.modes.take(rows, 0) * fits), y[:, FREE], S[:, FREE]
        if self._has_manoeuvres:
            t = states.coasted[rows]
            Q = (t[:, None] ** (2, 1, 0)).dot(_MANOEUVRE.reshape(3, 16)).reshape(-1, 4, 4)
            Q *= types.dot(self._manoeuvre_variance)[:, None, None]
            chances = -np.expm1(-t * types.dot(self._manoeuvre_rate))
            sudden = chances * kalman.likelihoods(y, S + Q[:, :2, :2], self._tails)
            Q[sudden <= likelihoods] = 0.0
            measured.widening = Q if measured.widening is None else Q + measured.widening
            likelihoods += sudden
        return likelihoods, y, S.diagonal(0, 1, 2)

    def update(self, states: GroundStates, owners: Groups, measured: GroundMeasurements) -> None:
        if measured.widening is not None:
            widest = measured.widening[owners.largest(measured.widening[:, 0, 0])]
            states.covariances[owners.keys] += widest[:, None]
        _update(states, owners, measured.positions, POSITION, measured.noises, self._tails)

    def update_velocities(
        self, states: GroundStates, rows: Ints, measured: GroundMeasurements
    ) -> None:
        z, R = measured.velocities, measured.velocity_noises
        if z is not None and R is not None and (known := ~np.isnan(z[:, 0])).any():
            _update(states, Groups(rows[known]), z[known], VELOCITY, R[known], self._velocity_tails)

    def _mix(self, states: GroundStates, types: Floats, dt: float) -> None:
        """Now and then an object draws its mode anew, and starts from what all modes believed."""
        mean, covariance = merged(states)
        shares = types.dot(self._shares)
        stoppable = _STOPPING_SPEED**2 + (_BRAKING * dt) ** 2
        slow = stoppable + covariance[:, 2, 2] + covariance[:, 3, 3]
        shares[:, STANDING] /= 1 + (row_sums(mean[:, 2:] ** 2) / slow) ** 2  # The fast cannot stop.
        entering = -math.expm1(-dt / _MODE_TIME) * normalised(shares)
        states.modes = math.exp(-dt / _MODE_TIME) * states.modes + entering
        w = (entering / states.modes)[..., None]  # the share of each mode that has just entered
        offsets = mean[:, None] - states.means
        states.means += w * offsets
        entered = covariance[:, None] + (1 - w[..., None]) * outer(offsets)
        states.covariances += w[..., None] * (entered - states.covariances)


def _update(
    states: GroundStates, owners: Groups, z: Floats, part: slice, R: Floats, tails: float
) -> None:
    """Update each mode by the measurements z [pairs, 2], and weigh it by how well it fits."""
    rows, (z, R) = owners.keys, kalman.fuse(owners, z, R)
    x, P, R = states.means.take(rows, 0), states.covariances.take(rows, 0), R[:, None]
    y = z[:, None] - x[..., part]
    if x.shape[1] > 1:
        fits = kalman.likelihoods(y, P[..., part, part] + R, tails)
        states.modes[rows] = normalised(states.modes.take(rows, 0) * (fits + 1e-300)) + _LEAST_MODE
    states.means[rows], states.covariances[rows] = kalman.update(x, P, y, part, R)


def _steering(
    states: GroundStates, accelerations: Floats, yaw_variances: Floats, dt: float
) -> tuple[Floats, Floats]:
    """Return F and Q [n, 4, 4]: the speed along the axis goes on, and the axis turns."""
    yaws = states.axes[:, YAW, :RATE] + states.axes[:, YAW, RATE:] * (dt * _STEP_SHARES)
    axes = np.empty((len(yaws), 3, 2))  # before, halfway through and after the step
    axes[..., 0], axes[..., 1] = np.cos(yaws), np.sin(yaws)
    forward = axes[:, 1:].reshape(-1, 4) * (dt, dt, 1.0, 1.0)  # what a unit of speed leads to
    F = ONLY_POSITION[None].repeat(len(yaws), 0)
    F[:, :, 2:] = forward[:, :, None] * axes[:, :1]

    velocities, covariances = states.means[:, STEERING, 2:], states.covariances[:, STEERING]
    squared_speeds = row_sums(velocities**2) + covariances[:, 2, 2] + covariances[:, 3, 3]
    slips = squared_speeds * yaw_variances * max(1, _YAW_ERROR_TIME / dt)
    slips += _SLIP**2 * max(1, ACCELERATION_TIME / dt)
    push = forward * (dt / 2, dt / 2, dt, dt)  # what a unit of acceleration does
    sideways = forward.dot(_LEFT)
    return F, accelerations[:, None, None] * outer(push) + slips[:, None, None] * outer(sideways)
