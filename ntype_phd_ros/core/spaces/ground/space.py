"""The ground space: new states, their prediction, and how they are published."""

import math

import numpy as np

from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints
from ntype_phd_ros.core.fused.contracts import Neighbours, Shapes
from ntype_phd_ros.core.rows import row_sums
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.boxes import colliding_pairs
from ntype_phd_ros.core.spaces.ground.modes import Modes, merged, standing
from ntype_phd_ros.core.spaces.ground.states import FREE, GroundStates
from ntype_phd_ros.core.spaces.ground.type_evidence import TypeEvidence
from ntype_phd_ros.core.spaces.neighbours import gaussian_neighbours
from ntype_phd_ros.core.tracks import Tracks

_MAY_BE_STANDING = 0.25
_CLEAR_TURN = 0.15  # rad/s
_TURN_TIME = 10.0  # seconds over which a rate of turn dies away
_TURNING_AT_BIRTH = 0.2  # seconds' worth of change in the rate of turn
_UNKNOWN = 1e18  # the variance of what was never measured


class GroundSpace:
    birth_density: Floats

    def configure(self, settings: Settings) -> None:
        area = 2 * math.pi * settings.by_type("birth_position_std") ** 2
        density = settings.by_type("birth_density")
        self.birth_density = np.where(density > 0, density, settings.by_type("birth_weight") / area)
        self.is_solid = not settings.in_pixels  # One image box may lie within another.
        self._modes = Modes(settings)
        drives = [kind.motion == "drives" for kind in settings.type.values()]
        self._turn_variance = settings.by_type("turn_rate") ** 2 * drives
        self._z_drift = settings.by_type("vertical_noise") ** 2
        self._yaw_drift = settings.by_type("turn_noise") ** 2
        self._size_drift = settings.by_type("size_drift") ** 2
        self._types = TypeEvidence(settings)

    def no_states(self) -> GroundStates:
        no_types = np.empty((0, len(self.birth_density)))
        return self.new_states(np.empty((0, 2)), np.empty((0, 2, 2)), no_types)

    def new_states(self, places: Floats, doubts: Floats, types: Floats) -> GroundStates:
        """Return objects at `places` [n, 2] with `doubts` [n, 2, 2], of which no more is known."""
        count = len(places)
        modes, means, covariances = self._modes.newborn(places, doubts, types)
        return GroundStates(
            modes=modes,
            means=means,
            covariances=covariances,
            z=np.zeros(count),
            z_variance=np.full(count, _UNKNOWN),
            yaw=np.zeros(count),
            yaw_rate=np.zeros(count),
            yaw_variance=np.full(count, _UNKNOWN),
            yaw_covariance=np.zeros(count),
            yaw_rate_variance=types.dot(self._turn_variance) * _TURNING_AT_BIRTH,
            last_yaw=np.full(count, np.nan),
            yaw_scatter=np.zeros(count),
            yaw_agreement=np.zeros(count),
            log_sizes=np.zeros((*types.shape, 3)),
            size_precisions=np.zeros((*types.shape, 3)),
        )

    def predict(self, states: GroundStates, types: Floats, dt: float) -> None:
        self._modes.predict(states, types, dt)
        self._turn(states, types, dt)
        # The rest are random walks: P += q dt.
        states.z_variance += types.dot(self._z_drift) * dt
        size_drift = (types.dot(self._size_drift) * dt)[:, None, None]
        states.size_precisions /= 1 + states.size_precisions * size_drift

    def acceleration_variances(self, tracks: Tracks) -> Floats:
        return tracks.type_probabilities @ self._modes.acceleration_variance

    def neighbours(self, states: GroundStates) -> Neighbours:
        variances = states.covariances[:, FREE].diagonal(0, 1, 2)
        return gaussian_neighbours(states.means[:, FREE], variances)

    def collisions(self, states: GroundStates, types: Floats) -> tuple[Ints, Ints]:
        return colliding_pairs(states, types) if self.is_solid else (NO_ROWS, NO_ROWS)

    def type_evidence(self, states: GroundStates) -> tuple[Floats, Floats]:
        by_speed, log_motion_odds = self._types.of_velocity(
            states.means[:, FREE, 2:], states.covariances[:, FREE, 2:, 2:]
        )
        by_size = self._types.of_size(states.log_sizes, states.size_precisions)
        return by_speed * by_size, log_motion_odds

    def likely_sizes(self, states: GroundStates, types: Ints) -> tuple[Floats, Floats]:
        """Return the log sizes [n, 3] under these types [n], and their variances."""
        rows = np.arange(len(types))
        return self._types.likely(
            states.log_sizes[rows, types], states.size_precisions[rows, types], types
        )

    def shapes(self, states: GroundStates, types: Ints) -> Shapes:
        mean, covariance = merged(states)
        # It stands if it may well do so, and its speed is within its own doubt.
        is_slow = row_sums(mean[:, 2:] ** 2) < covariance[:, 2, 2] + covariance[:, 3, 3]
        stands = is_slow & (standing(states) > _MAY_BE_STANDING)
        # Errors last, so the modes are too sure of which is right. The free one assumes least,
        # and has up to half the say, but it lags in a turn.
        say = 0.5 / (1 + (states.yaw_rate[:, None] / _CLEAR_TURN) ** 2)
        velocities = mean[:, 2:] + say * (states.means[:, FREE, 2:] - mean[:, 2:])
        rows = np.arange(len(types))
        log_sizes, precisions = states.log_sizes[rows, types], states.size_precisions[rows, types]
        return Shapes(
            positions=np.concatenate([mean[:, :2], states.z[:, None]], axis=1),
            velocities=np.where(stands[:, None], 0.0, velocities),
            covariances=covariance,
            sizes=np.exp(self._types.blended(log_sizes, precisions, types)) * (precisions > 0),
            yaws=(states.yaw + math.pi) % (2 * math.pi) - math.pi,
        )

    def _turn(self, states: GroundStates, types: Floats, dt: float) -> None:
        """The yaw follows its rate, which only a vehicle that moves has: F = [[1, dt], [0, f]]."""
        moves = np.maximum(1 - standing(states), 0.0)
        f = math.exp(-dt / _TURN_TIME) * moves**dt
        states.yaw += dt * states.yaw_rate
        states.last_yaw += dt * states.yaw_rate
        states.yaw_rate *= f
        carried = states.yaw_covariance + dt * states.yaw_rate_variance
        states.yaw_variance += dt * (states.yaw_covariance + carried + types.dot(self._yaw_drift))
        states.yaw_covariance = f * carried
        states.yaw_rate_variance *= f * f
        states.yaw_rate_variance += dt * moves * types.dot(self._turn_variance)
