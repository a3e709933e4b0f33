"""The things that the filter holds, as arrays with one row for each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints

# Columns of `scalars`, which share one array because each array costs time in every step.
AGE = 0  # seconds since birth
UNSEEN = 1  # seconds since the last detection
HIDDEN = 2  # probability that no detector can see it
IN_VIEW = 3  # 0 once it has left every detector's field of view
Z, YAW, Z_VARIANCE, YAW_VARIANCE = 4, 5, 6, 7
LAST_YAW = 8  # as detected
YAW_SCATTER = 9  # fading mean square of jumps in the detected yaw too large to be turning
YAW_AGREEMENT = 10  # from 1, if detections point the way that YAW does, to -1

_BLANK_SCALARS = np.zeros((1, 11))
_BLANK_SCALARS[0, [IN_VIEW, Z_VARIANCE, YAW_VARIANCE, LAST_YAW]] = 1.0, 1e18, 1e18, np.nan


@dataclass
class Components:
    weights: Floats  # [n, T]; a row's sum, the presence, is the probability that a thing is there
    means: Floats  # [n, 4] x, y, vx, vy
    covariances: Floats  # [n, 4, 4]
    counts: Floats  # [n, 2, D] fading counts of each detector's hits, and of its chances
    sizes: Floats  # [n, 2, T, 3] under each type: mean log size times precision, and precision
    scores: Floats  # [n, 3, T] fading sums of `Measurements.score_terms`
    shown_types: Floats  # [n, T] type probabilities as last published, or zeros
    scalars: Floats  # [n, 11]
    ids: Ints  # [n], 0 until first published

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Ints) -> Components:
        return Components(*[array.take(rows, 0) for array in vars(self).values()])

    def joined(self, other: Components) -> Components:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Components(*map(np.concatenate, pairs))


def blank_components(count: int, detectors: int, types: int) -> Components:
    return Components(
        weights=np.zeros((count, types)),
        means=np.zeros((count, 4)),
        covariances=np.zeros((count, 4, 4)),
        counts=np.zeros((count, 2, detectors)),
        sizes=np.zeros((count, 2, types, 3)),
        scores=np.zeros((count, 3, types)),
        shown_types=np.zeros((count, types)),
        scalars=_BLANK_SCALARS.repeat(count, 0),
        ids=np.zeros(count, dtype=np.int64),
    )
