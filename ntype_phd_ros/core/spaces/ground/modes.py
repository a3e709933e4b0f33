"""How objects move: an interacting multiple model filter with up to three modes.

Free: constant velocity in any direction. Standing: no velocity at all. Steering: along the box's
axis, forwards or backwards, and turning with it. Where the boxes' yaws are wrong, the free mode
fits better than the steering one, and takes over.

There is no acceleration in the state. One lasts at least 0.1 s, so the result hardly depends on how
finely scans cut time. The constants of standing and steering are in metres and seconds.
"""

import math

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.matrices import applied, outer, transposed
from ntype_phd_ros.core.motion import ACCELERATION_TIME, motion_matrices
from ntype_phd_ros.core.rows import Groups, normalised, row_sums
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.states import FREE, STANDING, STEERING, GroundStates

MOTIONS = ("free", "walks", "drives")  # each has one more mode than the one before
# A velocity takes up most of an error that drifts, so this much of its variance is left.
MOVING_DRIFT_SHARE = 0.12
_MODE_TIME = 10.0  # seconds between changes of mode
_FREE_SHARE = 0.1  # of the vehicles that move
_STOPPING_SPEED, _BRAKING = 1.0, 2.0  # m/s and m/s²
_SLIP = 0.3  # m/s sideways, as a box's centre is not on the rear axle
_LOST_AXIS = 0.1  # the variance of a yaw that is too little known to steer by
_NEXT_TO_NONE = 1e-9
_LEAST_MODE = 1e-12
_PLACE = np.diag([1.0, 1.0, 0.0, 0.0])
_STEP_SHARES = np.array([0.0, 0.5, 1.0])
_LEFT = np.kron(np.eye(2), [[0.0, 1.0], [-1.0, 0.0]])  # turns a place and a velocity a quarter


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


def correct_modes(
    states: GroundStates,
    owners: Groups,
    z: Floats,
    part: slice,
    R: Floats,
    tails: float,
    fits: Floats | None = None,
) -> None:
    """Correct each mode with the measurements z [pairs, 2], and weigh it by how well it fits.

    `fits` [owners, M] saves working that out again.
    """
    rows = owners.keys
    z, R = kalman.pooled(owners, z, R)
    x, P, R = states.means.take(rows, 0), states.covariances.take(rows, 0), R[:, None]
    residuals = z[:, None] - x[..., part]
    if x.shape[1] > 1:
        if fits is None:
            fits = kalman.densities(residuals, P[..., part, part] + R, tails)
        states.modes[rows] = normalised(states.modes.take(rows, 0) * (fits + 1e-300)) + _LEAST_MODE
    states.means[rows], states.covariances[rows] = kalman.corrected(x, P, residuals, part, R)


class Modes:
    def __init__(self, settings: Settings) -> None:
        kinds = np.array([MOTIONS.index(kind.motion) for kind in settings.type.values()])
        self.count = int(kinds.max()) + 1
        still = settings.by_type("still_share") * (kinds >= STANDING)
        steering = (1 - still) * (1 - _FREE_SHARE) * (kinds >= STEERING)
        shares = np.column_stack([1 - still - steering, still, steering])
        self._shares = normalised(shares[:, : self.count] + _NEXT_TO_NONE)  # [T, M] in the long run
        self._speed_variance = settings.by_type("birth_velocity_std") ** 2
        self.acceleration_variance = settings.by_type("process_noise") ** 2
        self._drift_variance = settings.by_type("position_drift") ** 2
        stands = (np.arange(self.count) == STANDING)[:, None, None]
        self._pushed = np.where(stands, _NEXT_TO_NONE, 1.0)  # [M, 1, 1]
        self._drift = np.where(stands, 1.0, MOVING_DRIFT_SHARE) * _PLACE  # [M, 4, 4]

    def newborn(
        self, places: Floats, doubts: Floats, types: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the modes, means and covariances of objects at `places`, with `doubts`."""
        shape = len(places), self.count
        means, covariances = np.zeros((*shape, 4)), np.zeros((*shape, 4, 4))
        means[..., :2], covariances[..., :2, :2] = places[:, None], doubts[:, None]
        covariances[..., 2, 2] = covariances[..., 3, 3] = types.dot(self._speed_variance)[:, None]
        covariances[:, STANDING : STANDING + 1, 2:, 2:] *= _NEXT_TO_NONE
        return types.dot(self._shares), means, covariances

    def predict(self, states: GroundStates, types: Floats, dt: float) -> None:
        straight, push = motion_matrices(dt)
        accelerations = types.dot(self.acceleration_variance) * max(1, ACCELERATION_TIME / dt)
        F = np.empty(states.covariances.shape)
        F[:] = straight
        Q = np.multiply.outer(accelerations, self._pushed * push)
        if self.count > STANDING:
            self._mix(states, types, dt)
            F[:, STANDING] = _PLACE
        if self.count > STEERING:
            doubts = states.yaw_variance + states.yaw_rate_variance * (dt * dt / 2)
            has_axis = (doubts < _LOST_AXIS)[:, None, None]
            steering, swerves = _steering(states, accelerations, np.minimum(doubts, 1.0), dt)
            np.copyto(F[:, STEERING], steering, where=has_axis)
            np.copyto(Q[:, STEERING], swerves, where=has_axis)
        Q += np.multiply.outer(types.dot(self._drift_variance) * dt, self._drift)
        states.means = applied(F, states.means)  # x = F x
        states.covariances = F @ states.covariances @ transposed(F) + Q  # P = F P F' + Q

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


def _steering(
    states: GroundStates, accelerations: Floats, yaw_doubts: Floats, dt: float
) -> tuple[Floats, Floats]:
    """Return F and Q [n, 4, 4]: the speed along the axis goes on, and the axis turns."""
    yaws = states.yaw[:, None] + states.yaw_rate[:, None] * (dt * _STEP_SHARES)
    axes = np.empty((len(yaws), 3, 2))  # before, halfway through and after the step
    axes[..., 0], axes[..., 1] = np.cos(yaws), np.sin(yaws)
    forward = axes[:, 1:].reshape(-1, 4) * (dt, dt, 1.0, 1.0)  # what a unit of speed leads to
    F = _PLACE[None].repeat(len(yaws), 0)
    F[:, :, 2:] = forward[:, :, None] * axes[:, :1]

    velocities, covariances = states.means[:, STEERING, 2:], states.covariances[:, STEERING]
    squared_speeds = row_sums(velocities**2) + covariances[:, 2, 2] + covariances[:, 3, 3]
    slips = (squared_speeds * yaw_doubts + _SLIP**2) * max(1, ACCELERATION_TIME / dt)
    push = forward * (dt / 2, dt / 2, dt, dt)  # what a unit of acceleration does
    sideways = forward.dot(_LEFT)
    return F, accelerations[:, None, None] * outer(push) + slips[:, None, None] * outer(sideways)
