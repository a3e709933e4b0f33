"""New components for the detections that no component explains."""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.fused.candidates import position_noises
from ntype_phd_ros.core.fused.components import Components, blank_components
from ntype_phd_ros.core.fused.measurements import Measurements
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.rows import row_sums
from ntype_phd_ros.core.pairs import near_pairs

_SAME_OBJECT_SIGMAS = 3.5
_MAX_ODDS = 1e12


class Births:
    """For each detection, the odds that it is the first sight of each type, against clutter."""

    def __init__(self, undetected: Floats, measurements: Measurements, model: Model) -> None:
        self._measurements, self._model = measurements, model
        tables = measurements.tables
        # What this detection does to the odds, against its detector having missed.
        ratios = np.exp(measurements.log_score_ratios) / measurements.clutter_density[:, None]
        self._gains = tables.hit_odds.take(measurements.scan, 0) * ratios
        self._odds = self._gains * (undetected * tables.all_miss)  # [m, T]
        self._totals = row_sums(self._odds)
        self.alternatives = 1 + self._totals

    def bear(self, unclaimed: Floats) -> tuple[Components, Ints, Ints]:
        """Return newborns for what is `unclaimed` [m], with the pairs of newborn and detection."""
        measurements, model = self._measurements, self._model
        columns = (self._totals * unclaimed > model.min_presence).nonzero()[0]
        unclaimed, detectors = unclaimed[columns], measurements.detector[columns]
        odds = self._odds.take(columns, 0)
        types = odds / self._totals[columns, None]
        odds *= unclaimed[:, None]
        variances = row_sums(types * model.position_variance.take(detectors, 0))
        noises = position_noises(measurements, columns, variances)
        positions = measurements.xy.take(columns, 0)
        rows = np.arange(len(columns))
        leaders = self._join(columns, unclaimed, odds, positions, noises)
        if leaders is not None:
            first, rows = np.unique(leaders, return_inverse=True)
            odds, positions, noises = odds[first], positions[first], noises[first]
            order = rows.argsort(kind="stable")
            rows, columns, detectors = rows[order], columns[order], detectors[order]

        born = blank_components(len(odds), *model.size_precision.shape)
        totals = row_sums(odds)
        born.weights = odds / (1 + totals)[:, None]
        born.means[:, :2] = positions
        entries = born.covariances.reshape(-1, 16)
        entries[:, 0], entries[:, 5] = noises[:, 0], noises[:, 2]
        entries[:, 1] = entries[:, 4] = noises[:, 1]
        entries[:, 10] = entries[:, 15] = odds.dot(model.birth_velocity_variance) / totals
        born.counts[rows, 0, detectors] = 1.0
        born.counts[:, 1] = measurements.tables.looked
        return born, rows, columns

    def _join(
        self, columns: Ints, unclaimed: Floats, odds: Floats, positions: Floats, noises: Floats
    ) -> Ints | None:
        """Make one newborn of detections of one object by several detectors, nearest first.

        Changes the leaders' rows of `odds`, `positions` and `noises`, and returns each
        detection's leader, or None if all stand alone.
        """
        scans = self._measurements.scan[columns]
        if not len(scans) or scans[0] == scans[-1]:
            return None
        variances = (noises[:, 0] + noises[:, 2]) / 2
        one, other = near_pairs(positions, _SAME_OBJECT_SIGMAS * np.sqrt(2 * variances), positions)
        across = (scans[one] != scans[other]).nonzero()[0]
        if not len(across):
            return None
        one, other = one[across], other[across]
        distances = ((positions[one] - positions[other]) ** 2).sum(axis=1)
        order = distances.argsort(kind="stable")
        leaders = list(range(len(columns)))
        taken = [{scan} for scan in scans.tolist()]
        for member, joiner in zip(one[order].tolist(), other[order].tolist(), strict=True):
            leader = leaders[member]
            if len(taken[joiner]) != 1 or taken[joiner] & taken[leader]:
                continue
            offset = positions[joiner] - positions[leader]
            variance = variances[leader] + variances[joiner]
            density = math.exp(-0.5 * (offset @ offset) / variance) / (2 * math.pi * variance)
            together = odds[leader] * self._gains[columns[joiner]] * (density * unclaimed[joiner])
            if together.sum() <= odds[leader].sum() * (1 + odds[joiner].sum()):
                continue
            odds[leader] = together * min(1.0, _MAX_ODDS / together.sum())
            gain = variances[leader] / variance
            positions[leader] += gain * offset
            noises[leader] *= 1 - gain
            variances[leader] *= 1 - gain
            leaders[joiner] = leader
            taken[leader] |= taken[joiner]
            taken[joiner] = set()
        return np.array(leaders) if any(not scans for scans in taken) else None
