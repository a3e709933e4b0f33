"""A detector that reports places on the ground.

The error is Student's t, and a detection's own covariance takes its place with `use_covariance`.
Without the sensor's pose, everything is in view, and the noises are those at `typical_range`.
"""

import math
from functools import cached_property

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints, Mask, limited, or_zero
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.matrices import outer
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.rows import Groups, row_sums
from ntype_phd_ros.core.sensors.velocity import Velocities
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.modes import correct_modes
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.ground.states import FREE, PLACE, GroundStates

_GATE_SIGMAS = 5.5
# Fitted lines hold only near the data that they were fitted to.
_FARTHEST = 3.0  # times the typical range
_MAX_LOG_NOISE_FACTOR = 1.0
_MAX_NOISE_RATIO = 1e5
_NO_POSE = (math.nan,) * 3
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
        self.widest_variance = self.variance.max(axis=0)
        self.depth_noise = settings.by_detector("depth_noise")
        self.bearing_noise = settings.by_detector("bearing_noise")
        self.has_ray_noise = bool(self.depth_noise.any() or self.bearing_noise.any())
        self.velocity_variance = settings.by_detector("velocity_noise") ** 2
        self.cross_velocity_noise = settings.by_detector("cross_velocity_noise")
        self.speed_variance = float(settings.by_type("birth_velocity_std").max() ** 2)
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

        self._rays = self.places - self._poses.take(batch.scan, 0)[:, :2]  # NaN with no pose
        ranges = np.hypot(self._rays[:, 0], self._rays[:, 1])
        typical = sensor.typical_range[detector]
        self.remoteness = or_zero(np.minimum(ranges, _FARTHEST * typical) - typical)
        merit = or_zero(batch.scores - sensor.typical_score[detector])
        logs = sensor.noise_per_score[detector] * merit
        logs += sensor.noise_per_range[detector] * self.remoteness
        self.variance_factor = np.exp(2 * limited(logs, _MAX_LOG_NOISE_FACTOR))

        self.velocities = None
        if batch.has("velocities"):
            measured, noises = batch.column("velocities", 2), self._velocity_noises()
            self.velocities = Velocities(measured, noises, sensor.speed_variance, sensor.tails)

        # R = configured_share * the type's noise + further_noise, for each detection.
        self._configured_share, self._further_noises = self.variance_factor, None
        if sensor.has_ray_noise:
            self._further_noises = self._ray_noises()
        if batch.has("covariances"):
            own = batch.column("covariances", 2, 2)
            is_own = sensor.trusts_covariance[detector] & ~np.isnan(own[:, 0, 0])
            self._configured_share = self.variance_factor * ~is_own
            further = 0.0 if self._further_noises is None else self._further_noises
            self._further_noises = np.where(is_own[:, None, None], own, further)

    def view(self, states: GroundStates, is_sure: Mask) -> Floats:
        x, y, yaw = self._poses.T
        dx, dy = states.means[:, FREE, :1] - x, states.means[:, FREE, 1:2] - y  # [n, S]
        ahead = dx * np.cos(yaw) + dy * np.sin(yaw)
        is_outside = ahead < self.sensor.least_view_cosine[self.batch.detectors] * np.hypot(dx, dy)
        return 1.0 - is_outside  # A scan with no pose sees everything.

    def gate(self, states: GroundStates, types: Floats, is_sure: Mask) -> "PointCandidates":
        rows, columns = near_pairs(
            states.means[:, FREE, :2], self.reach(states, types), self.places
        )
        noises = self.noises(columns, types.take(rows, 0))
        return PointCandidates(self, states, rows, columns, noises)

    def start(self, columns: Ints, types: Floats) -> GroundStates:
        noises = self.noises(columns, types)
        states = self.sensor.space.new_states(self.places.take(columns, 0), noises, types)
        if self.velocities is not None:
            self.velocities.start(states, columns)
        states.z, precisions = or_zero(self.z[columns]), self.z_precisions(columns)
        states.z_variance = 1 / (1 / states.z_variance + precisions)
        return states

    def reach(self, states: GroundStates, types: Floats) -> Floats:
        """Return how far from each object [n] its detection may lie."""
        noise = types.dot(self.sensor.widest_variance) * self.variance_factor.max(initial=0.0)
        if self._further_noises is not None:
            noise += _typical_trace(self._further_noises)
        doubt = np.maximum(states.covariances[:, FREE, 0, 0], states.covariances[:, FREE, 1, 1])
        return _GATE_SIGMAS * np.sqrt(doubt + noise)

    def noises(self, columns: Ints, types: Floats) -> Floats:
        """Return R [pairs, 2, 2] for detections of objects whose types are [pairs, T]."""
        variances = row_sums(types * self.sensor.variance.take(self.batch.detector[columns], 0))
        noises = (variances * self._configured_share[columns])[:, None, None] * _IDENTITY
        return noises if self._further_noises is None else noises + self._further_noises[columns]

    def correct_heights(self, states: GroundStates, owners: Groups, columns: Ints) -> None:
        rows, measured = owners.keys, self.z[columns]
        precisions = self.z_precisions(columns)
        errors = or_zero(measured - states.z[rows][owners.of_row])
        variance = 1 / (1 / states.z_variance[rows] + owners.sum(precisions))  # 1/P += sum of 1/R
        states.z[rows] += variance * owners.sum(precisions * errors)  # z += P sum of r/R
        states.z_variance[rows] = variance

    def z_precisions(self, columns: Ints) -> Floats:
        variances = self.sensor.z_variance[self.batch.detector[columns]]
        return ~np.isnan(self.z[columns]) / (variances * self.variance_factor[columns])

    def _ray_noises(self) -> Floats:
        """Return (depth_noise r²)² along the ray, and (bearing_noise r)² across it."""
        rays, detector = self.known_rays(), self.batch.detector
        along = rays * (self.sensor.depth_noise[detector] * np.hypot(*rays.T))[:, None]
        across = rays[:, ::-1] * (-1.0, 1.0) * self.sensor.bearing_noise[detector, None]
        return outer(along) + outer(across)

    def _velocity_noises(self) -> Floats:
        """Return velocity_noise² in every direction, plus cross_velocity_noise² across the ray."""
        sensor, detector = self.sensor, self.batch.detector
        noises = sensor.velocity_variance[detector, None, None] * _IDENTITY
        if not sensor.cross_velocity_noise.any():
            return noises
        x, y = self.known_rays().T
        bearings = np.arctan2(y, x)
        across = np.column_stack([-np.sin(bearings), np.cos(bearings)])
        # Rounding would lose the variance along the ray beside one that is far larger.
        most = _MAX_NOISE_RATIO * np.sqrt(sensor.velocity_variance)
        return noises + outer(
            across * np.minimum(sensor.cross_velocity_noise, most)[detector, None]
        )

    def known_rays(self) -> Floats:
        """A scan with no pose counts as taken from the origin."""
        return np.where(np.isnan(self._rays), self.places, self._rays)


