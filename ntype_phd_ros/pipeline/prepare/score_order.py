"""Notices scores where higher is worse: such detections seldom line up with earlier ones."""

from collections import defaultdict, deque

import numpy as np
from scipy.spatial import cKDTree

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.pipeline.ledger import Ledger

_ENOUGH, _GIVE_UP = 90, 700  # detections
_WORSE = 5.0  # times the misfit of the lowest quarter of the scores, for the highest


class ScoreOrder:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._earlier: defaultdict[str, deque[Floats]] = defaultdict(lambda: deque(maxlen=2))
        self._samples: defaultdict[str, Floats] = defaultdict(lambda: np.empty((0, 2)))

    def is_open(self, name: str) -> bool:
        return len(self._samples[name]) < _GIVE_UP

    def see(self, name: str, positions: Floats, scores: Floats) -> None:
        """Take a scan's finite positions [n, 2] and their scores, before `min_score`."""
        earlier, sample = self._earlier[name], self._samples[name]
        if not len(scores):
            return
        if len(earlier) == 2:
            first, second = earlier
            ahead = 2 * second - first[cKDTree(first).query(second)[1]]
            new = np.column_stack([scores, cKDTree(ahead).query(positions)[0]])
            self._samples[name] = np.vstack([sample, new[np.isfinite(scores)]])
            if len(self._samples[name]) // _ENOUGH > len(sample) // _ENOUGH:
                self._judge(name, *self._samples[name].T)
        earlier.append(positions)

    def _judge(self, name: str, scores: Floats, misfits: Floats) -> None:
        low, high = np.quantile(scores, [1 / 4, 3 / 4])
        of_low, of_high = np.median(misfits[scores <= low]), np.median(misfits[scores >= high])
        if of_high > _WORSE * of_low > 0:
            self._ledger.warn_once(
                ("score order", name),
                f"the detections of {name} with high scores look like clutter, and those with low "
                "scores like objects. A higher score must be better: if these are costs, "
                "distances or uncertainties, negate them",
            )
