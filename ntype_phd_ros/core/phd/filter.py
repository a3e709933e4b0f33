"""`filter: phd` and `filter: independent`: predict, update, merge, extract and label."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.phd import gaussians
from ntype_phd_ros.core.phd.labels import Labels, Look, relabel
from ntype_phd_ros.core.phd.measurements import Measurements
from ntype_phd_ros.core.phd.mixture import Mixture, merge
from ntype_phd_ros.core.phd.model import Model
from ntype_phd_ros.core.phd.publishing import published
from ntype_phd_ros.core.phd.update import update
from ntype_phd_ros.core.record import STARTED, UPDATED, Record
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks

# A type that no detector has looked at for this many seconds starts afresh, whatever its survival.
_LONGEST_MEMORY = 600.0


class PhdFilter:
    """Each type stays at the time when it was last looked at, and is predicted from there.

    Process noise and merging depend on how time is cut into steps, so moving a type on at other
    detectors' scans would let their rates change its tracks.
    """

    def __init__(self, settings: Settings, ids: IdSource) -> None:
        self._model = Model(settings)
        self._ids = ids
        self.mixture = Mixture.empty()
        self._labels = Labels.blank(ids.take(0), len(settings.types), 0.0)
        self._looked_at = np.full(len(settings.types), -np.inf)

    def configure(self, settings: Settings) -> None:
        model = Model(settings)
        # New probabilities can move a type to another family. Its labels go with it.
        self._labels.families[:] = model.family[self._labels.shares.argmax(axis=0)]
        self._model = model

    def step(self, time: float, dt: float, scans: Sequence[Scan]) -> Record:
        self._forget_the_unwatched(time)
        labels = {scan.detector: np.zeros(len(scan), dtype=np.int64) for scan in scans}
        first_new = self._ids.upcoming
        for scans_of_round in self._rounds(scans):
            labels.update(self._look(time, Measurements(scans_of_round, self._model)))
        record = Record(published(self._labels, time, time - self._looked_at, self._model), {}, {})
        ids = np.append(record.tracks.ids, -1)
        for name, own in labels.items():
            record.ids[name] = np.where(ids[ids[:-1].searchsorted(own)] == own, own, -1)
            record.outcomes[name] = np.where(own < first_new, UPDATED * (own > 0), STARTED)
        return record

    def acceleration_variances(self, tracks: Tracks) -> Floats:
        return tracks.type_probabilities @ self._model.settings.by_type("process_noise") ** 2

    def _forget_the_unwatched(self, time: float) -> None:
        settings = self._model.settings
        memory = max(_LONGEST_MEMORY, settings.sensor_timeout, settings.coast_time)
        if time - min(self._looked_at.tolist()) > memory:
            watched = self._looked_at >= time - memory
            self.mixture = self.mixture.take(watched[self.mixture.types].nonzero()[0])
            self._labels = self._labels.where(watched[self._labels.families])
            self._looked_at[~watched] = time

    def _rounds(self, scans: Sequence[Scan]) -> list[list[Scan]]:
        """Let several detectors of one type take turns, as if their scans came an instant apart."""
        rounds: dict[int, list[Scan]] = {}
        turns: dict[int, int] = {}
        for scan in scans:
            family = self._model.family_of_detector.get(scan.detector)
            if family is not None:
                turns[family] = turns.get(family, 0) + 1
                rounds.setdefault(turns[family], []).append(scan)
        return list(rounds.values())

    def _look(self, time: float, measurements: Measurements) -> dict[str, Ints]:
        """Return by detector the label whose estimate each detection gave most to, or 0."""
        model, settings = self._model, self._model.settings
        ages = time - self._looked_at
        weights, types, moments, sources = prior = self.mixture
        weights = weights * (model.survival**ages)[types]
        moments = gaussians.predicted(moments, model.acceleration_variance[types], types, ages)
        posterior = update(Mixture(weights, types, moments, sources), measurements, model)
        posterior = merge(posterior, posterior.types, settings.merge_threshold)[0]
        self.mixture = posterior = posterior.capped(settings.max_components)

        looked = measurements.looked
        if np.count_nonzero(looked) < len(looked):
            self.mixture = posterior.joined(prior.take((~looked[types]).nonzero()[0]))
        self._looked_at[looked] = time
        look = Look(time, ages, measurements, *self._extract(posterior))
        self._labels, ids = relabel(self._labels, look, model, self._ids)
        # Lightest first, so that the heaviest of several has the last word.
        order = look.estimates.weights.argsort()
        labels = np.zeros(len(measurements.order) + 1, dtype=np.int64)  # The last is for MISSED.
        labels[np.append(measurements.order, -1)[look.estimates.sources[order]]] = ids[order]
        return measurements.detections.by_detector(labels)

    def _extract(self, posterior: Mixture) -> tuple[Mixture, Floats]:
        """Return the estimates, and their type probabilities [types, n]."""
        model = self._model
        threshold = model.settings.extraction_threshold
        if not model.has_shared_families:
            estimates = posterior.take((posterior.weights > threshold).nonzero()[0])
            return estimates, model.certain_type.take(estimates.types, axis=1)
        # The types of a family divide one object's weight among them.
        parts = posterior.heaviest_first()
        pooled, clusters = merge(parts, model.family[parts.types], model.settings.merge_threshold)
        shares = np.zeros((len(model.family), len(pooled.weights)))
        np.add.at(shares, (parts.types, clusters), parts.weights / pooled.weights[clusters])
        heavy = (pooled.weights > threshold).nonzero()[0]
        return pooled.take(heavy), np.minimum(shares[:, heavy], 1.0)
