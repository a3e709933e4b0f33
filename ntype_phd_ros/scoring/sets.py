"""Distances between two sets of points at one instant.

OSPA: Schuhmacher, Vo and Vo, 2008. GOSPA, with alpha = 2: Rahmathullah, García-Fernández and
Svensson, 2017. Costs are in units of the cut-off, so that no order can overflow.

Above order 1, Stone Soup's OSPA can be a little higher, because it pairs by distance and not by its
power.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.scoring.matching import cheapest_matching

_DENSE_LIMIT = 40_000  # distances; up to here, to compute them all is quicker than to search


def ospa(costs: Floats, counts: tuple[int, int], order: float, cutoff: float) -> float:
    """Take the `best_costs`, and the number of true objects and of tracks."""
    larger = max(counts)
    if larger == 0:
        return 0.0
    return cutoff * float((costs.sum() + larger - len(costs)) / larger) ** (1 / order)


def gospa(
    costs: Floats, counts: tuple[int, int], order: float, cutoff: float
) -> tuple[float, float, float, float]:
    """Return the distance, then the localisation, missed and false parts of its `order`th power."""
    paired = costs[costs < 1]
    localisation = float(paired.sum())
    missed, false = ((count - len(paired)) / 2 for count in counts)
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


def best_costs(truth: Floats, tracks: Floats, order: float, cutoff: float) -> Floats:
    """Return the cost of each point of the smaller set, in the cheapest pairing."""

    def cost(distances: Floats) -> Floats:
        return np.minimum(distances / cutoff, 1.0) ** order

    if len(truth) * len(tracks) <= _DENSE_LIMIT:
        costs = cost(cdist(truth, tracks))
        return costs[linear_sum_assignment(costs)]
    few, many = sorted((truth, tracks), key=len)
    axis = np.ptp(many[:, :2], axis=0).argmax()
    many = many[many[:, axis].argsort()]
    along, numbers = many[:, axis].copy(), np.arange(len(many))

    def choices(row: int, limit: float) -> tuple[Floats, Ints]:
        """Return a strip across the scene, which holds all points that are near enough."""
        reach, middle = cutoff * min(max(limit, 0), 1) ** (1 / order), few[row, axis]
        strip = slice(
            along.searchsorted(middle - reach), along.searchsorted(middle + reach, "right")
        )
        return cost(cdist(few[row : row + 1], many[strip])[0]), numbers[strip]

    distances, nearest = cKDTree(many).query(few)
    return cheapest_matching(nearest, cost(distances), choices, len(many), unmatched=1.0)[1]
