"""A detector that reports places on the ground."""

import math

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import Floats, Ints, Mask, limited, or_zero
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.rows import Groups, row_sums
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground import GroundSpace, GroundStates

_GATE_SIGMAS = 5.5
# Fitted lines hold only near the data that they were fitted to.
_FARTHEST = 3.0  # times the typical range
_MAX_LOG_NOISE_FACTOR = 1.0
_NO_POSE = (math.nan,) * 3
_H = np.eye(2, 4)
_IDENTITY = np.eye(2)


class PointSensor:
    """The settings as arrays: [D], but for `variance` [D, T]."""

    clutter_density: Floats

    def __init__(self, space: GroundSpace) -> None:
        self.space = space

    def configure(self, settings: Settings) -> None:
        least_clutter = 1e-3 * self.space.birth_density.max()
        self.clutter_density = np.maximum(settings.by_detector("clutter_density"), least_clutter)
        self.tails = settings.heavy_tails
        self.variance = settings.by_detector_and_type("measurement_noise") ** 2
        self.z_variance = settings.by_detector("z_noise") ** 2
        self.trusts_covariance = settings.by_detector("use_covariance") > 0
        self.typical_score = settings.by_detector("typical_score")
        self.noise_per_score = settings.by_detector("noise_per_score")
        self.typical_range = settings.by_detector("typical_range")
        self.noise_per_range = settings.by_detector("noise_per_range")
        half_view = settings.by_detector("field_of_view") / 2
        self.least_view_cosine = np.where(half_view > math.pi - 1e-3, -2.0, np.cos(half_view))

    def read(self, batch: Batch) -> "PointReading":
        return PointReading(self, batch)


class PointReading:
    def __init__(self, sensor: PointSensor, batch: Batch) -> None:
        self.sensor, self.batch, detector = sensor, batch, batch.detector
        positions = batch.column("positions", 3)
        self.places, self.z = positions[:, :2], positions[:, 2]
        self.clutter_density = sensor.clutter_density[detector]
        poses = [_NO_POSE if scan.sensor_pose is None else scan.sensor_pose for scan in batch.scans]
        self._poses = np.array(poses)  # [S, 3]

        ranges = np.hypot(*(self.places - self._poses.take(batch.scan, 0)[:, :2]).T)
        typical = sensor.typical_range[detector]
        self.remoteness = or_zero(np.minimum(ranges, _FARTHEST * typical) - typical)
        merit = or_zero(batch.scores - sensor.typical_score[detector])
        logs = sensor.noise_per_score[detector] * merit
        logs += sensor.noise_per_range[detector] * self.remoteness
        self.variance_factor = np.exp(2 * limited(logs, _MAX_LOG_NOISE_FACTOR))

        self._own_noises = None  # [m, 2, 2]; NaN where a detection has none
        if batch.has("covariances"):
            is_trusted = sensor.trusts_covariance[detector, None, None]
            self._own_noises = np.where(is_trusted, batch.column("covariances", 2, 2), np.nan)

    def view(self, states: GroundStates, is_sure: Mask) -> Floats:
        x, y, yaw = self._poses.T
        dx, dy = states.means[:, :1] - x, states.means[:, 1:2] - y  # [n, S]
        ahead = dx * np.cos(yaw) + dy * np.sin(yaw)
        is_outside = ahead < self.sensor.least_view_cosine[self.batch.detectors] * np.hypot(dx, dy)
        return 1.0 - is_outside  # A scan with no pose sees everything.

    def gate(self, states: GroundStates, types: Floats, is_sure: Mask) -> "PointCandidates":
        rows, columns = near_pairs(states.means[:, :2], self.reach(states, types), self.places)
        innovations = self.innovations(states, types, rows, columns)
        return PointCandidates(self, states, rows, columns, innovations)

    def start(self, columns: Ints, types: Floats) -> GroundStates:
        noises = self._noises(columns, types)
        states = self.sensor.space.new_states(self.places.take(columns, 0), noises, types)
        self.correct_rest(states, Groups(np.arange(len(columns))), columns)
        return states

    def reach(self, states: GroundStates, types: Floats) -> Floats:
        """Return how far from each object [n] its detection may lie."""
        noise = types.dot(self.sensor.variance.max(axis=0)) * self.variance_factor.max(initial=0.0)
        if self._own_noises is not None:
            noise = np.maximum(noise, _typical_trace(self._own_noises))
        doubt = np.maximum(states.covariances[:, 0, 0], states.covariances[:, 1, 1])
        return _GATE_SIGMAS * np.sqrt(doubt + noise)

    def innovations(
        self, states: GroundStates, types: Floats, rows: Ints, columns: Ints
    ) -> kalman.Innovations:
        return kalman.Innovations(
            residuals=self.places.take(columns, 0) - states.means.take(rows, 0)[:, :2],
            jacobians=_H[None].repeat(len(rows), 0),
            spreads=states.covariances.take(rows, 0)[:, :2, :2],
            noises=self._noises(columns, types.take(rows, 0)),
        )

    def correct_rest(self, states: GroundStates, owners: Groups, columns: Ints) -> None:
        """Correct all but place and velocity: for a point, that is z."""
        rows, measured = owners.keys, self.z[columns]
        variances = self.sensor.z_variance[self.batch.detector[columns]]
        precisions = ~np.isnan(measured) / (variances * self.variance_factor[columns])
        errors = or_zero(measured - states.z[rows][owners.of_row])
        variance = 1 / (1 / states.z_variance[rows] + owners.sum(precisions))  # 1/P += sum of 1/R
        states.z[rows] += variance * owners.sum(precisions * errors)  # z += P sum of r/R
        states.z_variance[rows] = variance

    def _noises(self, columns: Ints, types: Floats) -> Floats:
        """Return R [pairs, 2, 2]: a detection's own covariance, or else the configured one."""
        variances = row_sums(types * self.sensor.variance.take(self.batch.detector[columns], 0))
        noises = (variances * self.variance_factor[columns])[:, None, None] * _IDENTITY
        if self._own_noises is None:
            return noises
        own = self._own_noises.take(columns, 0)
        return np.where(np.isnan(own), noises, own)


class PointCandidates:
    def __init__(
        self,
        reading: PointReading,
        states: GroundStates,
        rows: Ints,
        columns: Ints,
        innovations: kalman.Innovations,
    ) -> None:
        self.rows, self.columns = rows, columns
        self._reading, self._states, self._innovations = reading, states, innovations
        totals = innovations.spreads + innovations.noises  # S = H P H' + R
        self.densities = kalman.densities(innovations.residuals, totals, reading.sensor.tails)

    def correct(self, pairs: Ints) -> None:
        states, owners = self._states, Groups(self.rows[pairs])
        innovations = self._innovations.take(pairs)
        kalman.correct(states.means, states.covariances, owners, innovations)
        self._reading.correct_rest(states, owners, self.columns[pairs])


def _typical_trace(covariances: Floats) -> float:
    # Not the largest: one wild covariance would open every gate.
    traces = np.sort(covariances[:, 0, 0] + covariances[:, 1, 1])
    known = np.count_nonzero(~np.isnan(traces))
    return float(traces[known * 9 // 10]) if known else 0.0
