"""A detector that reports upright boxes in an image.

Position and size share one Student's t. A box with no size is a point with `measurement_noise`.
"""

import math

import numpy as np

from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints, Mask, limited, or_zero
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.kalman import student
from ntype_phd_ros.core.pairs import overlapping_pairs
from ntype_phd_ros.core.rows import Groups, row_products, row_sums
from ntype_phd_ros.core.sensors import noise_learning
from ntype_phd_ros.core.sensors.camera_motion import LEAST_WITNESSES, CameraMotion, Witnesses
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.image import CENTRE, LOG_SIZE, ImageSpace, ImageStates, squared_units

# Each axis's variance over that of a side edge. A centre is the mean of two edges and a size their
# difference, and the top and the bottom are twice as sharp as the sides.
_EDGE_VARIANCES = np.array([0.5, 0.125, 2.0, 0.5])
_MAX_LOG_NOISE_FACTOR = 2.5
_GATE_SIGMAS = 3.5
_GATE_SIZES, _WIDEST_GATE = 0.5, 4.0  # in box sizes
_LARGEST_SWING = 5.0  # of the camera between two scans, in box sizes
_SMALLEST_SIDE = 1e-9
_SIZE_SPREAD = 1.0  # the variance of the log of a size that was never measured
_NOT_MEASURED = 1e18
_NO_SHIFT = np.zeros(2)


class ImageBoxSensor:
    clutter_density: Floats

    def __init__(self, space: ImageSpace, detectors: int) -> None:
        self.space = space
        self.agility = noise_learning.LearnedFactors(space.log_agility)
        self.noise = noise_learning.LearnedFactors(np.zeros((detectors, 4)))
        self.one_hot = np.eye(detectors)
        self.panned = np.zeros(2)  # how far the camera has shifted all boxes so far
        self._shake, self._read_at = math.nan, 0.0

    def configure(self, settings: Settings) -> None:
        self.settings = settings
        self.clutter_density = settings.by_detector("box_clutter_density")
        box_noise = settings.by_detector("box_noise")
        self.log_variance = np.log(box_noise[:, None] ** 2 * _EDGE_VARIANCES)  # [D, 4]
        self.typical_score = settings.by_detector("typical_score")
        self.noise_per_score = settings.by_detector("noise_per_score")
        # A point counts as a box of the size that gives it its `measurement_noise`.
        self.stand_in_size = settings.by_detector_and_type("measurement_noise").min(1) / box_noise
        if settings.camera_shake != self._shake:
            self._shake, self.camera = settings.camera_shake, CameraMotion(settings.camera_shake)
        if not settings.learn_noise:
            self.noise.logs[:] = 0.0

    def read(self, batch: Batch) -> "ImageBoxReading":
        dt, self._read_at = self.space.time - self._read_at, self.space.time
        return ImageBoxReading(self, batch, dt)


class ImageBoxReading:
    def __init__(self, sensor: ImageBoxSensor, batch: Batch, dt: float) -> None:
        self.sensor, self.batch, self._dt, detector = sensor, batch, dt, batch.detector
        self.clutter_density = sensor.clutter_density[detector]
        self.remoteness = np.zeros(len(batch))
        self.values = np.empty((len(batch), 4))  # NaN for a size that is unknown
        self.values[CENTRE] = batch.column("positions", 3)[:, :2]
        self.values[LOG_SIZE] = np.log(np.maximum(batch.column("sizes", 3)[:, :2], _SMALLEST_SIDE))
        self.is_sized = ~np.isnan(row_sums(self.values))

        merit = or_zero(batch.scores - sensor.typical_score[detector])
        by_score = limited(sensor.noise_per_score[detector] * merit, _MAX_LOG_NOISE_FACTOR)
        logs = (sensor.log_variance + sensor.noise.logs).take(detector, 0)
        self.relative_noises = np.exp(logs + 2 * by_score[:, None])  # [m, 4] in box sizes squared

    def gate(self, states: ImageStates, types: Floats, is_sure: Mask) -> "ImageCandidates":
        candidates = ImageCandidates(self, states, types, 0.0)
        sure = np.count_nonzero(is_sure)
        has_looked = self._dt > 0 and len(self.batch) >= LEAST_WITNESSES - 1
        if not (self.sensor.settings.camera_shake and has_looked and sure >= LEAST_WITNESSES):
            return candidates

        camera, size = self.sensor.camera, np.exp(is_sure.dot(states.values[LOG_SIZE]) / sure)
        scale, start = size * size * self._dt, _NO_SHIFT
        witnesses = candidates.witnesses(is_sure)
        if 2 * candidates.count_fitting(is_sure) <= sure:  # Has the camera swung out of the gates?
            candidates = ImageCandidates(self, states, types, _LARGEST_SWING * size)
            witnesses = candidates.witnesses(is_sure)
            if len(witnesses.rows):
                start = camera.searched(witnesses, scale)
        shift = camera.refined(witnesses, start, scale)
        camera.learn(shift, scale, self._dt)
        self.sensor.panned = self.sensor.panned + shift
        states.values[CENTRE] += shift  # of the hidden ones too
        candidates.residuals[CENTRE] -= shift
        return candidates

    def view(self, states: ImageStates, is_sure: Mask) -> Floats:
        """An object is seen less as sure ones cover it. The one whose box ends lower is nearer."""
        centres, halves = states.values[CENTRE], np.exp(states.values[LOG_SIZE]) / 2
        (sure,) = (is_sure & states.is_sized).nonzero()
        rows, columns = overlapping_pairs(centres, halves, centres[sure], halves.take(sure, 0))
        others = sure[columns]
        lows, highs = centres - halves, centres + halves
        high, other_high = highs.take(rows, 0), highs.take(others, 0)
        common = np.minimum(high, other_high) - np.maximum(lows.take(rows, 0), lows.take(others, 0))
        areas = common[:, 0] * common[:, 1] * (other_high[:, 1] > high[:, 1])
        covered = np.bincount(rows, areas, len(centres)) / (4 * halves[:, 0] * halves[:, 1])
        view = 1 - self.sensor.settings.covered_misses * np.minimum(covered, 1.0)
        return view[:, None].repeat(len(self.batch.scans), 1)

    def start(self, columns: Ints, types: Floats) -> ImageStates:
        values, is_sized = self.values.take(columns, 0), self.is_sized[columns]
        noises = self.relative_noises.take(columns, 0)
        if np.count_nonzero(is_sized) < len(columns):
            stand_ins = self.sensor.stand_in_size[self.batch.detector[columns[~is_sized]]]
            values[~is_sized, 2:], noises[~is_sized, 2:] = np.log(stand_ins)[:, None], _SIZE_SPREAD
        return self.sensor.space.new_states(values, noises * squared_units(values), is_sized, types)


