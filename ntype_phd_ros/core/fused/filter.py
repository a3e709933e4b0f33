"""One step of the fused filter, from prediction to tracks."""

from collections.abc import Mapping, Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.fused.births import Births
from ntype_phd_ros.core.fused.contracts import Sensor, Space
from ntype_phd_ros.core.fused.duplicates import join_duplicates
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.objects import new_objects
from ntype_phd_ros.core.fused.onlooker import Onlooker
from ntype_phd_ros.core.fused.prediction import predict
from ntype_phd_ros.core.fused.publishing import publish
from ntype_phd_ros.core.fused.scores import Scores
from ntype_phd_ros.core.fused.update import OnForecast, update_known
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.motion import TIME_TOLERANCE
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks

_NO_BACKLOG = 1e-12
_DUPLICATE_CHECK_TIME = 0.45  # seconds between checks: duplicates are rare, and checks cost time


class FusedFilter:
    def __init__(
        self, settings: Settings, space: Space, sensors: Mapping[str, Sensor], ids: IdSource
    ) -> None:
        """`sensors` has each detector's sensor model. Detectors that share one go in one batch."""
        self.space, self.sensor_of, self._ids = space, sensors, ids
        self._sensors = list(dict.fromkeys(sensors.values()))
        self.configure(settings)
        no_types = np.empty((0, len(settings.types)))
        self.objects = new_objects(
            np.empty(0), no_types, space.no_states(), len(settings.detectors)
        )
        # Objects that were there from the start and are not yet seen, in scans' worth of births.
        self._backlog = np.full(len(settings.types), settings.startup_births - 1)
        self._since_duplicate_check = 0.0
        self.on_forecast: OnForecast | None = None  # for judging the model
        self.onlooker: Onlooker | None = None  # for hindsight

    def configure(self, settings: Settings) -> None:
        self.space.configure(settings)
        for sensor in self._sensors:
            sensor.configure(settings)
        clutter = [self.sensor_of[n].clutter_density[d] for d, n in enumerate(settings.detectors)]
        self.model = Model(settings, self.space.birth_density, np.array(clutter))

    def step(self, time: float, dt: float, scans: Sequence[Scan]) -> Tracks:
        self.advance(dt, scans)
        return publish(self.objects, self.space, self.model, self._ids, time, dt)

    def acceleration_variances(self, tracks: Tracks) -> Floats:
        return self.space.acceleration_variances(tracks)

    def advance(self, dt: float, scans: Sequence[Scan]) -> None:
        self._predict(dt)
        for sensor in self._sensors:
            if own := [scan for scan in scans if self.sensor_of[scan.detector] is sensor]:
                self._update(Batch(own, self.model.settings.detectors), sensor)
        if scans and self._since_duplicate_check > _DUPLICATE_CHECK_TIME:
            self._join_duplicates()
        self._prune(self.model.memory)

    def _predict(self, dt: float) -> None:
        self._since_duplicate_check += dt
        if dt > 1e-9:
            predict(self.objects, self.space, self.model, dt)
        if dt > min(self.model.memory, self.model.die_out_time):
            self._prune(dt + self.model.memory)  # What has died out must not enter the update.

    def _update(self, batch: Batch, sensor: Sensor) -> None:
        model, reading = self.model, sensor.read(batch)
        scores = Scores(batch, reading.remoteness, model)
        hooks = self.on_forecast, self.onlooker
        if self.onlooker:
            self.onlooker.read(batch, reading)
        if reading.start is None:
            nothing_new = np.ones(len(batch))
            update_known(self.objects, batch, reading, scores, nothing_new, model, *hooks)
            return
        births = Births(model.birth_density * (1 + self._backlog), batch, reading, scores, model)
        if np.count_nonzero(self._backlog > _NO_BACKLOG):
            self._backlog *= 1 - model.mean_probability[batch.detectors].max(axis=0)
        taken = update_known(
            self.objects, batch, reading, scores, births.alternatives, model, *hooks
        )
        if born := births.bear(taken, self.onlooker):
            self.objects = self.objects.joined(born)

    def _join_duplicates(self) -> None:
        # A heap of duplicates takes several checks, so one that finds any is repeated.
        if not join_duplicates(self.objects, self.space):
            self._since_duplicate_check = 0.0

    def _prune(self, memory: float) -> None:
        presence = self.objects.presence
        is_recent = self.objects.unseen <= memory + TIME_TOLERANCE
        (rows,) = ((presence > self.model.min_presence) & is_recent).nonzero()
        limit = self.model.settings.max_components
        if len(rows) > limit:
            rows = np.sort(rows[np.argsort(-presence[rows], kind="stable")[:limit]])
        if len(rows) < len(presence):
            self.objects = self.objects.take(rows)