class PointCandidates:
    def __init__(
        self,
        reading: PointReading,
        states: GroundStates,
        rows: Ints,
        columns: Ints,
        noises: Floats,
    ) -> None:
        self.rows, self.columns = rows, columns
        self._reading, self._states, self._noises = reading, states, noises
        self._places = reading.places.take(columns, 0)  # where each pair puts its object's centre

    @property
    def densities(self) -> Floats:
        states, fits = self._states, self._fits
        if self._reading.velocities is not None:
            fits = fits * self._reading.velocities.odds(states, self.rows, self.columns)
        return row_sums(states.modes.take(self.rows, 0) * fits)

    @cached_property
    def _fits(self) -> Floats:
        """[pairs, M] the density of the place in each mode."""
        states, rows = self._states, self.rows
        residuals = self._places[:, None] - states.means.take(rows, 0)[..., :2]  # r = z - H x
        doubts = states.covariances.take(rows, 0)[..., :2, :2]
        spreads = doubts + self._widened_noises()[:, None]  # S = H P H' + R
        return kalman.densities(residuals, spreads, self._reading.sensor.tails)

    def correct(self, pairs: Ints) -> None:
        self._correct_points(Groups(self.rows[pairs]), pairs)

    def parts(self, pairs: Ints) -> Ints:
        return NO_ROWS

    def _widened_noises(self) -> Floats:
        """Return R [pairs, 2, 2], with anything else that makes a pair's place less sure."""
        return self._noises

    def _correct_points(self, owners: Groups, pairs: Ints) -> None:
        states, reading, columns = self._states, self._reading, self.columns[pairs]
        places, noises = self._places.take(pairs, 0), self._noises.take(pairs, 0)
        fits = self._fits.take(pairs, 0) if len(pairs) == len(owners.keys) else None
        correct_modes(states, owners, places, PLACE, noises, reading.sensor.tails, fits)
        if reading.velocities is not None:
            reading.velocities.correct(states, self.rows[pairs], columns)
        reading.correct_heights(states, owners, columns)


def _typical_trace(covariances: Floats) -> float:
    # Not the largest: one wild covariance would open every gate.
    traces = np.sort(covariances[:, 0, 0] + covariances[:, 1, 1])
    return float(traces[len(traces) * 9 // 10]) if len(traces) else 0.0