class ImageCandidates:
    def __init__(
        self, reading: ImageBoxReading, states: ImageStates, types: Floats, margin: Floats | float
    ) -> None:
        """Pair each object with the detections whose centre is in its gate, plus `margin` [2]."""
        self._reading, self._states, self._types = reading, states, types
        sizes, doubts = np.exp(states.values[LOG_SIZE]), np.sqrt(states.value_variances[CENTRE])
        reach = np.minimum(_GATE_SIGMAS * doubts + _GATE_SIZES * sizes, _WIDEST_GATE * sizes)
        points = reading.values[CENTRE]
        self.rows, self.columns = rows, columns = overlapping_pairs(
            states.values[CENTRE], reach + margin, points, np.zeros(points.shape)
        )
        expected, measured = states.values.take(rows, 0), reading.values.take(columns, 0)
        noises = reading.relative_noises.take(columns, 0)
        self._is_point = ~reading.is_sized[columns]
        if np.count_nonzero(self._is_point):
            measured[self._is_point, 2:] = expected[self._is_point, 2:]
            noises[self._is_point, 2:] = _SIZE_SPREAD
        squares = squared_units(measured)
        self.residuals = measured - expected  # r = z - H x   [pairs, 4]
        self._noises = noises * squares  # R
        self._spreads = states.value_variances.take(rows, 0) + self._noises  # S = H P H' + R
        # 1 / sqrt(det S), where a place is measured in the detection's own size.
        self._peaks = np.sqrt(row_products(squares / self._spreads))

    @property
    def densities(self) -> Floats:
        tails = self._reading.sensor.settings.heavy_tails
        return self._peaks * student(self._distances(), tails, 4)

    def count_fitting(self, is_sure: Mask) -> int:
        return int(np.count_nonzero(is_sure[self.rows[self._distances() < _GATE_SIGMAS**2]]))

    def witnesses(self, is_sure: Mask) -> Witnesses:
        (pairs,) = is_sure[self.rows].nonzero()
        peak_odds = self._peaks / ((2 * math.pi) ** 2 * self._reading.clutter_density[self.columns])
        residuals, spreads = self.residuals.take(pairs, 0), self._spreads.take(pairs, 0)
        return Witnesses(self.rows[pairs], residuals, spreads, peak_odds[pairs])

    def correct(self, pairs: Ints) -> None:
        sensor, states = self._reading.sensor, self._states
        rows, residuals = self.rows[pairs], self.residuals.take(pairs, 0)
        noises, is_point = self._noises.take(pairs, 0), self._is_point[pairs]
        if np.count_nonzero(is_point):
            noises[is_point, 2:] = _NOT_MEASURED
        states.is_sized[rows[~is_point]] = True
        sensor.space.correct(states, Groups(rows), residuals, noises)
        if sensor.settings.learn_noise:
            errors = residuals / np.sqrt(self._spreads.take(pairs, 0))
            self._learn(rows, self._reading.batch.detector[self.columns[pairs]], errors)

    def parts(self, pairs: Ints) -> Ints:
        """A box within another may be someone behind it, so none."""
        return NO_ROWS

    def _distances(self) -> Floats:
        return row_sums(self.residuals**2 / self._spreads)  # r' inv(S) r

    def _learn(self, rows: Ints, detectors: Ints, errors: Floats) -> None:
        sensor, states = self._reading.sensor, self._states
        errors = limited(errors, noise_learning.LARGEST_ERROR)
        last = states.last_errors.take(rows, 0)
        states.last_errors[:] = np.nan
        states.last_errors[rows] = errors
        (runs,) = (~np.isnan(last[:, 0])).nonzero()
        for_agility, for_noise = noise_learning.gradients(errors.take(runs, 0), last.take(runs, 0))
        sensor.agility.learn(self._types.take(rows[runs], 0), for_agility)
        sensor.noise.learn(sensor.one_hot.take(detectors[runs], 0), for_noise)
