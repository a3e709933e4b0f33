"""A sensor that reports points or upright 3D boxes, and perhaps their velocities.

The error is Student's t, and a detection's own covariance takes its place with `use_covariance`.
Without the sensor's pose, everything is in view, and the noises are those at `typical_range`.

z only ever counts against a pair. The sensor learns how far its z really scatters, so one that is
worse than `z_noise` says soon counts for nothing.
"""

import math
from collections import defaultdict

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask, limited, or_zero
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.fused.contracts import MeasurementModel, Pairs, Sensor
from ntype_phd_ros.core.matrices import outer
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.rows import row_sums
from ntype_phd_ros.core.scan import SENSOR_AXIS
from ntype_phd_ros.core.sensors import extended_objects, frame_jump, partial_boxes
from ntype_phd_ros.core.sensors.velocity_check import VelocityCheck
from ntype_phd_ros.core.sensors.wrong_depth import on_same_bearing
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground import boxes
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.ground.states import (
    FREE,
    VALUE,
    YAW,
    GroundMeasurements,
    GroundStates,
    Z,
)
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES

# Fitted lines hold only near the data that they were fitted to.
_FARTHEST = 3.0  # times the typical range
_MOST_LOG_NOISE_FACTOR = 1.0
_MOST_NOISE_RATIO = 1e5
_MOST_FALL_WITH_RANGE = 20.0
_ACROSS = 1.2  # width over length, beyond which a vehicle's box has its sides swapped
_Z_DEGREES = 8.0  # of freedom of Student's t
_Z_PRIOR_HITS, _Z_MEMORY_HITS = 10.0, 300.0
_USUAL_Z, _WILDEST_Z = 4.0, 1e4  # squared standard deviations
_IDENTITY = np.eye(2)


class GroundSensor(Sensor):
    """The settings as arrays [D] or [D, T]."""

    def __init__(self, detectors: tuple[str, ...], space: GroundSpace) -> None:
        super().__init__(detectors, space)
        # The variance of z beyond `z_noise`, and its evidence.
        self.z_excess, self.z_hits = 0.0, _Z_PRIOR_HITS
        self.points = extended_objects.PointHistory()
        self.velocity_checks: dict[str, VelocityCheck] = defaultdict(VelocityCheck)

    def configure(self, settings: Settings) -> None:
        number, table = settings.by_detector, settings.by_detector_and_type
        least_clutter = 1e-3 * self.space.birth_density.max()
        self.clutter_density = np.maximum(number("clutter_density"), least_clutter)
        self.variance = table("measurement_noise") ** 2
        self.widest_variance = self.variance.max(axis=0)
        trend = "typical_score", "noise_per_score", "typical_range", "noise_per_range"
        self.trend = np.array([number(name) for name in trend])
        self.ray_noise = np.array([number("depth_noise"), number("bearing_noise")])
        self.has_ray_noise = bool(self.ray_noise.any())
        self.trusts_covariance = number("use_covariance") > 0
        self.velocity_noise = number("velocity_noise")
        # Rounding would lose the variance along the ray beside one that is far larger.
        most = _MOST_NOISE_RATIO * self.velocity_noise
        self.cross_velocity_noise = np.minimum(number("cross_velocity_noise"), most)
        self.axis_precision = np.column_stack([number("z_noise"), number("yaw_noise")]) ** -2.0
        self.log_size_ratio = np.log(np.stack([table(f"{side}_ratio") for side in SIDES], axis=2))
        self.size_noise = table("size_noise")
        drives = np.array([kind.motion == "drives" for kind in settings.type.values()])
        self.finds_vehicles = drives[settings.own_types]
        sides = np.maximum(settings.by_type("length"), settings.by_type("width"))
        self.extents = np.array([number("extent"), sides[settings.own_types]])

        half_view, half_range = number("field_of_view") / 2, table("detection_range")
        self.least_view_cosine = np.where(half_view > math.pi - 1e-3, -2.0, np.cos(half_view))
        self.falloff = (half_range > 0) / np.maximum(half_range, 1e-9) ** 4
        self.near_factor = table("near_factor")
        self.falls_with_range = bool(self.falloff.any() or (self.near_factor != 1).any())

    def read(self, detections: Detections) -> "GroundModel":
        return GroundModel(self, detections)

    def faults(self) -> dict[str, str]:
        if not (wrong := {n: c for n, c in self.velocity_checks.items() if c.disagrees}):
            return {}
        cure = "Check velocity_reference, their unit (m/s) and their frame"
        if all(check.has_only_zeros for check in wrong.values()):
            cure = "They are always 0: leave them out, or have the detector mark them as unknown"
        return {
            "velocities": f"the velocities of {', '.join(wrong)} disagree with how the detections "
            f"move, so they are ignored. {cure}"
        }


