"""Do a sensor's velocities agree with how its detections move?

Drivers send zeros as placeholders, km/h, or velocities relative to a moving sensor. Tracks cannot
show that, because a wrong velocity breaks them. So detections that line up from scan to scan are
chained, and each chain's travel is compared with the sum of its reported velocities.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.matrices import determinant, squared_distances
from ntype_phd_ros.core.rows import Table

_CHAIN_TIME, _LEAST_STEPS = 0.5, 3  # seconds and steps, after which a chain is judged
_GATE = 16.0  # squared standard deviations
_GROSS = 0.3  # of the travel; a smaller error is a matter for `velocity_noise`
_LEAST_CHAINS, _MEMORY_CHAINS = 3.0, 20.0
_TO_DISTRUST, _TO_TRUST = 0.7, 0.3  # shares of the chains that disagree


@dataclass
class _Chains(Table):
    ends: Floats  # [n, 2]
    last_velocities: Floats  # [n, 2] over the last step, by the positions
    travels: Floats  # [n, 2]
    reported: Floats  # [n, 2] the travel by the reported velocities
    times: Floats
    steps: Floats


class VelocityCheck:
    def __init__(self) -> None:
        self.disagrees = False
        self.has_only_zeros = True
        self.agreeing = self.disagreeing = 0.0  # fading counts of the chains that move
        self._chains: _Chains | None = None
        self._time = 0.0

    def add(self, time: float, z: Floats, variances: Floats, v: Floats, V: Floats) -> None:
        """Take positions z [m, 2] with their variances [m], and velocities v with their noise V."""
        self.has_only_zeros &= not np.count_nonzero(v)
        old, dt, count = self._chains, time - self._time, len(z)
        new = _Chains(z, *np.zeros((3, count, 2)), *np.zeros((2, count)))
        self._chains, self._time = new, time
        if old is None or dt <= 0 or not (len(old) and count):
            return
        distances, before = cKDTree(old.ends + dt * old.last_velocities).query(z)
        old = old.take(before)
        # Two noisy points lead to a third with the weights 1, -2 and 1.
        goes_on = (old.steps == 0) | (distances**2 < _GATE * 6 * variances)
        goes_on &= np.bincount(before, goes_on)[before] == 1
        kept, steps = goes_on[:, None], z - old.ends
        new.last_velocities, new.travels = kept * steps / dt, kept * (old.travels + steps)
        new.reported = kept * (old.reported + v * dt)
        new.times, new.steps = goes_on * (old.times + dt), goes_on * (old.steps + 1)
        if (is_due := (new.times > _CHAIN_TIME) & (new.steps >= _LEAST_STEPS)).any():
            self._judge(new.where(is_due), variances[is_due], V[is_due])
            new.travels[is_due] = new.reported[is_due] = new.times[is_due] = 0.0

    def _judge(self, chains: _Chains, variances: Floats, V: Floats) -> None:
        S = 2 * variances[:, None, None] * np.eye(2) + V * chains.times[:, None, None] ** 2
        travels, reported, errors = (
            squared_distances(vectors, S, determinant(S))
            for vectors in (chains.travels, chains.reported, chains.travels - chains.reported)
        )
        motion = np.maximum(travels, reported)
        moves, is_wrong = motion > _GATE, errors > np.maximum(_GATE / 2, _GROSS**2 * motion)
        kept = 1 / (1 + moves.sum() / _MEMORY_CHAINS)
        self.agreeing = kept * self.agreeing + (moves & ~is_wrong).sum()
        self.disagreeing = kept * self.disagreeing + (moves & is_wrong).sum()
        if (total := self.agreeing + self.disagreeing) >= _LEAST_CHAINS:
            bar = _TO_TRUST if self.disagrees else _TO_DISTRUST
            self.disagrees = bool(self.disagreeing > bar * total)
