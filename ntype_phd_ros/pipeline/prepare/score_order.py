"""Notices scores where higher is worse: such detections seldom line up with earlier ones."""

from collections import Counter, defaultdict, deque

import numpy as np
from scipy.spatial import cKDTree

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.pipeline.ledger import Ledger

_ENOUGH, _GIVE_UP = 90, 700  # detections
_RARE = 0.2  # of the commonest class; such a one may hold nothing but clutter
_WORSE = 5.0  # times the misfit of the lowest quarter of the scores, for the highest


class ScoreOrder:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._counts: Counter[str] = Counter()
        self._earlier: defaultdict[str, deque[Floats]] = defaultdict(lambda: deque(maxlen=2))
        self._samples: defaultdict[str, Floats] = defaultdict(lambda: np.empty((0, 2)))

    def see(self, name: str, positions: Floats, scores: Floats, rows: Mask) -> None:
        """Take the `rows` of a scan whose positions are finite, before `min_score`."""
        earlier, sample, count = self._earlier[name], self._samples[name], np.count_nonzero(rows)
        self._counts[name] += int(count)
        if not count or len(sample) > _GIVE_UP:
            return
        positions, scores = positions[rows, :2], scores[rows]
        if len(earlier) == 2 and (is_scored := np.isfinite(scores)).any():
            first, second = earlier
            ahead = 2 * second - first[cKDTree(first).query(second)[1]]
            new = np.column_stack([scores, cKDTree(ahead).query(positions)[0]])
            self._samples[name] = np.vstack([sample, new[is_scored]])
            if len(self._samples[name]) // _ENOUGH > len(sample) // _ENOUGH:
                self._judge(name, *self._samples[name].T)
        earlier.append(positions)

    def _judge(self, name: str, scores: Floats, misfits: Floats) -> None:
        low, high = np.quantile(scores, [1 / 4, 3 / 4])
        of_low, of_high = np.median(misfits[scores <= low]), np.median(misfits[scores >= high])
        is_common = self._counts[name] > _RARE * max(self._counts.values())
        if is_common and of_high > _WORSE * of_low > 0:
            self._ledger.warn_once(
                ("score order", name),
                f"the detections of {name} with high scores look like clutter, and those with low "
                "scores like objects. A higher score must be better: if these are costs, "
                "distances or uncertainties, negate them",
            )
