"""Follow each object on the ground back from where the filter found it, to its first detection.

A weak detection starts no object, and a PHD filter publishes none at first sight. But once an
object and its motion are known, the detections that lead up to it can be told from clutter.
"""

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.assignment import assign
from ntype_phd_ros.core.matrices import inverse
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.rows import normalised, row_sums
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.states import POSITION
from ntype_phd_ros.hindsight import dynamics
from ntype_phd_ros.hindsight.dynamics import Measured
from ntype_phd_ros.hindsight.observations import Observations
from ntype_phd_ros.hindsight.pieces import first_states
from ntype_phd_ros.hindsight.windows import Window

_PATIENCE = 2.5  # periods with no detection, after which the search for an object ends
_GATE_SIGMAS = 4.0
_BAR = 3.0  # the odds against clutter that a detection needs
_MISS = 0.3


def extend(window: Window, settings: Settings) -> None:
    """Give the observations that lead up to a likely object to it, in `window.seen`."""
    seen = window.seen
    is_likely = np.isin(seen.owner, seen.owner[seen.existence > settings.extraction_threshold])
    is_new = is_likely & ~np.isin(seen.owner, seen.owner[seen.moment < window.core[0].number])
    if not is_new.any():
        return
    search = _Search(seen.where(is_new), settings)
    bounds = seen.moment.searchsorted([moment.number for moment in window.moments])
    ends = [*bounds[1:], len(seen)]
    for moment, start, end in reversed(list(zip(window.moments, bounds, ends, strict=True))):
        if moment.number < window.core[0].number:
            break
        free = start + (~is_likely[start:end] & seen.has_range[start:end]).nonzero()[0]
        if len(free):
            objects, rows = search.take(moment.time, seen, free)
            seen.owner[rows] = search.owners[objects]
            seen.existence[rows] = search.existence[objects]
            seen.types[rows] = search.types[objects]


class _Search:
    """A Kalman filter for each object, which runs backwards from its first observation."""

    def __init__(self, seen: Observations, settings: Settings) -> None:
        seen.track = seen.owner
        seen, groups = seen.by_track()
        self.owners, self._rate = groups.keys, settings.rate
        self.types = normalised(groups.sum(seen.types))
        # They add nothing to what is known of whether it is real.
        self.existence = np.sqrt(groups.sum(seen.existence**2) / np.bincount(groups.of_row))
        self._times = seen.time[groups.starts]
        self._drifts = dynamics.of_ground_positions(settings, self.types)
        self._x, self._P = first_states(
            seen,
            groups,
            self._drifts.take(groups.of_row),
            Measured(seen.position, seen.position_precision),
            Measured(seen.velocity, seen.velocity_precision),
        )

    def take(self, time: float, seen: Observations, free: Ints) -> tuple[Ints, Ints]:
        """Return objects and the observations that they take, of the `free` ones at this time."""
        periods = (self._times - time) * self._rate
        (live,) = ((periods > 0) & (periods < _PATIENCE)).nonzero()
        if not len(live):
            return live, live
        F, Q = self._drifts.take(live).motion(self._times[live] - time)
        x, P = kalman.predict(self._x[live], self._P[live], F, Q)
        noises = inverse(seen.position_precision[free])
        reach = _GATE_SIGMAS * np.sqrt(_traces(P) + np.median(_traces(noises)))
        a, b = near_pairs(x[:, POSITION], reach, seen.position[free])
        y = seen.position[free[b]] - x[a, POSITION]
        odds = kalman.likelihoods(y, P[a, POSITION, POSITION] + noises[b], 0.0) * seen.odds[free[b]]
        odds *= row_sums(self.types[live[a]] * seen.types[free[b]])
        odds *= _MISS ** np.maximum(periods[live[a]] - 1, 0)
        if not (good := odds > _BAR).any():
            return live[:0], live[:0]
        costs, shape = -np.log(odds[good] / _BAR), (len(live), len(free))
        a, b = assign(a[good], b[good], costs, shape, unmatched=0.0)
        y = seen.position[free[b]] - x[a, POSITION]
        self._x[live[a]], self._P[live[a]] = kalman.update(x[a], P[a], y, POSITION, noises[b])
        self._times[live[a]] = time
        return live[a], free[b]


def _traces(covariances: Floats) -> Floats:
    return covariances[:, 0, 0] + covariances[:, 1, 1]