class GroundModel(MeasurementModel):
    def __init__(self, sensor: GroundSensor, detections: Detections) -> None:
        self.detections, self._sensor, detector = detections, sensor, detections.detector
        self._poses, positions = detections.poses, detections.positions[:, :2]
        rays = positions - self._poses.take(detections.scan, 0)[:, :2]  # NaN with no pose
        typical_score, per_score, typical_range, per_range = sensor.trend.take(detector, 1)
        ranges = np.minimum(np.hypot(rays[:, 0], rays[:, 1]), _FARTHEST * typical_range)
        self.range_offsets = or_zero(ranges - typical_range)
        logs = per_score * or_zero(detections.scores - typical_score)
        logs += per_range * self.range_offsets
        factors = np.exp(2 * limited(logs, _MOST_LOG_NOISE_FACTOR))  # on all variances
        self._largest_factor = factors.max(initial=0.0)

        # R = the variance for the object's type, plus what `_measured` holds.
        self._variances = sensor.variance.take(detector, 0) * factors[:, None]
        self._measured = measured = GroundMeasurements(positions, np.zeros((len(detector), 2, 2)))
        self._further_variance = 0.0
        self._z_before = self._z_after = sensor.z_excess, sensor.z_hits
        if sensor.has_ray_noise or detections.has("covariances"):
            self._read_further_noises()
        self._has_velocities = detections.has("velocities")
        if self._has_velocities:
            self._read_velocities()
        self._has_points, self._points = not detections.has("sizes"), sensor.points
        self.has_strays = self._has_points and sensor.space.is_solid
        axes = np.empty((len(detector), 2))
        axes[:, Z], axes[:, YAW] = detections.positions[:, 2], detections.column("yaws")
        is_known = axes == axes
        if not self._has_points:
            if np.count_nonzero(is_known) < is_known.size:
                np.copyto(axes[:, YAW], detections.carried(SENSOR_AXIS), where=~is_known[:, YAW])
            self._read_sizes(axes, factors)
        if not self._has_points or np.count_nonzero(is_known):
            precisions = sensor.axis_precision.take(detector, 0) / factors[:, None]
            measured.axes, measured.axis_precisions = or_zero(axes), precisions * is_known
            measured.z_scatter = 1 / precisions[:, Z] + sensor.z_excess

    def group(self, states: GroundStates, is_confirmed: Mask) -> None:
        sensor, detections = self._sensor, self.detections
        if self._has_points and (extents := sensor.extents[:, detections.detector]).any():
            (given, sizes), objects = extents, states.means[is_confirmed, FREE]
            P = states.covariances[is_confirmed, FREE, 2, 2]
            found = extended_objects.grouped(detections, given, sizes, objects, P, self._points)
            self.leaders, self._measured.positions, variances, self._points = found
            self._variances += variances[:, None]
            self._further_variance += variances.max()

    def measure(self, columns: Ints, types: Floats) -> GroundMeasurements:
        measured = self._measured.take(columns)
        variances = row_sums(types * self._variances.take(columns, 0))
        measured.noises += variances[:, None, None] * _IDENTITY
        return measured

    def compare(self, states: GroundStates, types: Floats, is_confirmed: Mask) -> Pairs:
        sensor, likeliest = self._sensor, types.argmax(axis=1)
        sizes = boxes.measured_sizes(states, likeliest)
        noise = types.dot(sensor.widest_variance) * self._largest_factor + self._further_variance
        radii = sensor.space.modes.reach(states, types, noise)
        if self._measured.log_sizes is not None:
            radii += partial_boxes.GATE_LENGTHS * sizes[:, 0]
        rows, columns = near_pairs(states.means[:, FREE, :2], radii, self._measured.positions)
        if self.leaders is not None:
            rows, columns = (side[self.leaders[columns] == columns] for side in (rows, columns))
        types, is_part = types.take(rows, 0), None
        measured = self._measure_pairs(states, rows, columns, types)
        z_distances = self._z_distances(states, sizes, rows, columns, measured)
        if measured.log_sizes is not None:
            noises = sensor.size_noise[self.detections.detector[columns], likeliest[rows]]
            may_be_part = (z_distances < boxes.LEVEL) & sensor.space.is_solid
            own = states, rows, likeliest[rows], sizes.take(rows, 0)[:, :2]
            is_part = partial_boxes.complete(*own, measured, noises, may_be_part)
        pairs = sensor.space.compare(states, types, rows, columns, measured)
        pairs.likelihoods *= (1 + z_distances / _Z_DEGREES) ** (-(_Z_DEGREES + 1) / 2)
        pairs.is_part = is_part
        return pairs

    def view(self, states: GroundStates, is_confirmed: Mask) -> Floats:
        x, y, yaw = self._poses.T
        dx, dy = states.means[:, FREE, :1] - x, states.means[:, FREE, 1:2] - y  # [n, S]
        least = self._sensor.least_view_cosine[self.detections.detectors] * np.hypot(dx, dy)
        return 1.0 - (dx * np.cos(yaw) + dy * np.sin(yaw) < least)  # With no pose, all is in view.

    def range_factors(self, states: GroundStates) -> Floats | None:
        sensor, detectors = self._sensor, self.detections.detectors
        if not sensor.falls_with_range:
            return None
        squares = ((states.means[:, FREE, None, :2] - self._poses[:, :2]) ** 2).sum(axis=2)
        falls = limited(squares[..., None] ** 2 * sensor.falloff[detectors], _MOST_FALL_WITH_RANGE)
        factors = sensor.near_factor[detectors] / (1 + falls)  # near / (1 + (range / half range)^4)
        return np.where(np.isnan(factors), 1.0, factors)

    def realign(self, states: GroundStates, gated: Pairs, is_expected: Mask) -> bool:
        space, time, points = self._sensor.space, self.detections.time, self._measured.positions
        if not frame_jump.is_possible(gated, is_expected, len(points)):
            return False
        if time < space.last_jump + frame_jump.PAUSE:
            return False
        noise = np.median(self._variances.min(axis=1)) + self._further_variance
        sigmas = np.sqrt(states.covariances[is_expected, FREE, 0, 0] + noise)
        if not (moved := frame_jump.find_jump(states.means[is_expected, FREE, :2], sigmas, points)):
            return False
        states.means[..., :2], space.last_jump = moved(states.means[..., :2]), time
        return True

    def strays(self, states: GroundStates, missed: Ints, columns: Ints) -> Mask:
        origin, noise = or_zero(self._poses[0, :2]), self._variances[columns].min()
        points, objects = self._measured.positions[columns], states.means[missed, FREE, :2]
        variances = states.covariances[missed, FREE, 0, 0] + noise
        return on_same_bearing(points - origin, objects - origin, variances)

    def learn(self, states: GroundStates, types: Floats, assigned: Pairs) -> None:
        self._sensor.z_excess, self._sensor.z_hits = self._z_after
        self._sensor.points = self._points
        if self._has_velocities:
            self._check_velocities()

    def _measure_pairs(
        self, states: GroundStates, rows: Ints, columns: Ints, types: Floats
    ) -> GroundMeasurements:
        return self.measure(columns, types)

    def _read_velocities(self) -> None:
        """Those that have proved wrong are left out, and so are zeros until another value comes."""
        sensor, detections, measured = self._sensor, self.detections, self._measured
        measured.velocities = velocities = detections.column("velocities")
        for place, scan in enumerate(detections.scans):
            check, rows = sensor.velocity_checks[scan.detector], detections.scan == place
            if check.disagrees or (check.has_only_zeros and not or_zero(velocities[rows]).any()):
                velocities[rows] = np.nan
        bearings, detector = np.arctan2(*detections.rays.T[::-1]), detections.detector
        across = boxes.box_axes(bearings)[:, 1] * sensor.cross_velocity_noise[detector, None]
        anyhow = sensor.velocity_noise[detector, None, None] ** 2 * _IDENTITY
        measured.velocity_noises = anyhow + outer(across)

    def _check_velocities(self) -> None:
        detections, R, V = self.detections, self._measured.noises, self._measured.velocity_noises
        assert V is not None
        v, variances = detections.column("velocities"), self._variances.min(axis=1)
        variances = variances + R[:, 0, 0] + R[:, 1, 1]
        for place, scan in enumerate(detections.scans):
            if len(rows := ((detections.scan == place) & ~np.isnan(v[:, 0])).nonzero()[0]):
                own = detections.positions[rows, :2], variances[rows], v[rows], V[rows]
                self._sensor.velocity_checks[scan.detector].add(detections.time, *own)

    def _read_further_noises(self) -> None:
        """(depth_noise r²)² along the ray and (bearing_noise r)² across, or a detection's own."""
        sensor, detections, rays = self._sensor, self.detections, self.detections.rays
        depth, bearing = sensor.ray_noise[:, detections.detector, None]
        along, across = rays * depth * np.hypot(*rays.T)[:, None], rays[:, ::-1] * (-1, 1) * bearing
        own = detections.column("covariances")
        is_own = sensor.trusts_covariance[detections.detector] & ~np.isnan(own[:, 0, 0])
        self._variances[is_own] = 0.0
        R = self._measured.noises = outer(along) + outer(across)
        R[is_own] = own[is_own]
        if len(R):  # Not the largest: one wild covariance would open every gate.
            self._further_variance = np.sort(R[:, 0, 0] + R[:, 1, 1])[len(R) * 9 // 10]

    def _read_sizes(self, axes: Floats, factors: Floats) -> None:
        sensor, detector = self._sensor, self.detections.detector
        sizes = self.detections.column("sizes")
        is_across = (sizes[:, 1] > _ACROSS * sizes[:, 0]) & sensor.finds_vehicles[detector]
        if np.count_nonzero(is_across):  # It is the same box, a quarter turn on.
            sizes[is_across, :2] = sizes[is_across, 1::-1]
            axes[is_across, YAW] -= np.pi / 2
        logs = np.log(sizes)[:, None] - sensor.log_size_ratio.take(detector, 0)
        variances = sensor.size_noise.take(detector, 0) ** 2 * factors[:, None]
        self._measured.log_sizes = or_zero(logs)
        self._measured.size_precisions = (logs == logs) / variances[:, :, None]

    def _z_distances(
        self,
        states: GroundStates,
        sizes: Floats,
        rows: Ints,
        columns: Ints,
        measured: GroundMeasurements,
    ) -> Floats:
        """Return each pair's squared difference in z, in standard deviations."""
        if measured.axes is None or measured.axis_precisions is None or measured.z_scatter is None:
            return np.zeros(len(rows))
        has_z, (excess, hits) = measured.axis_precisions[:, Z] > 0, self._z_before
        squares = (measured.axes[:, Z] - states.axes[:, Z, VALUE][rows]) ** 2 * has_z
        variances = boxes.z_variances(states, sizes)[rows] + measured.z_scatter
        # Learn from each detection's nearest in z, and not from the assigned pairs: a z that has
        # gone bad would prevent those.
        surprises = np.minimum(squares, _WILDEST_Z * variances) - _USUAL_Z * (variances - excess)
        count, total = len(set(columns[has_z].tolist())), 0.0
        if np.count_nonzero(surprises > 0):
            least = np.full(len(self.detections), np.inf)
            np.minimum.at(least, columns, np.maximum(surprises, 0.0))
            total = least[least < np.inf].sum()
        learned = (hits * excess + total) / (hits + count)
        self._z_after = learned, min(hits + count, _Z_MEMORY_HITS)
        return squares / (variances + (learned - excess))
