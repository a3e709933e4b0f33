"""A sensor that reports upright boxes in an image.

Position and size share one Student's t. A box with no size is a point with `measurement_noise`.
"""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask, limited, or_zero, padded
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.fused.contracts import MeasurementModel, Pairs, Sensor
from ntype_phd_ros.core.kalman import student
from ntype_phd_ros.core.pairs import overlapping_pairs
from ntype_phd_ros.core.rows import row_products, row_sums
from ntype_phd_ros.core.sensors import noise_learning
from ntype_phd_ros.core.sensors.camera_motion import LEAST_LANDMARKS, CameraMotion, Landmarks
from ntype_phd_ros.core.sensors.camera_zoom import find_zoom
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
_GATE_SIZES, _WIDEST_GATE = 0.5, 4.0  # in box sizes; the latter in steps too
_LARGEST_SWING = 5.0  # of the camera between two scans, in box sizes
_COMMON_GROWTH_SIGMAS = 2.0
_ENOUGH_FOR_A_ZOOM = 10  # objects
_LEEWAY_DISTANCE = 3.0  # the squared distance on one axis beyond which a pair uses its leeway
_SIZE_TO_CENTRE = np.eye(4, k=-2)
# Seconds between the scans that also update what changes slowly: who covers whom, the noise, and
# the shift of a calm camera.
_THOROUGH_TIME = 0.08
_SMALLEST_SIDE = 1e-9
_UNKNOWN_SIZE = 1.0  # the variance of the log of a size that was never measured


