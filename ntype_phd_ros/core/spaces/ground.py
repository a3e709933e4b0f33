"""Objects on the ground: a centre that moves at constant velocity, and an upright box."""

import math
from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core import motion
from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.fused.contracts import Neighbours, Shapes
from ntype_phd_ros.core.rows import Table
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground_types import TypeEvidence
from ntype_phd_ros.core.spaces.neighbours import gaussian_neighbours
from ntype_phd_ros.core.tracks import Tracks

_UNKNOWN = 1e18  # the variance of what was never measured


@dataclass
class GroundStates(Table):
    means: Floats  # [n, 4] x, y, vx, vy
    covariances: Floats  # [n, 4, 4]
    z: Floats  # [n]
    z_variance: Floats  # [n]
    yaw: Floats  # [n]
    yaw_variance: Floats  # [n]
    last_yaw: Floats  # [n] as detected; NaN before the first
    yaw_scatter: Floats  # [n] fading mean square of jumps in that, too large to be turning
    yaw_agreement: Floats  # [n] from 1, if detections point the way that `yaw` does, to -1
    # One size for each type, since a detector's boxes are wrong for each in its own way.
    log_sizes: Floats  # [n, T, 3] length, width and height
    size_precisions: Floats  # [n, T, 3] 0 where never measured


class GroundSpace:
    birth_density: Floats

    def configure(self, settings: Settings) -> None:
        area = 2 * math.pi * settings.by_type("birth_position_std") ** 2
        density = settings.by_type("birth_density")
        self.birth_density = np.where(density > 0, density, settings.by_type("birth_weight") / area)
        self._birth_velocity_variance = settings.by_type("birth_velocity_std") ** 2
        self._acceleration_variance = settings.by_type("process_noise") ** 2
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
        means, covariances = np.zeros((count, 4)), np.zeros((count, 4, 4))
        means[:, :2], covariances[:, :2, :2] = places, doubts
        covariances[:, 2, 2] = covariances[:, 3, 3] = types.dot(self._birth_velocity_variance)
        return GroundStates(
            means=means,
            covariances=covariances,
            z=np.zeros(count),
            z_variance=np.full(count, _UNKNOWN),
            yaw=np.zeros(count),
            yaw_variance=np.full(count, _UNKNOWN),
            last_yaw=np.full(count, np.nan),
            yaw_scatter=np.zeros(count),
            yaw_agreement=np.zeros(count),
            log_sizes=np.zeros((*types.shape, 3)),
            size_precisions=np.zeros((*types.shape, 3)),
        )

    def predict(self, states: GroundStates, types: Floats, dt: float) -> None:
        accelerations = types.dot(self._acceleration_variance) * max(
            1, motion.ACCELERATION_TIME / dt
        )
        states.means, states.covariances = motion.predict(
            states.means, states.covariances, accelerations, dt
        )
        # The rest are random walks: P += q dt.
        states.z_variance += types.dot(self._z_drift) * dt
        states.yaw_variance += types.dot(self._yaw_drift) * dt
        size_drift = (types.dot(self._size_drift) * dt)[:, None, None]
        states.size_precisions /= 1 + states.size_precisions * size_drift

    def acceleration_variances(self, tracks: Tracks) -> Floats:
        return tracks.type_probabilities @ self._acceleration_variance

    def neighbours(self, states: GroundStates) -> Neighbours:
        return gaussian_neighbours(states.means, states.covariances.diagonal(0, 1, 2))

    def type_evidence(self, states: GroundStates) -> tuple[Floats, Floats]:
        by_speed, log_motion_odds = self._types.of_velocity(
            states.means[:, 2:], states.covariances[:, 2:, 2:]
        )
        by_size = self._types.of_size(states.log_sizes, states.size_precisions)
        return by_speed * by_size, log_motion_odds

    def shapes(self, states: GroundStates, types: Ints) -> Shapes:
        rows = np.arange(len(types))
        log_sizes, precisions = states.log_sizes[rows, types], states.size_precisions[rows, types]
        return Shapes(
            positions=np.column_stack([states.means[:, :2], states.z]),
            velocities=states.means[:, 2:],
            covariances=states.covariances,
            sizes=np.exp(self._types.blended(log_sizes, precisions, types)) * (precisions > 0),
            yaws=(states.yaw + math.pi) % (2 * math.pi) - math.pi,
        )
