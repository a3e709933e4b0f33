"""A sensor that reports upright boxes in an image.

Position and size share one Student's t. A box with no size is a point with `measurement_noise`.
"""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask, limited, or_zero
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.fused.contracts import MeasurementModel, Pairs, Sensor
from ntype_phd_ros.core.kalman import student
from ntype_phd_ros.core.pairs import overlapping_pairs
from ntype_phd_ros.core.rows import row_products, row_sums
from ntype_phd_ros.core.sensors import noise_learning
from ntype_phd_ros.core.sensors.camera_motion import LEAST_LANDMARKS, CameraMotion, Landmarks
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.image import (
    CENTRE,
    LOG_SIZE,
    ImageMeasurements,
    ImageSpace,
    ImageStates,
    squared_units,
)

# Each axis's variance over that of a side edge. A centre is the mean of two edges and a size their
# difference, and the top and the bottom are twice as sharp as the sides.
_EDGE_VARIANCES = np.array([0.5, 0.125, 2.0, 0.5])
_MOST_LOG_NOISE_FACTOR = 2.5
_GATE_SIGMAS = 3.5
_GATE_SIZES, _WIDEST_GATE = 0.5, 4.0  # in box sizes
_LARGEST_SWING = 5.0  # of the camera between two scans, in box sizes
_SMALLEST_SIDE = 1e-9
_UNKNOWN_SIZE = 1.0  # the variance of the log of a size that was never measured


class ImageSensor(Sensor):
    def __init__(self, detectors: tuple[str, ...], space: ImageSpace) -> None:
        super().__init__(detectors, space)
        self.process_noise = noise_learning.LearnedFactors(space.log_process_noise)
        self._shake = math.nan

    def configure(self, settings: Settings) -> None:
        if math.isnan(self._shake) or not settings.learn_noise:
            self.noise = noise_learning.LearnedFactors(np.zeros((len(settings.detectors), 4)))
        if settings.camera_shake != self._shake:
            self._shake, self.camera = settings.camera_shake, CameraMotion(settings.camera_shake)
        self.settings, self.one_hot = settings, np.eye(len(settings.detectors))
        self.clutter_density = settings.by_detector("box_clutter_density")
        box_noise = settings.by_detector("box_noise")
        self.log_variance = np.log(box_noise[:, None] ** 2 * _EDGE_VARIANCES)  # [D, 4]
        self.typical_score = settings.by_detector("typical_score")
        self.noise_per_score = settings.by_detector("noise_per_score")
        # A point counts as a box of the size that gives it its `measurement_noise`.
        self.stand_in_size = settings.by_detector_and_type("measurement_noise").min(1) / box_noise

    def read(self, detections: Detections) -> "ImageModel":
        return ImageModel(self, detections)


