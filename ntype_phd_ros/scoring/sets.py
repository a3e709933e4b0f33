"""Distances between two sets at one instant, from the distances [truth, tracks] of their members.

OSPA: Schuhmacher, Vo and Vo, 2008. GOSPA, with alpha = 2: Rahmathullah, García-Fernández and
Svensson, 2017. Costs are in units of the cut-off, so that no order can overflow.

Above order 1, Stone Soup's OSPA can be a little higher, because it pairs by distance and not by its
power.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ntype_phd_ros.core.arrays import Floats, Ints


def ospa(distances: Floats, order: float, cutoff: float) -> float:
    larger = max(distances.shape)
    if larger == 0:
        return 0.0
    costs = _best_costs(distances, order, cutoff)
    return cutoff * float((costs.sum() + larger - len(costs)) / larger) ** (1 / order)


def gospa(distances: Floats, order: float, cutoff: float) -> tuple[float, float, float, float]:
    """Return the distance, then the localisation, missed and false parts of its `order`th power."""
    costs = _best_costs(distances, order, cutoff)
    paired = costs[costs < 1]
    localisation = float(paired.sum())
    missed, false = ((count - len(paired)) / 2 for count in distances.shape)
    total = cutoff * (localisation + missed + false) ** (1 / order)
    scale = cutoff**order
    return total, localisation * scale, missed * scale, false * scale


def most_pairs(distances: Floats, gate: float) -> tuple[Ints, Ints]:
    """Return as many pairs within the gate as can be made, and of those the nearest."""
    allowed = distances <= gate
    rows, columns = linear_sum_assignment(
        np.where(allowed, distances / gate, min(distances.shape) + 1)
    )
    kept = allowed[rows, columns]
    return rows[kept], columns[kept]


def nearest_pairs(distances: Floats, gate: float) -> tuple[Ints, Ints]:
    """Return the pairs that OSPA makes with the gate as its cut-off."""
    rows, columns = linear_sum_assignment(np.minimum(distances, gate))
    kept = distances[rows, columns] <= gate
    return rows[kept], columns[kept]


def _best_costs(distances: Floats, order: float, cutoff: float) -> Floats:
    costs = np.minimum(distances / cutoff, 1.0) ** order
    return costs[linear_sum_assignment(costs)]
