"""New objects for the detections that no known object explains."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.fused.beliefs import CHANCES, HITS, Beliefs
from ntype_phd_ros.core.fused.contracts import MeasurementModel, Sensor, States
from ntype_phd_ros.core.fused.model import DetectionModel, Scores
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.record import STARTED, Association
from ntype_phd_ros.core.rows import Groups, normalised, row_products, row_sums

_MOST_ODDS = 1e12
_STRAY_TIME = 0.35  # seconds for which a detector may go on misplacing an object
_LEAST_HITS = 3.0
_MARGIN = 2.0  # over the least odds that start an object


class Births:
    """For each detection, the odds that it is the first of a new object, against clutter."""

    def __init__(
        self,
        undetected: Floats,
        sensor: Sensor,
        model: MeasurementModel,
        scores: Scores,
        detection: DetectionModel,
    ) -> None:
        """`undetected` [T] is the density of the objects that were never yet detected."""
        self._sensor, self._model, self._scores, self._detection = sensor, model, scores, detection
        detections = model.detections
        p = detection.mean_probability.take(detections.detectors, 0)  # [S, T]
        # What a detection does to the odds, against its detector having missed: p / (1 - p) L / k
        gains = p / ((1 - p) * sensor.clutter_density[detections.detectors, None])
        self._gains = gains.take(detections.scan, 0) * scores.ratios
        self._odds = self._gains * (undetected * row_products((1 - p).T))  # Equation 4   [m, T]
        if model.reliability is not None:  # But it can still start what only it sees.
            needed = _MARGIN * detection.least_birth[detections.detector] / row_sums(self._odds)
            self._odds *= np.clip(needed, model.reliability[detections.scan], 1.0)[:, None]
        if model.leaders is not None:
            self._odds[model.leaders != np.arange(len(detections))] = 0.0
        self.odds = row_sums(self._odds)

    def add_to(self, beliefs: Beliefs, found: Association, serials: IdSource) -> Beliefs:
        """Start objects on the detections that nothing took, and note that in `found`."""
        model, detections = self._model, self._model.detections
        is_strong = self.odds > self._detection.least_birth[detections.detector]
        (columns,) = (is_strong & (found.rows < 0)).nonzero()
        if len(columns) and model.has_strays:
            columns = columns[~model.strays(beliefs.states, _just_missed(beliefs), columns)]
        if not len(columns):
            return beliefs
        odds = self._odds.take(columns, 0)
        types = normalised(odds)
        states = self._sensor.space.start(model.measure(columns, types), types)
        rows = np.arange(len(columns))  # the newborn of each detection
        is_mixed = detections.scan[columns[0]] != detections.scan[columns[-1]]
        if is_mixed and (leaders := self._join(columns, odds, states)) is not None:
            kept, rows = np.unique(leaders, return_inverse=True)
            odds, states, order = odds.take(kept, 0), states.take(kept), rows.argsort(kind="stable")
            types, rows, columns = normalised(odds), rows[order], columns[order]

        totals, count = row_sums(odds), beliefs.counts.shape[2]
        born = Beliefs.new(serials.take(len(odds)), totals / (1 + totals), types, states, count)
        born.counts[rows, HITS, detections.detector[columns]] = 1.0
        born.counts[:, CHANCES, detections.detectors] = 1.0
        self._scores.remember(born, Groups(rows), columns)
        found.rows[columns], found.outcomes[columns] = len(beliefs) + rows, STARTED
        return beliefs.joined(born)

    def _join(self, columns: Ints, odds: Floats, states: States) -> Ints | None:
        """Make one newborn of several detectors' detections of one object, strongest first.

        Returns each newborn's leader, whose row of `odds` and of `states` then stands for both, or
        None if all stand alone.
        """
        pairs = self._model.compare(states, normalised(odds), np.zeros(len(odds), bool))
        scans = self._model.detections.scan[columns]
        newborn_of = np.full(len(self.odds), -1)
        newborn_of[columns] = np.arange(len(columns))
        others = newborn_of[pairs.columns]
        (across,) = ((others >= 0) & (scans[others] != scans[pairs.rows])).nonzero()
        strengths = self.odds[columns[pairs.rows[across]]]

        leaders, joined = np.arange(len(columns)), []
        scans_of = [{scan} for scan in scans.tolist()]  # empty once it has joined another
        order = np.lexsort((-pairs.likelihoods[across], pairs.rows[across], -strengths))
        for pair in across[order].tolist():
            leader, joiner = pairs.rows[pair], others[pair]
            is_free = len(scans_of[joiner]) == 1 and not scans_of[joiner] & scans_of[leader]
            if not (is_free and scans_of[leader]):
                continue
            together = odds[leader] * self._gains[columns[joiner]] * pairs.likelihoods[pair]
            if together.sum() > odds[leader].sum() * (1 + odds[joiner].sum()):  # than apart
                odds[leader] = together * min(1.0, _MOST_ODDS / together.sum())
                scans_of[leader] |= scans_of[joiner]
                scans_of[joiner], leaders[joiner] = set(), leader
                joined.append(pair)
        if not joined:
            return None
        pairs = pairs.take(np.sort(joined))
        self._sensor.space.update(states, Groups(pairs.rows), pairs.measurements)
        return leaders


def _just_missed(beliefs: Beliefs) -> Ints:
    is_known = row_sums(beliefs.counts[:, HITS]) > _LEAST_HITS
    return (is_known & (beliefs.unseen > 0) & (beliefs.unseen < _STRAY_TIME)).nonzero()[0]
