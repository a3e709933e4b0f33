"""A sensor on the ground that sees the same objects as another does.

It has a coverage and a reliability, and an error that lasts: a radar and a lidar see different
parts of a boat. So each object has an offset b for each sensor, a first-order Gauss-Markov process
with the standard deviation `lasting_error`, and the sensor reports x + b. The offset has a Kalman
filter of its own beside that of x (Friedland's two stages, less their coupling).
"""

from functools import cached_property

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask, limited
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.fused.contracts import Pairs
from ntype_phd_ros.core.fused.model import LEAST_VIEW
from ntype_phd_ros.core.regions import within
from ntype_phd_ros.core.rows import Groups, row_sums
from ntype_phd_ros.core.sensors.coverage import Coverage, Reliability, in_own_frame
from ntype_phd_ros.core.sensors.ground import GroundModel, GroundSensor
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.ground.states import FREE, GroundMeasurements, GroundStates

_MARGIN_SIGMAS = 3.0  # by which an object may lie outside the coverage
_OFFSET_SIGMAS = 1.5  # beyond which an offset does not go
_UNRELIABLE = 0.15
_IDENTITY = np.eye(2)


class OverlappingSensor(GroundSensor):
    def __init__(self, detectors: tuple[str, ...], space: GroundSpace) -> None:
        super().__init__(detectors, space)
        self.coverage = Coverage()

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        self.columns = np.array([settings.detectors.index(name) for name in self.detectors])
        self.column = self.columns[0]  # of the objects' offsets
        self.lasting_variance = settings.detector[self.detectors[0]].lasting_error ** 2
        self.time_offset = settings.detector[self.detectors[0]].time_offset
        self.moved_variance = self.time_offset**2 * self.space.modes.speed_variance  # [T]
        self.ignore_regions = settings.detector[self.detectors[0]].ignore_regions
        self.largest_offsets = _OFFSET_SIGMAS * settings.by_detector("lasting_error")
        self.probability = settings.by_detector_and_type("detection_probability")

    @cached_property
    def reliability(self) -> Reliability:
        return Reliability(len(self.probability))

    def read(self, detections: Detections) -> "OverlappingModel":
        return OverlappingModel(self, detections)

    def faults(self) -> dict[str, str]:
        faults = super().faults()
        if self.reliability.of(self.columns).max() < _UNRELIABLE:
            faults["unreliable"] = (
                f"{', '.join(self.detectors)} reports few of the objects that the other detectors "
                "see in its own area. Check its transform and its stamps, or try a run with "
                f"detector.{self.detectors[0]}.enabled set to false"
            )
        return faults


class OverlappingModel(GroundModel):
    _sensor: OverlappingSensor

    def __init__(self, sensor: OverlappingSensor, detections: Detections) -> None:
        super().__init__(sensor, detections)
        own = in_own_frame(detections.positions[:, :2], self._poses[0])
        self._coverage = sensor.coverage.including(own)
        self.has_strays = False  # The other sensors' misses deal with those.
        self.reliability = sensor.reliability.of(detections.detectors)
        self._further_variance += 2 * sensor.lasting_variance + sensor.moved_variance.max()

    def measure(self, columns: Ints, types: Floats) -> GroundMeasurements:
        measured = super().measure(columns, types)
        variances = self._sensor.lasting_variance + types.dot(self._sensor.moved_variance)
        measured.noises += variances[:, None, None] * _IDENTITY
        return measured

    def view(self, states: GroundStates, is_confirmed: Mask) -> Floats:
        sensor, places = self._sensor, in_own_frame(states.means[:, FREE, :2], self._poses[0])
        noise = sensor.widest_variance.min() + sensor.lasting_variance
        margins = _MARGIN_SIGMAS * np.sqrt(states.covariances[:, FREE, 0, 0] + noise)
        is_covered = self._coverage.distances(places) < margins
        if sensor.ignore_regions:
            is_covered &= ~within(sensor.ignore_regions, states.means[:, FREE])
        in_view = super().view(states, is_confirmed)
        self._trials = in_view * (is_covered & is_confirmed)[:, None]
        shares = is_covered[:, None] * sensor.reliability.of(self.detections.detectors)
        return in_view * np.maximum(shares, LEAST_VIEW)

    def learn(self, states: GroundStates, types: Floats, assigned: Pairs) -> None:
        super().learn(states, types, assigned)
        sensor, detectors = self._sensor, self.detections.detectors
        scans = self.detections.scan[assigned.columns]
        hits = np.bincount(scans, self._trials[assigned.rows, scans], len(detectors))
        expected = (self._trials * types.dot(sensor.probability[detectors].T)).sum(axis=0)
        sensor.coverage = self._coverage
        sensor.reliability.learn(detectors, hits.astype(float), expected)
        if states.offsets is None or states.offset_shares is None or not len(assigned):
            return
        owners = Groups(assigned.rows)
        rows, first, column = owners.keys, owners.starts, sensor.column
        offsets, shares = states.offsets[rows], states.offset_shares[rows]
        S = row_sums(assigned.innovation_variances[first]) / 2
        K = shares[:, column] * sensor.lasting_variance / S  # K = P / S
        offsets[:, column] += K[:, None] * assigned.innovations[first]
        shares[:, column] *= 1 - K
        # Only differences between sensors can be seen. What they have in common is the position.
        known = 1 - shares[..., None]
        common = (known * offsets).sum(axis=1) / ((known**2).sum(axis=1) + 1e-12)
        offsets -= known * common[:, None]
        states.means[rows, :, :2] += (known.max(axis=1) * common)[:, None]
        # Else one track could follow two objects that part slowly, with one sensor on each.
        states.offsets[rows] = limited(offsets, sensor.largest_offsets[:, None])
        states.offset_shares[rows] = shares

    def _measure_pairs(
        self, states: GroundStates, rows: Ints, columns: Ints, types: Floats
    ) -> GroundMeasurements:
        measured, sensor = super().measure(columns, types), self._sensor
        if sensor.time_offset:  # z = x + v time_offset
            measured.positions -= sensor.time_offset * states.means[rows, FREE, 2:]
            measured.noises += sensor.time_offset**2 * states.covariances[rows, FREE, 2:, 2:]
        if states.offsets is not None and states.offset_shares is not None:
            measured.positions -= states.offsets[rows, sensor.column]
            variances = states.offset_shares[rows, sensor.column] * sensor.lasting_variance
            measured.noises += variances[:, None, None] * _IDENTITY
        return measured
