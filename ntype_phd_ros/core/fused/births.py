"""New objects for the detections that no known object explains."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.fused.contracts import Reading, States
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.objects import Objects, new_objects
from ntype_phd_ros.core.fused.onlooker import Onlooker
from ntype_phd_ros.core.fused.scores import Scores
from ntype_phd_ros.core.rows import Groups, normalised, row_products, row_sums

_MAX_ODDS = 1e12


class Births:
    """For each detection, the odds that it is the first sight of each type, against clutter."""

    def __init__(
        self, undetected: Floats, batch: Batch, reading: Reading, scores: Scores, model: Model
    ) -> None:
        """`undetected` [T] is the density of the objects that were never yet seen."""
        assert reading.start is not None
        self._start = reading.start
        self._batch, self._reading, self._scores, self._model = batch, reading, scores, model
        seen = model.mean_probability.take(batch.detectors, 0)  # p   [S, T]
        # What a detection does to the odds, against its detector having missed: p / (1 - p) L / κ
        self._gains = (seen / (1 - seen)).take(batch.scan, 0) * scores.ratios
        self._gains /= reading.clutter_density[:, None]
        self._odds = self._gains * (undetected * row_products((1 - seen).T))  # e   [m, T]
        self._totals = row_sums(self._odds)
        self.alternatives = 1 + self._totals  # a   [m]

    def bear(self, taken: Ints, onlooker: Onlooker | None = None) -> Objects | None:
        """Return the newborns for the detections that are not `taken`, if there are any."""
        batch, model = self._batch, self._model
        is_born = self._totals > model.least_birth[batch.detector]
        is_born[taken] = False
        (columns,) = is_born.nonzero()
        if not len(columns):
            return None
        odds = self._odds.take(columns, 0)
        states = self._start(columns, normalised(odds))
        rows = np.arange(len(columns))  # the newborn of each detection
        if batch.scan[columns[0]] != batch.scan[columns[-1]]:
            leaders = self._join(columns, odds, states)
            kept, rows = np.unique(leaders, return_inverse=True)
            odds, states = odds.take(kept, 0), states.take(kept)

        totals = row_sums(odds)
        born = new_objects(totals / (1 + totals), normalised(odds), states, len(model.vouches))
        born.hits[rows, batch.detector[columns]] = 1.0
        born.chances[:, batch.detectors] = 1.0
        order = rows.argsort(kind="stable")
        self._scores.remember(born, Groups(rows[order]), columns[order])
        if onlooker:
            onlooker.born(born, rows, columns)
        return born

    def _join(self, columns: Ints, odds: Floats, states: States) -> Ints:
        """Make one newborn of several detectors' detections of one object, best fit first.

        Returns each newborn's leader, whose row of `odds` and of `states` then stands for both.
        """
        candidates = self._reading.gate(states, normalised(odds), np.zeros(len(odds), bool))
        newborn_of = np.full(len(self._batch), -1)
        newborn_of[columns] = np.arange(len(columns))
        scans, others = self._batch.scan[columns], newborn_of[candidates.columns]
        (across,) = ((others >= 0) & (scans[others] != scans[candidates.rows])).nonzero()

        densities = candidates.densities
        leaders, joined = np.arange(len(columns)), []
        scans_of = [{scan} for scan in scans.tolist()]  # empty once it has joined another
        for pair in across[np.argsort(-densities[across], kind="stable")].tolist():
            leader, joiner = candidates.rows[pair], others[pair]
            is_free = len(scans_of[joiner]) == 1 and not scans_of[joiner] & scans_of[leader]
            if not (is_free and scans_of[leader]):
                continue
            together = odds[leader] * self._gains[columns[joiner]] * densities[pair]
            if together.sum() > odds[leader].sum() * (1 + odds[joiner].sum()):  # than apart
                odds[leader] = together * min(1.0, _MAX_ODDS / together.sum())
                scans_of[leader] |= scans_of[joiner]
                scans_of[joiner], leaders[joiner] = set(), leader
                joined.append(pair)
        if joined:
            candidates.correct(np.sort(joined))
        return leaders
