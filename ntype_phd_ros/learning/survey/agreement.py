"""How far two detectors see the same objects, and how they differ on them."""

import math
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.sensors.coverage import Coverage
from ntype_phd_ros.learning.survey.findings import Findings
from ntype_phd_ros.learning.survey.links import ENOUGH, RAYLEIGH_MEDIAN

_REACH_SIGMAS, _REACH_LENGTHS = 12.0, 0.7  # An error that lasts may be many times the noise.
_EXTENT_REACHES = 2.5
_BEYOND_POINTS = 1.5  # Neighbouring points of an object are nearer than its ends are.
_LEAST_EXPLAINED = 0.2  # of the mean difference, before a time offset is believed


class Agreement(NamedTuple):
    """What another detector made of one detector's objects, within its own coverage."""

    trials: int = 0
    share: float = 0.0  # that it reported too
    time_offset: float = 0.0  # seconds by which the one's places are ahead of the other's
    difference: float = 0.0  # the standard deviation between the two reports, beyond that
    further: float = 0.0  # the share of those objects beside which the one has a further point
    extent: float = 0.0  # of the objects, if such points are their parts


def agreement(one: Findings, other: Findings) -> Agreement:
    rows, velocities = one.links.velocities()
    mine, theirs = one.cloud, other.cloud
    if not (len(rows) and other.count):
        return Agreement()
    times = mine.times[mine.scan[rows]]
    scans = np.rint(np.interp(times, theirs.times, np.arange(len(theirs.times)))).astype(np.int64)
    waits = theirs.times[scans] - times
    places = mine.xy[rows] + velocities * waits[:, None]
    length = np.nan_to_num(one.size[0])
    reach = max(_REACH_SIGMAS * math.hypot(one.noise, other.noise), _REACH_LENGTHS * length)
    could_see = np.abs(waits) <= max(mine.period, theirs.period) / 2
    if not theirs.has_poses:
        could_see &= Coverage().including(theirs.xy).distances(places) < 0
    distances, nearest = theirs.nearest(places, scans)
    # Each detection of the other goes to the nearest object in each scan of the one.
    slots = mine.scan[rows] * len(theirs) + nearest
    order = np.lexsort((distances, slots))
    order = order[could_see[order]]
    is_first = np.diff(slots[order], prepend=-1) != 0
    # In a crowd, whatever else is there is near too.
    seen = order[is_first & (distances[order] < np.minimum(reach, mine.spacings(rows[order])))]
    if len(seen) < ENOUGH / 2:
        return Agreement(len(order))
    offset, difference = _time_offset(places[seen] - theirs.xy[nearest[seen]], velocities[seen])
    share = other.is_object[nearest[seen]].sum() / len(order)
    return Agreement(len(order), share, offset, difference, *_further(one, rows[seen], reach))


def _time_offset(differences: Floats, velocities: Floats) -> tuple[float, float]:
    """Return the offset in time that explains differences in place, if any, and what is left."""
    squares = (velocities**2).sum(axis=1)
    each = (differences * velocities).sum(axis=1) / (squares + 1e-300)
    order = each.argsort()  # The fast say most.
    offset = float(each[order][squares[order].cumsum().searchsorted(squares.sum() / 2)])
    before, after = (np.hypot(*(differences - t * velocities).T) for t in (0.0, offset))
    # One object may as well be seen by its front, so several speeds must bear it out.
    steady = np.hypot(*(differences - np.median(differences, axis=0)).T)
    if after.mean() > min((1 - _LEAST_EXPLAINED) * before.mean(), steady.mean()):
        offset, after = 0.0, before
    return offset, float(np.median(after)) / RAYLEIGH_MEDIAN


def _further(one: Findings, rows: Ints, reach: float) -> tuple[float, float]:
    spacings = one.cloud.spacings(rows)
    near = spacings[spacings < _EXTENT_REACHES * reach]
    if not len(near):
        return 0.0, 0.0
    return len(near) / len(rows), _BEYOND_POINTS * float(np.percentile(near, 80))
