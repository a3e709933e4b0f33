"""Distances between two sets of points at one instant.

OSPA: Schuhmacher, Vo and Vo, 2008. GOSPA, with alpha = 2: Rahmathullah, García-Fernández and
Svensson, 2017. Costs are in units of the cut-off, so that no order can overflow.

Above order 1, Stone Soup's OSPA can be a little higher, because it pairs by distance and not by its
power.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.scoring.matching import cheapest_matching

_DENSE_LIMIT = 40_000  # distances; up to here, to compute them all is quicker than to search
_FIRST_NEIGHBOURS = 8


def ospa(truth: Floats, tracks: Floats, order: float, cutoff: float) -> float:
    larger = max(len(truth), len(tracks))
    if larger == 0:
        return 0.0
    costs = _best_costs(truth, tracks, order, cutoff)
    return cutoff * float((costs.sum() + larger - len(costs)) / larger) ** (1 / order)


def gospa(
    truth: Floats, tracks: Floats, order: float, cutoff: float
) -> tuple[float, float, float, float]:
    """Return the distance, then the localisation, missed and false parts of its `order`th power."""
    costs = _best_costs(truth, tracks, order, cutoff)
    paired = costs[costs < 1]
    localisation = float(paired.sum())
    missed, false = ((len(points) - len(paired)) / 2 for points in (truth, tracks))
    total = cutoff * (localisation + missed + false) ** (1 / order)
    scale = cutoff**order
    return total, localisation * scale, missed * scale, false * scale


def with_types(points: Floats, types: Ints, cutoff: float) -> Floats:
    """Add an axis that puts the points of other types beyond the cut-off."""
    return np.column_stack([points, 2 * cutoff * types])


def nearest_pairs(distances: Floats, gate: float) -> tuple[Ints, Ints]:
    """Return the pairs that OSPA makes with the gate as its cut-off."""
    rows, columns = linear_sum_assignment(np.minimum(distances, gate))
    kept = distances[rows, columns] <= gate
    return rows[kept], columns[kept]


def _best_costs(truth: Floats, tracks: Floats, order: float, cutoff: float) -> Floats:
    """Return the cost of each point of the smaller set, in the cheapest pairing."""

    def cost(distances: Floats) -> Floats:
        return np.minimum(distances / cutoff, 1.0) ** order

    if len(truth) * len(tracks) <= _DENSE_LIMIT:
        costs = cost(cdist(truth, tracks))
        return costs[linear_sum_assignment(costs)]
    few, many = sorted((truth, tracks), key=len)
    tree = cKDTree(many)
    distances, nearest = tree.query(few, _FIRST_NEIGHBOURS, distance_upper_bound=cutoff)
    costs = cost(distances)

    @cache
    def neighbours(row: int, count: int) -> list[tuple[float, int]]:
        found = distances[row], nearest[row]
        if count > _FIRST_NEIGHBOURS:
            found = tree.query(few[row], count, distance_upper_bound=cutoff)
        return list(zip(cost(found[0]).tolist(), found[1].tolist(), strict=True))

    def choices(row: int) -> Iterator[tuple[float, int]]:
        """The cut-off may take in hundreds of points, so look only as far as is asked.

        Each wider search starts again at the nearest, as it may put equals in another order.
        """
        count = _FIRST_NEIGHBOURS
        while True:
            for choice in neighbours(row, count):
                if choice[0] >= 1:
                    return
                yield choice
            count *= 4

    return cheapest_matching(nearest[:, 0], costs[:, 0], choices, len(many), unmatched=1.0)[1]