class ImageSensor(Sensor):
    def __init__(self, detectors: tuple[str, ...], space: ImageSpace) -> None:
        super().__init__(detectors, space)
        self.process_noise = noise_learning.LearnedFactors(space.log_process_noise)
        self._shake, self.next_thorough_scan = math.nan, -math.inf

    def configure(self, settings: Settings) -> None:
        if math.isnan(self._shake) or not settings.learn_noise:
            self.noise = noise_learning.LearnedFactors(np.zeros((len(settings.detectors), 4)))
        self.noise.go_on_with(padded(self.noise.logs, len(settings.detectors)))
        self.process_noise.go_on_with(self.space.log_process_noise)
        if settings.camera_shake != self._shake:
            self._shake, self.camera = settings.camera_shake, CameraMotion(settings.camera_shake)
        self.settings, self.one_hot = settings, np.eye(len(settings.detectors))
        self.clutter_density = settings.by_detector("box_clutter_density")
        box_noise = settings.by_detector("box_noise")
        self.log_variance = np.log(box_noise[:, None] ** 2 * _EDGE_VARIANCES)  # [D, 4]
        self.own_types = settings.own_types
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
        self._has_swung, self._is_thorough = False, detections.time >= sensor.next_thorough_scan
        self._out_of_line: tuple[Mask, Floats] | None = None  # the objects, and their typical size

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
        self._types = types
        sensor, pairs = self._sensor, self._gated(states, 0.0)
        count, distances = int(np.count_nonzero(is_confirmed)), _distances(pairs)
        has_landmarks = min(count, len(self._values) + 1) >= LEAST_LANDMARKS
        if sensor.settings.camera_shake and sensor.space.since_pan and has_landmarks:
            fitting = is_confirmed[pairs.rows] & (distances < _GATE_SIGMAS**2)
            fits = int(np.count_nonzero(fitting))
            self._has_swung = 2 * fits <= count  # out of the gates, it may be
            may_have_zoomed = self._has_swung or (fits < count and _all_grow(pairs, fitting))
            if may_have_zoomed or self._is_thorough or not sensor.camera.is_calm:
                size = np.exp(is_confirmed.dot(states.means[:, 2:, 0]) / count)
                self._out_of_line = (is_confirmed, size) if may_have_zoomed else None
                pairs = self._without_shift(states, pairs, is_confirmed, size)
                distances = _distances(pairs)
        pairs.likelihoods *= student(distances, sensor.settings.heavy_tails, 4)
        return pairs

    def _without_shift(
        self, states: ImageStates, pairs: Pairs, is_confirmed: Mask, size: Floats
    ) -> Pairs:
        """Find how far all boxes have shifted, and take that off. `size` [2] is the typical one."""
        camera, scale = self._sensor.camera, size * size * self._sensor.space.since_pan
        if self._has_swung:
            pairs = self._gated(states, _LARGEST_SWING * size)
        landmarks, shift = self._landmarks(pairs, is_confirmed), np.zeros(2)
        if self._has_swung and len(landmarks.rows):
            shift = camera.searched(landmarks, scale)
        shift = camera.refined(landmarks, shift, scale)
        self._shift, self.pan = (shift, scale), self.pan + shift
        for values in (self._values, pairs.innovations, pairs.measurements.values):
            values[CENTRE] -= shift
        return pairs

    def realign(self, states: ImageStates, gated: Pairs, is_expected: Mask) -> bool:
        """A zoom of the camera moves the states, and takes the place of the shift."""
        if self._out_of_line is None:
            return False
        is_confirmed, size = self._out_of_line
        stride = np.count_nonzero(is_confirmed) // _ENOUGH_FOR_A_ZOOM + 1
        is_asked = is_confirmed & (is_confirmed.cumsum() % stride == 0)
        landmarks = self._landmarks(self._gated(states, _LARGEST_SWING * size), is_asked)
        most = min(int(np.count_nonzero(is_asked)), len(self._values))
        if not (zoom := find_zoom(landmarks, states.means[landmarks.rows, :2, 0], most)):
            return False
        shift, self.pan = self.pan - self._sensor.space.pan, self._sensor.space.pan
        states.zoom(zoom.factor, zoom.shift + shift)
        self._values[CENTRE] += shift
        return True

    def view(self, states: ImageStates, is_confirmed: Mask) -> Floats:
        """An object is seen less as others cover it."""
        self._covered = _covered(states, is_confirmed) if self._is_thorough else states.covered
        view = 1 - self._sensor.settings.covered_misses * self._covered
        return view[:, None].repeat(len(self.detections.scans), 1)

    def learn(self, states: ImageStates, types: Floats, assigned: Pairs) -> None:
        sensor, rows = self._sensor, assigned.rows
        states.covered = self._covered
        if self._is_thorough:
            sensor.next_thorough_scan = self.detections.time + _THOROUGH_TIME
        if self._shift:
            sensor.camera.learn(*self._shift, sensor.space.since_pan)
        sensor.space.shift(self.pan - sensor.space.pan, is_jolt=self._has_swung)
        # P = S - R, so that a box which needed its leeway is followed in full. Beside a huge R,
        # rounding could leave nothing of P.
        variances = assigned.innovation_variances - assigned.measurements.variances
        states.covariances[rows, :, 0, 0] = np.maximum(variances, states.covariances[rows, :, 0, 0])
        if sensor.settings.learn_noise and len(rows):
            self._learn_noise(states, types, assigned)

    def _learn_noise(self, states: ImageStates, types: Floats, assigned: Pairs) -> None:
        sensor, rows, last_errors = self._sensor, assigned.rows, states.last_errors
        errors = assigned.innovations / np.sqrt(assigned.innovation_variances)
        states.last_errors = last_errors * np.nan
        states.last_errors[rows] = errors
        if not self._is_thorough:
            return
        last = last_errors.take(rows, 0)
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
        steps = np.abs(states.means[:, :2, 1]) * self._sensor.space.since_pan
        reach = np.minimum(reach, _WIDEST_GATE * (sizes + steps)) + margin
        rows, columns = overlapping_pairs(x[CENTRE], reach, points, np.zeros(points.shape))
        x, z, is_sized = x.take(rows, 0), self._values.take(columns, 0), self._is_sized[columns]
        if self._has_points:
            z[~is_sized, 2:] = x[~is_sized, 2:]
        squares = squared_units(z)  # A position is measured in the detection's own size.
        R = self._noises.take(columns, 0) * squares
        y, S = z - x, variances.take(rows, 0) + R
        # The leeway is used only as far as needed, or it would blur the pairs that fit.
        needed = np.maximum(y * y / _LEEWAY_DISTANCE - S, 0.0)
        used = np.minimum(needed, states.leeway.take(rows, 0))
        if self._types.shape[1] > 1:  # A box of another class and size is of another object.
            kinds = self._sensor.own_types[self.detections.detector[columns]]
            used *= self._types[rows, kinds, None] > 0.5
        S += used + used.dot(_SIZE_TO_CENTRE) * squares  # A size that jumps moves the centre too.
        peaks = np.sqrt(row_products(squares / S))
        return Pairs(rows, columns, peaks, y, S, ImageMeasurements(z, R, is_sized))

    def _landmarks(self, pairs: Pairs, is_confirmed: Mask) -> Landmarks:
        (own,) = is_confirmed[pairs.rows].nonzero()
        clutter = self._sensor.clutter_density[self.detections.detector[pairs.columns[own]]]
        y, S = pairs.innovations.take(own, 0), pairs.innovation_variances.take(own, 0)
        return Landmarks(pairs.rows[own], y, S, pairs.likelihoods[own] / (4 * math.pi**2 * clutter))


def _covered(states: ImageStates, is_confirmed: Mask) -> Floats:
    """Return [n] the share of each box that nearer ones cover. One that ends lower is nearer."""
    centres, halves = states.means[:, :2, 0].copy(), np.exp(states.means[:, 2:, 0]) / 2
    (solid,) = (is_confirmed & states.is_sized).nonzero()
    rows, columns = overlapping_pairs(centres, halves, centres[solid], halves.take(solid, 0))
    others = solid[columns]
    lows, highs = centres - halves, centres + halves
    high, other_high = highs.take(rows, 0), highs.take(others, 0)
    common = np.minimum(high, other_high) - np.maximum(lows.take(rows, 0), lows.take(others, 0))
    areas = common[:, 0] * common[:, 1] * (other_high[:, 1] > high[:, 1])
    covered = np.bincount(rows, areas, len(centres)) / (4 * halves[:, 0] * halves[:, 1])
    return np.minimum(covered, 1.0)


def _all_grow(pairs: Pairs, chosen: Mask) -> bool:
    """Whether these pairs' heights are off to one side by more than chance."""
    errors = pairs.innovations[chosen, 3] / np.sqrt(pairs.innovation_variances[chosen, 3])
    return abs(errors.sum()) > _COMMON_GROWTH_SIGMAS * math.sqrt(len(errors))


def _distances(pairs: Pairs) -> Floats:
    return row_sums(pairs.innovations**2 / pairs.innovation_variances)  # y' inv(S) y
