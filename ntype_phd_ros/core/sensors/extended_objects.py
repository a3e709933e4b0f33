"""An object may give several points in one scan, as a person's legs or a boat's bow and mast do.

Points nearer than its extent are one object, unless two objects are known to be there. An `extent`
that is given always holds. The size of the type stands in for it only while most points come in
such groups, because people in a crowd do stand closer than their size.
"""

from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.pairs import Pairs, near_pairs
from ntype_phd_ros.core.rows import Groups, row_sums

_REACH = 0.8  # of its extent, from where an object is expected
_TWIN = 0.5  # of its extent
_MEMORY_POINTS = 200.0


class PointHistory(NamedTuple):
    """Fading sums over a sensor's points."""

    points: float = 1e-9
    close: float = 0.0  # of them had another within the extent
    squares: float = 0.0  # of their distances from their object's centre, on one axis

    def plus(self, count: float, close: float, squares: float) -> "PointHistory":
        kept = min(1.0, _MEMORY_POINTS / self.points)
        return PointHistory(*(kept * np.array(self) + (count, close, squares)))


class Grouping(NamedTuple):
    leaders: Ints | None  # [m] the point that stands for each one's object; None if each does
    centres: Floats  # [m, 2] of that object's points
    variances: Floats  # [m] of that centre, as the points scatter
    history: PointHistory


def grouped(
    detections: Detections,
    given: Floats,
    sizes: Floats,
    objects: Floats,
    variances: Floats,
    history: PointHistory,
) -> Grouping:
    """`given` extents and the types' `sizes` are [m].

    The confirmed `objects` [n, 4] come oldest first, with the `variances` [n] of their velocities.
    """
    points, extents = detections.positions[:, :2], np.where(given > 0, given, sizes)
    one, other = _close_pairs(detections, extents)
    close = len(np.unique(one))
    if 2 * (history.close + close) < history.points + len(points):
        one, other, extents = one[given[one] > 0], other[given[one] > 0], given
    leaders, centres, counts = None, points, np.ones(len(points))
    if extents.any():
        objects = _without_twins(objects, variances, extents.max())
        leaders = _of_known_objects(detections, extents, objects)
        _lead_the_rest(leaders, points, one, other)
        sums, counts = np.zeros(points.shape), counts * np.bincount(leaders)[leaders]
        np.add.at(sums, leaders, points)
        centres = sums[leaders] / counts[:, None]
    history = history.plus(len(points), close, ((points - centres) ** 2).sum() / 2)
    return Grouping(leaders, centres, history.squares / history.points / counts, history)


def _close_pairs(detections: Detections, extents: Floats) -> Pairs:
    points, z, scans = detections.positions[:, :2], detections.positions[:, 2], detections.scan
    one, other = near_pairs(points, extents, points)
    is_close = (one != other) & (scans[one] == scans[other]) & (extents[one] > 0)
    is_close &= ~(np.abs(z[one] - z[other]) > extents[one])
    return one[is_close], other[is_close]


def _without_twins(objects: Floats, variances: Floats, extent: float) -> Floats:
    """Return the places of all but those that move within an older object, as its part does."""
    places = objects[:, :2]
    older, younger = near_pairs(places, np.full(len(places), _TWIN * extent), places)
    squares = row_sums((objects[older, 2:] - objects[younger, 2:]) ** 2)
    is_twin = (older < younger) & (squares < variances[older] + variances[younger])
    return np.delete(places, younger[is_twin], axis=0)


def _of_known_objects(detections: Detections, extents: Floats, objects: Floats) -> Ints:
    """Each object's nearest point in a scan leads those nearest to it. The others get -1."""
    points, leaders = detections.positions[:, :2], np.full(len(detections), -1)
    near, owners = near_pairs(points, _REACH * extents, objects)
    if len(near):
        squares = row_sums((points[near] - objects[owners]) ** 2)
        slots = owners * len(detections.scans) + detections.scan[near]
        order = slots.argsort(kind="stable")
        by_slot, own = Groups(slots[order]), Groups(near).largest(-squares)
        nearest = near[order[by_slot.largest(-squares[order])]]
        leaders[near[own]] = nearest[by_slot.keys.searchsorted(slots[own])]
        leaders[nearest] = nearest
    return leaders


def _lead_the_rest(leaders: Ints, points: Floats, one: Ints, other: Ints) -> None:
    order = row_sums((points[one] - points[other]) ** 2).argsort(kind="stable")
    for first, second in zip(one[order].tolist(), other[order].tolist(), strict=True):
        if leaders[first] < 0 and leaders[second] < 0:
            leaders[first] = first
        if leaders[first] == first and leaders[second] < 0:
            leaders[second] = first
    np.copyto(leaders, np.arange(len(points)), where=leaders < 0)
