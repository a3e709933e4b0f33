"""Sums over rows and runs of rows. The arrays are small, so the number of calls is what costs."""

from functools import cache

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints

_ones = cache(np.ones)


def row_sums(table: Floats) -> Floats:
    """`table.sum(axis=1)`, which takes three times as long on narrow tables."""
    return table.dot(_ones(table.shape[1]))


def run_starts(keys: Ints) -> Ints:
    """Return where each run of equal keys starts. There must be a key."""
    is_start = np.empty(len(keys), dtype=bool)
    is_start[0] = True
    np.not_equal(keys[1:], keys[:-1], is_start[1:])
    return is_start.nonzero()[0]


def runs(keys: Ints) -> tuple[Ints, Ints]:
    """Return where each run of equal, sorted keys starts, and the run that each key is in."""
    starts = run_starts(keys)
    return starts, keys[starts].searchsorted(keys)
