"""A sensor on the ground that sees the same objects as another does.

It has a coverage and a reliability, and an error that lasts: a radar and a lidar see different
parts of a boat. So each object has an offset b for each detector, a first-order Gauss-Markov
process with the standard deviation `lasting_error`, and the sensor reports x + b. The offset has a
Kalman filter of its own beside that of x (Friedland's two stages, less their coupling).
"""

from functools import cached_property

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask, limited
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.fused.contracts import Pairs
from ntype_phd_ros.core.fused.model import LEAST_VIEW
from ntype_phd_ros.core.regions import within
from ntype_phd_ros.core.rows import row_sums
from ntype_phd_ros.core.sensors.coverage import Coverage, Reliability, in_own_frame
from ntype_phd_ros.core.sensors.ground import GroundModel, GroundSensor
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.ground.states import FREE, GroundMeasurements, GroundStates

_MARGIN_SIGMAS = 3.0  # by which an object may lie outside the coverage
_OFFSET_SIGMAS = 1.5  # beyond which an offset does not go
_LEAST_SHARE = 0.01  # of the largest lasting variance
_UNRELIABLE = 0.15
_IDENTITY = np.eye(2)


class OverlappingSensor(GroundSensor):
    def __init__(self, detectors: tuple[str, ...], space: GroundSpace) -> None:
        super().__init__(detectors, space)
        self.coverage = Coverage()

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        self.columns = np.array([settings.detectors.index(name) for name in self.detectors])
        self.lasting_variance = settings.by_detector("lasting_error") ** 2  # [D]
        self.time_offset = settings.by_detector("time_offset")
        # What a first detection leaves open, as the object's offset and velocity are unknown.
        moved = np.outer(self.time_offset**2, self.space.modes.speed_variance)
        self.first_variance = self.lasting_variance[:, None] + moved  # [D, T]
        self.ignore_regions = [own.ignore_regions for own in settings.detector.values()]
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
    reliability: Floats

    def __init__(self, sensor: OverlappingSensor, detections: Detections) -> None:
        super().__init__(sensor, detections)
        own = in_own_frame(detections.positions[:, :2], self._poses[0])
        self._coverage = sensor.coverage.including(own)
        self.has_strays = False  # The other sensors' misses deal with those.
        self.reliability = sensor.reliability.of(detections.detectors)
        self._further_variance += 2 * sensor.first_variance[detections.detectors].max()

    def measure(self, columns: Ints, types: Floats) -> GroundMeasurements:
        measured = super().measure(columns, types)
        variances = row_sums(types * self._sensor.first_variance[self.detections.detector[columns]])
        measured.noises += variances[:, None, None] * _IDENTITY
        return measured

    def view(self, states: GroundStates, is_confirmed: Mask) -> Floats:
        sensor, places = self._sensor, in_own_frame(states.means[:, FREE, :2], self._poses[0])
        noise = sensor.widest_variance.min() + sensor.lasting_variance.max()
        margins = _MARGIN_SIGMAS * np.sqrt(states.covariances[:, FREE, 0, 0] + noise)
        in_view = super().view(states, is_confirmed)
        is_covered = (self._coverage.distances(places) < margins)[:, None] & (in_view > 0)
        for scan, detector in enumerate(self.detections.detectors.tolist()):
            if regions := sensor.ignore_regions[detector]:
                is_covered[:, scan] &= ~within(regions, states.means[:, FREE])
        self._trials = 1.0 * (is_covered & is_confirmed[:, None])
        shares = is_covered * self.reliability
        return in_view * np.maximum(shares, LEAST_VIEW)

    def learn(self, states: GroundStates, types: Floats, assigned: Pairs) -> None:
        super().learn(states, types, assigned)
        sensor, detectors = self._sensor, self.detections.detectors
        scans = self.detections.scan[assigned.columns]
        hits = np.bincount(scans, self._trials[assigned.rows, scans], len(detectors))
        expected = (self._trials * types.dot(sensor.probability[detectors].T)).sum(axis=0)
        sensor.coverage = self._coverage
        sensor.reliability.learn(detectors, hits.astype(float), expected)
        self._update_offsets(states, assigned)

    def _measure_pairs(
        self, states: GroundStates, rows: Ints, columns: Ints, types: Floats
    ) -> GroundMeasurements:
        """z = x + v time_offset + b"""
        measured, sensor = super().measure(columns, types), self._sensor
        detectors = self.detections.detector[columns]
        lead = sensor.time_offset[detectors, None]
        measured.positions -= lead * states.means[rows, FREE, 2:]
        measured.noises += lead[..., None] ** 2 * states.covariances[rows, FREE, 2:, 2:]
        if states.offsets is not None and states.offset_shares is not None:
            measured.positions -= states.offsets[rows, detectors]
            variances = states.offset_shares[rows, detectors] * sensor.lasting_variance[detectors]
            measured.noises += variances[:, None, None] * _IDENTITY
        return measured

    def _update_offsets(self, states: GroundStates, assigned: Pairs) -> None:
        if states.offsets is None or states.offset_shares is None:
            return
        variances, detectors = (
            self._sensor.lasting_variance,
            self.detections.detector[assigned.columns],
        )
        own, S = (assigned.rows, detectors), row_sums(assigned.innovation_variances) / 2
        K = states.offset_shares[own] * variances[detectors] / S  # K = P / S
        states.offsets[own] += K[:, None] * assigned.innovations
        states.offset_shares[own] *= (1 - K) * (variances[detectors] > 0)

        # Only differences between sensors can be seen. What they have in common is the position,
        # and those with the least lasting error have the most say in it.
        rows = np.unique(assigned.rows)
        offsets, known = states.offsets[rows], 1 - states.offset_shares[rows, :, None]
        weights = known / (variances[:, None] / variances.max() + _LEAST_SHARE)
        common = (weights * offsets).sum(axis=1) / ((weights * known).sum(axis=1) + 1e-12)
        states.means[rows, :, :2] += (known.max(axis=1) * common)[:, None]
        # With no bound, one track could follow two objects that part slowly, a sensor on each.
        bounds = _OFFSET_SIGMAS * np.sqrt(variances)[:, None]
        states.offsets[rows] = limited(offsets - known * common[:, None], bounds)
