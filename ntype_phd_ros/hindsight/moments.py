"""What hindsight keeps of each step, read from the step's record."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints
from ntype_phd_ros.core.assignment import assign
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.fused.contracts import MeasurementModel, Sensor
from ntype_phd_ros.core.fused.model import DetectionModel, Scores
from ntype_phd_ros.core.matrices import determinant, squared_distances
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.record import PART, Association, Record
from ntype_phd_ros.core.rows import row_sums
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.sensors import one_sensor
from ntype_phd_ros.core.sensors.image import ImageModel
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.hindsight.observations import Observations, blank, fill
from ntype_phd_ros.pipeline.pipeline import Step

_GATE = 16.0  # squared standard deviations, from a published track to its detection


class Moment(NamedTuple):
    """One step of the tracker."""

    number: int  # from 0 up
    epoch: int
    time: float
    stamp_ns: int
    seen: Observations
    pan: Floats  # [2] how far all boxes of an image have shifted together so far
    log_process_noise: Floats  # [T, 4] an image's learned factors
    scans: Sequence[Scan]  # in the order of `seen.row`
    outcomes: dict[str, Ints]  # as in the record


class MomentReader:
    def __init__(self, settings: Settings, keeps_scans: bool) -> None:
        self._settings, self._keeps_scans = settings, keeps_scans
        self._own_types = np.eye(len(settings.types))[settings.own_types]  # [D, T]
        self._pan, self._log_process_noise = np.zeros(2), np.zeros((len(settings.types), 4))
        self._variances = settings.by_detector_and_type("measurement_noise") ** 2
        # For a PHD filter, which has no sensors, and for pixels that were tracked as points.
        self._sensor = one_sensor(settings, settings.in_pixels)
        self._detection = DetectionModel(settings, [self._sensor], self._sensor.space.birth_density)

    def read(self, step: Step) -> Moment:
        record, tracks = step.record, step.tracks
        assert record is not None and step.number is not None
        parts, scans = [blank(NO_ROWS, self._own_types[:0])], list[Scan]()
        for found in record.associations:
            parts.append(self._of_association(found, record))
            parts[-1].row = parts[-1].row + sum(map(len, scans))
            scans += found.detections.scans
        if record.estimates is None and step.scans:
            scans = list(step.scans)
            parts.append(self._of_tracks(Detections(scans, self._settings.detectors), tracks))
        seen = parts[1] if len(parts) == 2 else parts[0].joined(*parts[1:])
        seen.moment[:], seen.time[:] = step.number, tracks.time
        when = step.number, step.epoch, tracks.time, step.stamp_ns
        kept = (scans, record.outcomes) if self._keeps_scans else ((), {})
        return Moment(*when, seen, self._pan, self._log_process_noise, *kept)

    def _of_association(self, found: Association, record: Record) -> Observations:
        """The fused filter tells of the objects that it does not yet publish too."""
        estimates, detections, model = record.estimates, found.detections, found.model
        assert estimates is not None
        seen = blank(np.arange(len(detections)), self._own_types[detections.detector])
        taken, rows = found.rows >= 0, found.rows[found.rows >= 0]
        seen.owner[taken] = estimates.beliefs.serials[rows]
        seen.types[taken] = estimates.types[rows]
        seen.existence[taken] = estimates.confidence[rows]
        if self._settings.in_pixels and not isinstance(model, ImageModel):
            self._measure(seen, self._sensor, self._sensor.read(detections), found.score_ratios)
            return seen
        if isinstance(model, ImageModel):
            self._pan, self._log_process_noise = model.pan, model.log_process_noise
        if found.sensor.has_range:
            self._measure(seen, found.sensor, model, found.score_ratios)
        columns = found.assigned.columns
        if not self._settings.in_pixels:  # A pair knows more, such as a whole box's centre.
            fill(seen, columns, found.assigned.measurements, detections.rays[columns])
        seen.outward *= not found.sensor.is_joint  # Cameras place the centre, not the near faces.
        # A further part measures nothing, and is kept for its link.
        is_part = found.outcomes == PART
        seen.position_precision[is_part] = seen.velocity_precision[is_part] = 0.0
        seen.axis_precisions[is_part] = seen.size_precision[is_part] = 0.0
        seen.has_range = ~is_part & found.sensor.has_range
        return seen if found.sensor.has_range else seen.take(np.sort(columns))

    def _of_tracks(self, detections: Detections, tracks: Tracks) -> Observations:
        """A PHD filter uses no confused detection, so each track is given its nearest ones."""
        seen = blank(np.arange(len(detections)), self._own_types[detections.detector])
        rows, columns = self._nearest(detections, tracks)
        seen.owner[columns], seen.existence[columns] = tracks.ids[rows], tracks.existence[rows]
        seen.types[columns], model = tracks.type_probabilities[rows], self._sensor.read(detections)
        ratios = Scores(detections, model.range_offsets, self._detection).ratios
        self._measure(seen, self._sensor, model, ratios)
        return seen

    def _measure(
        self, seen: Observations, sensor: Sensor, model: MeasurementModel, ratios: Floats
    ) -> None:
        fill(seen, seen.row, model.measure(seen.row, seen.types), model.detections.rays)
        clutter = sensor.clutter_density[model.detections.detector]
        seen.odds = row_sums(ratios * seen.types) / clutter

    def _nearest(self, detections: Detections, tracks: Tracks) -> tuple[Ints, Ints]:
        """Return tracks and their detections, at most one from each scan."""
        x, P = tracks.positions[:, :2], tracks.covariances[:, :2, :2]
        z, variances = detections.positions[:, :2], self._variances
        radii = np.sqrt(_GATE * (P.trace(axis1=1, axis2=2) + variances.max()))
        rows, columns = near_pairs(x, radii, z)
        types, detectors = tracks.type_probabilities[rows], detections.detector[columns]
        S = P[rows] + row_sums(types * variances[detectors])[:, None, None] * np.eye(2)
        costs = squared_distances(z[columns] - x[rows], S, determinant(S))
        costs -= 2 * np.log(row_sums(types * self._detection.probability[detectors]))
        if not (good := costs < _GATE).any():
            return NO_ROWS, NO_ROWS
        scans = len(detections.scans)
        slots, shape = rows * scans + detections.scan[columns], (len(x) * scans, len(z))
        slots, columns = assign(slots[good], columns[good], costs[good], shape, unmatched=_GATE)
        return slots // scans, columns
