"""One step of the fused filter, from prediction to tracks."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.fused import components as column
from ntype_phd_ros.core.fused.births import Births
from ntype_phd_ros.core.fused.boxes import update_boxes
from ntype_phd_ros.core.fused.components import blank_components
from ntype_phd_ros.core.fused.duplicates import join_duplicates
from ntype_phd_ros.core.fused.extraction import extract_tracks
from ntype_phd_ros.core.fused.measurements import Measurements
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.prediction import predict
from ntype_phd_ros.core.fused.rows import row_sums
from ntype_phd_ros.core.fused.update import Hits, update_known
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.motion import TIME_TOLERANCE
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks

_DUPLICATE_CHECK_TIME = 0.25  # seconds between checks: duplicates are rare, and checks cost time


class FusedFilter:
    def __init__(self, settings: Settings, ids: IdSource) -> None:
        self.model = Model(settings)
        self.components = blank_components(0, len(settings.detectors), len(settings.types))
        self._ids = ids
        # Objects that were there from the start and are not yet seen, in scans' worth of births.
        self._backlog = np.full(len(settings.types), settings.startup_births - 1)
        self._since_duplicate_check = 0.0

    def configure(self, settings: Settings) -> None:
        self.model = Model(settings)

    def step(self, time: float, dt: float, scans: Sequence[Scan]) -> Tracks:
        self.advance(dt, scans)
        return extract_tracks(self.components, self.model, self._ids, time, dt)

    def advance(self, dt: float, scans: Sequence[Scan]) -> None:
        if dt > 1e-9:
            predict(self.components, self.model, dt)
        if dt > min(self.model.memory, self.model.die_out_time):
            self._prune(dt + self.model.memory)  # What has died out must not enter the update.
        if scans:
            self._update(Measurements(scans, self.model))
        self._since_duplicate_check += dt
        is_due = self._since_duplicate_check > _DUPLICATE_CHECK_TIME
        # A heap of duplicates takes several checks, so one that finds any is repeated.
        if scans and is_due and not join_duplicates(self.components):
            self._since_duplicate_check = 0.0
        self._prune(self.model.memory)

    def _update(self, measurements: Measurements) -> None:
        model = self.model
        births = Births(model.birth_density * (1 + self._backlog), measurements, model)
        self._backlog *= 1 - measurements.tables.best_probability
        hits, unclaimed = update_known(self.components, measurements, births.alternatives, model)
        born, rows, columns = births.bear(unclaimed)
        if len(born):
            hits = Hits(
                np.concatenate([hits.rows, rows + len(self.components)]),
                np.concatenate([hits.columns, columns]),
                np.concatenate([hits.shares, np.ones(len(rows))]),
            )
            self.components = self.components.joined(born)
        if len(hits.rows):
            update_boxes(self.components, hits, measurements, model)

    def _prune(self, memory: float) -> None:
        presence = row_sums(self.components.weights)
        is_recent = self.components.scalars[:, column.UNSEEN] <= memory + TIME_TOLERANCE
        rows = ((presence > self.model.min_presence) & is_recent).nonzero()[0]
        limit = self.model.settings.max_components
        if len(rows) > limit:
            rows = np.sort(rows[np.argsort(-presence[rows], kind="stable")[:limit]])
        if len(rows) < len(presence):
            self.components = self.components.take(rows)
