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
        if sensor.is_joint:  # Which of the other scans would see it depends on where it is.
            self._p, self._undetected = p, undetected
            self._odds = self._gains * undetected * (1 - p).take(detections.scan, 0)
            self._odds *= model.birth_areas()[:, None]
        if model.reliability is not None:  # But it can still start what only it sees.
            needed = _MARGIN * detection.least_birth[detections.detector] / row_sums(self._odds)
            self._odds *= np.clip(needed, model.reliability[detections.scan], 1.0)[:, None]
        if model.leaders is not None:
            self._odds[model.leaders != np.arange(len(detections))] = 0.0
        self.odds = row_sums(self._odds)

    def add_to(self, beliefs: Beliefs, found: Association, serials: IdSource) -> Beliefs:
        """Start objects on the detections that nothing took, and note that in `found`."""
        model, detections = self._model, self._model.detections
        is_joint = self._sensor.is_joint  # Then a weak detection may yet bear out another.
        least = self._detection.least_birth[detections.detector] * (not is_joint)
        (columns,) = ((self.odds > least) & (found.rows < 0)).nonzero()
        if len(columns) and model.has_strays:
            columns = columns[~model.strays(beliefs.states, _just_missed(beliefs), columns)]
        if not len(columns):
            return beliefs
        start = self._together(columns) if is_joint else self._one_by_one(columns)
        rows, columns, odds, states = start
        if not len(rows):
            return beliefs
        types = normalised(odds)
        totals, count = row_sums(odds), beliefs.counts.shape[2]
        born = Beliefs.new(serials.take(len(odds)), totals / (1 + totals), types, states, count)
        born.counts[rows, HITS, detections.detector[columns]] = 1.0
        born.counts[:, CHANCES, detections.detectors] = 1.0
        self._scores.remember(born, Groups(rows), columns)
        found.rows[columns], found.outcomes[columns] = len(beliefs) + rows, STARTED
        return beliefs.joined(born)

    def _one_by_one(self, columns: Ints) -> tuple[Ints, Ints, Floats, States]:
        """Return the newborn of each detection and that detection, and their odds and states."""
        odds, scans = self._odds.take(columns, 0), self._model.detections.scan
        types = normalised(odds)
        states = self._sensor.space.start(self._model.measure(columns, types), types)
        is_mixed = scans[columns[0]] != scans[columns[-1]]
        if not is_mixed or (leaders := self._join(columns, odds, states)) is None:
            return np.arange(len(columns)), columns, odds, states
        kept, rows = np.unique(leaders, return_inverse=True)
        order = rows.argsort(kind="stable")
        return rows[order], columns[order], odds.take(kept, 0), states.take(kept)

    def _together(self, columns: Ints) -> tuple[Ints, Ints, Floats, States]:
        """The same, where the sensor finds which detections belong together."""
        own = columns, self._gains, self._p, self._undetected
        rows, columns, odds, measured = self._model.newborns(*own)
        totals = row_sums(odds)
        is_kept = totals > self._detection.least_existence
        odds = odds[is_kept] * np.minimum(_MOST_ODDS / totals[is_kept], 1.0)[:, None]
        states = self._sensor.space.start(measured.where(is_kept), normalised(odds))
        return (is_kept.cumsum() - 1)[rows[is_kept[rows]]], columns[is_kept[rows]], odds, states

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
