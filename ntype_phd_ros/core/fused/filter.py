"""One step of the fused filter, from prediction to its record."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints, padded
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.fused.beliefs import Beliefs
from ntype_phd_ros.core.fused.births import Births
from ntype_phd_ros.core.fused.contracts import Sensor, Space
from ntype_phd_ros.core.fused.duplicates import merge_duplicates
from ntype_phd_ros.core.fused.model import DetectionModel, Scores
from ntype_phd_ros.core.fused.update import update
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.motion import TIME_TOLERANCE
from ntype_phd_ros.core.output.cues import ShortfallCue
from ntype_phd_ros.core.output.publisher import Publisher
from ntype_phd_ros.core.record import PART, Association, Record
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks

_DUPLICATE_CHECK_TIME = 0.45  # seconds between checks: duplicates are rare, and checks cost time


class FusedFilter:
    def __init__(
        self,
        settings: Settings,
        space: Space,
        sensors: Sequence[Sensor],
        ids: IdSource,
        clutter: ShortfallCue | None = None,
    ) -> None:
        """The sensors update the beliefs in this order."""
        self._space, self._sensors, self._serials = space, sensors, IdSource()
        self._publisher = Publisher(space, ids, len(settings.types), clutter)
        space.configure(settings)
        no_types, count = np.empty((0, len(settings.types))), len(settings.detectors)
        self._beliefs = Beliefs.new(NO_ROWS, np.empty(0), no_types, space.no_states(), count)
        # Objects that were there from the start and are yet undetected, in scans' worth of births.
        self._undetected = np.full(len(settings.types), settings.startup_births - 1)
        self._since_duplicate_check = 0.0
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        """One image sensor may also get further types and detectors, after the known ones."""
        self._settings, types = settings, len(settings.types)
        if len(self._sensors) == 1:
            self._sensors[0].detectors = settings.detectors
        self._beliefs = self._beliefs.widened(types, len(settings.detectors))
        self._undetected = padded(self._undetected, types, fill=self._undetected[0])
        self._space.configure(settings)
        for sensor in self._sensors:
            sensor.configure(settings)
        self._detection = DetectionModel(settings, self._sensors, self._space.birth_density)
        self._publisher.configure(settings, self._detection)
        self._log_survival = np.log(settings.by_type("survival").clip(max=1 - 1e-9))

    def step(self, time: float, dt: float, scans: Sequence[Scan]) -> Record:
        self._predict(dt)
        associations = self._update(time, scans)
        merged = self._reduce(bool(scans))
        tracks, estimates = self._publisher.publish(self._beliefs, merged, time, dt)
        record = Record(tracks, {}, {}, associations, estimates)
        ids = np.concatenate([estimates.ids, [-1]])  # for the row -1
        for found in associations:
            for duplicate, kept in merged.items():
                found.rows[found.rows == duplicate] = kept
            record.ids.update(found.detections.by_detector(ids[found.rows]))
            record.outcomes.update(found.detections.by_detector(found.outcomes))
        return record

    def acceleration_variances(self, tracks: Tracks) -> Floats:
        return self._space.acceleration_variances(tracks)

    def _predict(self, dt: float) -> None:
        """Go on with a copy of the survivors, so that the last record stays as it is."""
        beliefs, settings = self._beliefs, self._settings
        existence = beliefs.existence * beliefs.types.dot(np.exp(dt * self._log_survival))
        lives = existence > self._detection.least_existence
        self._beliefs = beliefs = beliefs.where(lives)
        beliefs.existence = existence[lives]  # Equation 1
        self._since_duplicate_check += dt
        if dt > 1e-9:
            self._space.predict(beliefs.states, beliefs.types, dt)
            beliefs.age(dt, settings)

    def _update(self, time: float, scans: Sequence[Scan]) -> list[Association]:
        detection, associations = self._detection, []
        undetected = self._space.birth_density * (1 + self._undetected)
        for sensor in self._sensors:
            if not (own := [scan for scan in scans if scan.detector in sensor.detectors]):
                continue
            detections = Detections(own, self._settings.detectors, time)
            model = sensor.read(detections)
            model.group(self._beliefs.states, self._beliefs.existence > 0.5)
            scores = Scores(detections, model.range_offsets, detection)
            births = sensor.has_range and Births(undetected, sensor, model, scores, detection)
            odds = births.odds if births else np.zeros(len(detections))
            associations.append(update(self._beliefs, sensor, model, scores, odds, detection))
            if births:
                self._beliefs = births.add_to(self._beliefs, associations[-1], self._serials)
                if self._undetected[self._undetected.argmax()] > 1e-12:
                    self._undetected *= 1 - detection.mean_probability[detections.detectors].max(0)
            if model.leaders is not None:
                _follow_leaders(associations[-1], model.leaders)
        return associations

    def _reduce(self, has_scans: bool) -> dict[int, int]:
        """End the long unseen, the duplicates and any past `max_components`. Return the merges."""
        existence, settings, merged = self._beliefs.existence, self._settings, {}
        memory = max(settings.forget_time, settings.coast_time) + TIME_TOLERANCE
        existence *= self._beliefs.unseen <= memory
        if has_scans and self._since_duplicate_check > _DUPLICATE_CHECK_TIME:
            merged = merge_duplicates(self._beliefs, self._space)
            if not merged:  # A heap of duplicates takes several checks.
                self._since_duplicate_check = 0.0
        if len(existence) > settings.max_components:
            existence[np.argsort(-existence, kind="stable")[settings.max_components :]] = 0.0
        return merged


def _follow_leaders(found: Association, leaders: Ints) -> None:
    found.rows[:] = found.rows[leaders]
    found.outcomes[(found.rows >= 0) & (leaders != np.arange(len(leaders)))] = PART
