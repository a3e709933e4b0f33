"""The Gaussian mixtures of all types in one batch, and their merging (the paper's Algorithm 2)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.pairs import all_near_pairs
from ntype_phd_ros.core.phd import gaussians
from ntype_phd_ros.core.phd.gaussians import COVARIANCE, MEAN, POSITION, ROWS

MISSED = -1
# Pairs are measured in blocks that stay in the processor's cache.
_BLOCK = 2048
_ROW_NUMBERS = np.arange(ROWS)[:, None]
_LEFT, _RIGHT = np.divmod(np.arange(16), 4)


class Mixture(NamedTuple):
    weights: Floats  # [n]
    types: Ints  # [n]
    moments: Floats  # [20, n], see `gaussians`
    sources: Ints  # [n] the detection that last updated each component, or MISSED

    @classmethod
    def empty(cls) -> Mixture:
        none = np.empty(0, dtype=np.int64)
        return cls(np.empty(0), none, np.empty((ROWS, 0)), none)

    def take(self, rows: Ints) -> Mixture:
        moments = self.moments.take(rows, axis=1)
        return Mixture(self.weights[rows], self.types[rows], moments, self.sources[rows])

    def joined(self, other: Mixture) -> Mixture:
        return Mixture(*(np.concatenate(both, axis=-1) for both in zip(self, other, strict=True)))

    def heaviest_first(self) -> Mixture:
        return self.take((-self.weights).argsort(kind="stable"))

    def capped(self, limit: int) -> Mixture:
        """Keep the heaviest `limit` components of each type."""
        if len(self.weights) <= limit:
            return self
        order = np.lexsort((-self.weights, self.types))
        types = self.types[order]
        return self.take(np.sort(order[np.arange(len(types)) - types.searchsorted(types) < limit]))


def merge(mixture: Mixture, groups: Ints, threshold: float) -> tuple[Mixture, Ints]:
    """Merge greedily within each of `groups` [n], matching moments. The heaviest must be first.

    Returns the merged mixture, and for each given component the one that it went into.
    """
    weights, types, moments, sources = mixture
    if not len(weights):
        return mixture, groups
    owners = _owners(moments, groups, threshold)
    leaders = (owners == np.arange(len(owners))).nonzero()[0]
    count = len(leaders)
    clusters = leaders.searchsorted(owners)
    totals = _sums(clusters, weights)

    # Moments are taken about each leader, so that map coordinates lose no precision.
    origins = moments[MEAN].take(leaders, axis=1)
    terms = moments.copy()
    terms[MEAN] -= origins.take(clusters, axis=1)
    terms[COVARIANCE] += _outer(terms[MEAN])
    terms *= weights / totals[clusters]
    sums = _sums((_ROW_NUMBERS * count + clusters).ravel(), terms.ravel())
    merged = sums.reshape(ROWS, count).take(gaussians.SYMMETRIC, axis=0)
    merged[COVARIANCE] -= _outer(merged[MEAN])
    merged[MEAN] += origins

    # Written lightest first, so that the heaviest updated member names the source.
    updated = (sources != MISSED).nonzero()[0][::-1]
    merged_sources = sources[leaders]
    merged_sources[clusters[updated]] = sources[updated]
    return Mixture(totals, types[leaders], merged, merged_sources), clusters


def _sums(bins: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(bins, values), dtype=float)


def _outer(vectors: Floats) -> Floats:
    return vectors.take(_LEFT, axis=0) * vectors.take(_RIGHT, axis=0)


def _owners(moments: Floats, groups: Ints, threshold: float) -> Ints:
    """Return the leader of each component: the heaviest one in its reach that is not itself led.

    In a crowd there are too many pairs to list. Then only the heaviest few may lead in each pass,
    which gives the same result, since the greedy rule takes leaders in order of weight.
    """
    owners = np.arange(len(groups))
    # The distance in position never exceeds the distance in the whole state.
    radii = np.sqrt(threshold * gaussians.position_spread(moments))
    positions = moments[POSITION].T.copy()
    unsettled = owners.copy()
    eligible = len(unsettled)
    while True:
        pairs = all_near_pairs(positions, radii, positions[:eligible])
        if pairs is None:
            eligible = max(eligible // 8, 1)
            continue
        rows, columns = unsettled[pairs[0]], unsettled[pairs[1]]
        may_lead = ((columns < rows) & (groups[rows] == groups[columns])).nonzero()[0]
        rows, columns = rows[may_lead], columns[may_lead]
        led: dict[int, int] = {}
        for start in range(0, len(rows), _BLOCK):
            block = slice(start, start + _BLOCK)
            for row, column in _in_reach(moments, rows[block], columns[block], threshold):
                if row not in led and column not in led:
                    led[row] = column
        owners[list(led)] = list(led.values())
        if eligible >= len(unsettled):
            return owners
        left = eligible + (owners[unsettled[eligible:]] == unsettled[eligible:]).nonzero()[0]
        unsettled, positions, radii = unsettled[left], positions[left], radii[left]
        eligible *= 2


def _in_reach(moments: Floats, rows: Ints, columns: Ints, threshold: float) -> zip[tuple[int, int]]:
    """Return the pairs that are within `threshold`, measured in the covariance of the row."""
    differences = moments.take(rows, axis=1)
    differences[MEAN] -= moments[MEAN].take(columns, axis=1)
    near = gaussians.distances(differences)[0] <= threshold
    return zip(rows[near].tolist(), columns[near].tolist(), strict=True)
