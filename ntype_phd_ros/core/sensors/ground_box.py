"""A detector that reports upright 3D boxes: a point, with a size and a yaw."""

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import Floats, Ints, Mask, limited
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.rows import Groups
from ntype_phd_ros.core.sensors.heading import correct_yaws
from ntype_phd_ros.core.sensors.point import PointCandidates, PointReading, PointSensor
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground import GroundStates
from ntype_phd_ros.core.spaces.ground_types import SIDES

GATE_LENGTHS = 0.4  # the centre of a part of a box may be this far from the whole one's
_SIZE_TOLERANCE_SIGMAS, _LEAST_SIZE_TOLERANCE = 4.0, 0.2
_PARTIAL_BOX_WEIGHT = 0.02
_IDENTITY = np.eye(2)


class GroundBoxSensor(PointSensor):
    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        ratios = [settings.by_detector_and_type(f"{side}_ratio") for side in SIDES]
        self.log_size_ratio = np.log(np.stack(ratios, axis=2))  # [D, T, 3]
        noise = settings.by_detector_and_type("size_noise")
        self.size_variance = noise**2  # [D, T]
        # A side whose log differs by less than this is noise, not a partly hidden object.
        self.size_tolerance = np.maximum(_SIZE_TOLERANCE_SIGMAS * noise, _LEAST_SIZE_TOLERANCE)
        self.yaw_variance = settings.by_detector("yaw_noise") ** 2  # [D]

    def read(self, batch: Batch) -> PointReading:
        has_boxes = batch.has("sizes") or batch.has("yaws")
        return GroundBoxReading(self, batch) if has_boxes else PointReading(self, batch)


class GroundBoxReading(PointReading):
    sensor: GroundBoxSensor

    def __init__(self, sensor: GroundBoxSensor, batch: Batch) -> None:
        super().__init__(sensor, batch)
        self._yaws = batch.column("yaws")
        # [m, T, 3] what the object's size would be, if it were of each type.
        ratios = sensor.log_size_ratio.take(batch.detector, 0)
        self._log_sizes = np.log(batch.column("sizes", 3))[:, None] - ratios

    def gate(self, states: GroundStates, types: Floats, is_sure: Mask) -> PointCandidates:
        each, likeliest = np.arange(len(types)), types.argmax(axis=1)
        is_known = states.size_precisions[each, likeliest, :2] > 0
        log_sides = np.where(is_known, states.log_sizes[each, likeliest, :2], np.nan)  # [n, 2]
        radii = self.reach(states, types) + GATE_LENGTHS * np.fmax(np.exp(log_sides[:, 0]), 0.0)
        rows, columns = near_pairs(states.means[:, :2], radii, self.places)
        innovations = self.innovations(states, types, rows, columns)

        believed, seen = log_sides.take(rows, 0), self._log_sizes[columns, likeliest[rows], :2]
        tolerance = self.sensor.size_tolerance[self.batch.detector[columns], likeliest[rows]]
        differs = np.abs(seen - believed) > tolerance[:, None]
        if not differs.any():
            return PointCandidates(self, states, rows, columns, innovations)
        # A box that has lost or gained an end has its centre this far off, with no motion.
        slack = np.where(differs, (np.exp(believed) - np.exp(seen)) / 2, 0.0)  # [pairs, 2]
        innovations.residuals -= _within_box(innovations.residuals, states.yaw[rows], slack)
        growth = np.minimum(slack.min(axis=1), 0.0) ** 2
        return _GrownCandidates(self, states, rows, columns, innovations, growth)

    def correct_rest(self, states: GroundStates, owners: Groups, columns: Ints) -> None:
        super().correct_rest(states, owners, columns)
        detectors, trust = self.batch.detector[columns], 1 / self.variance_factor[columns]
        yaw_precisions = trust / self.sensor.yaw_variance[detectors]
        correct_yaws(states, owners, self._yaws[columns], yaw_precisions)

        rows = owners.keys
        believed, precision = states.log_sizes.take(rows, 0), states.size_precisions.take(rows, 0)
        errors = self._log_sizes.take(columns, 0) - believed.take(owners.of_row, 0)  # [pairs, T, 3]
        is_measured = ~np.isnan(errors)
        # A box much smaller than the object shows only a part of it.
        is_part = errors < -self.sensor.size_tolerance.take(detectors, 0)[:, :, None]
        is_part &= precision.take(owners.of_row, 0) > 0
        weights = (trust[:, None] / self.sensor.size_variance.take(detectors, 0))[:, :, None]
        weights = weights * np.where(is_part, _PARTIAL_BOX_WEIGHT, is_measured)
        precision += owners.sum(weights)  # 1/P += sum of 1/R
        pull = owners.sum(weights * np.where(is_measured, errors, 0.0))
        states.log_sizes[rows] = believed + pull / (precision + 1e-300)  # x += P sum of r/R
        states.size_precisions[rows] = precision


class _GrownCandidates(PointCandidates):
    """A box that has grown shows more of the object, whose centre was that much less known."""

    def __init__(
        self,
        reading: PointReading,
        states: GroundStates,
        rows: Ints,
        columns: Ints,
        innovations: kalman.Innovations,
        growth: Floats,
    ) -> None:
        innovations.spreads += growth[:, None, None] * _IDENTITY
        super().__init__(reading, states, rows, columns, innovations)
        self._growth = growth  # [pairs] a variance

    def correct(self, pairs: Ints) -> None:
        owners, growth = Groups(self.rows[pairs]), self._growth[pairs]
        widening = growth[owners.largest(growth), None, None] * _IDENTITY
        self._states.covariances[owners.keys, :2, :2] += widening
        super().correct(pairs)


def _within_box(offsets: Floats, yaws: Floats, half_sides: Floats) -> Floats:
    """Return the part of each offset [n, 2] that lies within a turned box; none if it is empty."""
    forward = np.column_stack([np.cos(yaws), np.sin(yaws)])
    axes = np.stack([forward, forward[:, ::-1] * (-1, 1)], axis=1)  # [n, 2, 2] forward and left
    along = limited((axes * offsets[:, None]).sum(axis=2), np.maximum(half_sides, 0.0))
    return (axes * along[:, :, None]).sum(axis=1)
