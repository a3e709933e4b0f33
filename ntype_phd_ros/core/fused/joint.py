"""Associate the scans of several viewpoints together, where each alone leaves the place open.

One camera cannot tell two people on one ray apart, and another can. So an object is held as K
equally likely places, and messages pass between its scans, and between the objects that want one
detection (loopy belief propagation: Williams and Lau, 2014; Meyer and others, 2017). With the
profile f[k] of a pair, which is its likelihood at place k over the mean at all:

    (11)  factor[i, s, k] = 1 - p + sum over j of free[i, j] p g f[k]
    (12)  free[i, j] = 1 / (1 + sum over the other objects of their odds for j)

Each pair is then weighed by equations 6 and 7, under what all the other scans say of its object.
"""

from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.fused.contracts import Pairs
from ntype_phd_ros.core.rows import Groups, row_sums

_ROUNDS = 16
_SETTLED = 0.1  # the largest change in the log of a message
_MOST_LOG = 200.0


class Stories(NamedTuple):
    """For each pair, in proportion to the probability that its object ..."""

    detected: Floats  # made the detection
    missed: Floats  # is there, and made none in that scan
    never_there: Floats


def weighed_together(
    gated: Pairs, scans: Ints, pg: Floats, p: Floats, showing: Floats, hiding: Floats
) -> Stories:
    """`scans` and `pg` are [pairs], `p` is [n, S], and r (1 - h) and r h are [n]."""
    rows, columns, profiles = gated.rows, gated.columns, gated.profiles
    assert profiles is not None
    slots = Groups(rows * p.shape[1] + scans)  # an object in a scan
    objects = Groups(rows[slots.starts])
    of_slot, of_object = slots.of_row, objects.of_row
    hits, misses = pg[:, None] * profiles, 1 - p[rows[slots.starts], scans[slots.starts], None]
    # The scans in which an object has no pair are misses.
    unpaired = np.log1p(-p[objects.keys]).sum(axis=1)[:, None] - objects.sum(np.log(misses))
    absent = np.maximum(1 - showing - hiding, 1e-12)[rows]
    showing, hiding, free = showing[rows], hiding[rows], np.ones(len(rows))
    for _ in range(_ROUNDS):
        logs = np.log(misses + slots.sum(free[:, None] * hits))  # Equation 11
        others = np.exp(np.minimum((objects.sum(logs) + unpaired)[of_object] - logs, _MOST_LOG))
        detected = showing * np.einsum("pk,pk->p", hits, others[of_slot]) / hits.shape[1]
        missed = showing * (misses[:, 0] * others.mean(axis=1))[of_slot] + hiding
        odds = detected / (missed + absent + _of_others(free * detected, of_slot))
        before, free = free, np.sqrt(free / (1 + _of_others(odds, columns)))  # Equation 12, damped
        if np.abs(np.log(free / before)).max() < _SETTLED:
            break
    return Stories(detected, missed, absent)


def agreement(assigned: Pairs, pg: Floats, p: Floats, count: int) -> Floats:
    """Return [count] how much likelier each object's detections are at one place than apart.

    Equation 8 takes scans as independent, and this puts that right. `pg` and `p` are [assigned].
    """
    factors = np.ones(count)
    if assigned.profiles is not None and len(assigned):
        owners, share = Groups(assigned.rows), (pg / (1 - p + pg))[:, None]
        together = owners.product(1 - share + share * assigned.profiles)
        factors[owners.keys] = row_sums(together) / together.shape[1]
    return factors


def _of_others(values: Floats, groups: Ints) -> Floats:
    """Return for each value the sum of the others in its group."""
    return np.maximum(np.bincount(groups, values)[groups] - values, 0.0)