class ImageModel(MeasurementModel):
    def __init__(self, sensor: ImageSensor, detections: Detections) -> None:
        super().__init__(detections)
        self._sensor, detector = sensor, detections.detector
        # What had been learned by this instant. `pan` takes in this instant's own shift.
        self.pan, self.log_noise = sensor.space.pan, sensor.noise.logs.copy()
        self.log_process_noise = sensor.space.log_process_noise.copy()
        self._shift: tuple[Floats, Floats] | None = None  # of the camera, and its scale

        self._values = values = np.empty((len(detector), 4))
        values[CENTRE] = detections.positions[:, :2] - self.pan
        values[LOG_SIZE] = np.log(np.maximum(detections.column("sizes")[:, :2], _SMALLEST_SIDE))
        merit = or_zero(detections.scores - sensor.typical_score[detector])
        by_score = limited(sensor.noise_per_score[detector] * merit, _MOST_LOG_NOISE_FACTOR)
        logs = (sensor.log_variance + self.log_noise).take(detector, 0)
        self._noises = np.exp(logs + 2 * by_score[:, None])  # [m, 4] in box sizes squared
        is_point = np.isnan(row_sums(values))
        self._is_sized, self._has_points = ~is_point, np.count_nonzero(is_point) > 0
        if self._has_points:
            values[is_point, 2:] = np.log(sensor.stand_in_size[detector[is_point], None])
            self._noises[is_point, 2:] = _UNKNOWN_SIZE

    def measure(self, columns: Ints, types: Floats) -> ImageMeasurements:
        values = self._values.take(columns, 0)
        variances = self._noises.take(columns, 0) * squared_units(values)
        return ImageMeasurements(values, variances, self._is_sized[columns])

    def compare(self, states: ImageStates, types: Floats, is_confirmed: Mask) -> Pairs:
        sensor, pairs = self._sensor, self._gated(states, 0.0)
        count, dt = int(np.count_nonzero(is_confirmed)), sensor.space.since_pan
        has_landmarks = min(count, len(self._values) + 1) >= LEAST_LANDMARKS
        if sensor.settings.camera_shake and dt and has_landmarks:
            size = np.exp(is_confirmed.dot(states.means[:, 2:, 0]) / count)
            scale, shift = size * size * dt, np.zeros(2)
            fitting = is_confirmed[pairs.rows[_distances(pairs) < _GATE_SIGMAS**2]]
            if has_swung := 2 * np.count_nonzero(fitting) <= count:  # out of the gates, it may be
                pairs = self._gated(states, _LARGEST_SWING * size)
            landmarks = self._landmarks(pairs, is_confirmed)
            if has_swung and len(landmarks.rows):
                shift = sensor.camera.searched(landmarks, scale)
            shift = sensor.camera.refined(landmarks, shift, scale)
            self._shift, self.pan = (shift, scale), self.pan + shift
            for values in (self._values, pairs.innovations, pairs.measurements.values):
                values[CENTRE] -= shift
        pairs.likelihoods *= student(_distances(pairs), sensor.settings.heavy_tails, 4)
        return pairs

    def view(self, states: ImageStates, is_confirmed: Mask) -> Floats:
        """An object is seen less as others cover it. The one whose box ends lower is nearer."""
        centres, halves = states.means[:, :2, 0].copy(), np.exp(states.means[:, 2:, 0]) / 2
        (solid,) = (is_confirmed & states.is_sized).nonzero()
        rows, columns = overlapping_pairs(centres, halves, centres[solid], halves.take(solid, 0))
        others = solid[columns]
        lows, highs = centres - halves, centres + halves
        high, other_high = highs.take(rows, 0), highs.take(others, 0)
        common = np.minimum(high, other_high) - np.maximum(lows.take(rows, 0), lows.take(others, 0))
        areas = common[:, 0] * common[:, 1] * (other_high[:, 1] > high[:, 1])
        covered = np.bincount(rows, areas, len(centres)) / (4 * halves[:, 0] * halves[:, 1])
        view = 1 - self._sensor.settings.covered_misses * np.minimum(covered, 1.0)
        return view[:, None].repeat(len(self.detections.scans), 1)

    def learn(self, states: ImageStates, types: Floats, assigned: Pairs) -> None:
        sensor, rows = self._sensor, assigned.rows
        if self._shift:
            sensor.camera.learn(*self._shift, sensor.space.since_pan)
        sensor.space.pan, sensor.space.since_pan = self.pan, 0.0
        if not (sensor.settings.learn_noise and len(rows)):
            return
        errors = assigned.innovations / np.sqrt(assigned.innovation_variances)
        errors = limited(errors, noise_learning.LARGEST_ERROR)
        last = states.last_errors.take(rows, 0)
        states.last_errors[:] = np.nan
        states.last_errors[rows] = errors
        (runs,) = (~np.isnan(last[:, 0])).nonzero()
        for_process, for_noise = noise_learning.gradients(errors.take(runs, 0), last.take(runs, 0))
        sensor.process_noise.learn(types.take(rows[runs], 0), for_process)
        detectors = self.detections.detector[assigned.columns[runs]]
        sensor.noise.learn(sensor.one_hot.take(detectors, 0), for_noise)

    def _gated(self, states: ImageStates, margin: Floats | float) -> Pairs:
        """Return the pairs in the gate plus `margin` [2], with 1 / sqrt(det S) as likelihood."""
        x, variances = states.means[..., 0].copy(), states.covariances[..., 0, 0].copy()
        sizes, points = np.exp(x[LOG_SIZE]), self._values[CENTRE]
        reach = _GATE_SIGMAS * np.sqrt(variances[CENTRE]) + _GATE_SIZES * sizes
        reach = np.minimum(reach, _WIDEST_GATE * sizes) + margin
        rows, columns = overlapping_pairs(x[CENTRE], reach, points, np.zeros(points.shape))
        x, z, is_sized = x.take(rows, 0), self._values.take(columns, 0), self._is_sized[columns]
        if self._has_points:
            z[~is_sized, 2:] = x[~is_sized, 2:]
        squares = squared_units(z)  # A position is measured in the detection's own size.
        R = self._noises.take(columns, 0) * squares
        S = variances.take(rows, 0) + R
        peaks = np.sqrt(row_products(squares / S))
        return Pairs(rows, columns, peaks, z - x, S, ImageMeasurements(z, R, is_sized))

    def _landmarks(self, pairs: Pairs, is_confirmed: Mask) -> Landmarks:
        (own,) = is_confirmed[pairs.rows].nonzero()
        clutter = self._sensor.clutter_density[self.detections.detector[pairs.columns[own]]]
        y, S = pairs.innovations.take(own, 0), pairs.innovation_variances.take(own, 0)
        return Landmarks(pairs.rows[own], y, S, pairs.likelihoods[own] / (4 * math.pi**2 * clutter))


def _distances(pairs: Pairs) -> Floats:
    return row_sums(pairs.innovations**2 / pairs.innovation_variances)  # y' inv(S) y
