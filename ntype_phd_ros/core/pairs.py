"""Which points lie near which centres, without a centres-by-points matrix in large scenes."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ntype_phd_ros.core.arrays import Floats, Ints, Mask

Pairs = tuple[Ints, Ints]

# Up to this many distances, computing them all takes less time than setting up a search.
_DENSE_LIMIT = 50_000
# A search may examine this many candidates, and this many more for each centre.
_CANDIDATE_LIMIT = 500_000
_CANDIDATES_PER_CENTRE = 16
_NEAREST_IN_CROWD = 32
_CELLS = 2**30  # along each axis, so that a strip and a cell fit in one integer


def near_pairs(centres: Floats, radii: Floats, points: Floats) -> Pairs:
    """Return (rows, columns) for every point [m, 2] within the radius [n] of a centre [n, 2].

    Pairs are sorted by row, then column. Time and memory stay bounded: past about half a million
    pairs, each crowded centre keeps only its 32 nearest points.
    """
    pairs = all_near_pairs(centres, radii, points)
    return _thinned_pairs(centres, radii, points) if pairs is None else pairs


def all_near_pairs(centres: Floats, radii: Floats, points: Floats) -> Pairs | None:
    """Like `near_pairs`, but return None where that would leave pairs out."""
    if len(centres) * len(points) <= _DENSE_LIMIT:
        squares = cdist(np.ascontiguousarray(centres), np.ascontiguousarray(points), "sqeuclidean")
        near = squares <= (radii * radii)[:, None]
        return _true_cells(near)
    runs = _candidate_runs(centres, radii, points)
    if runs.lengths.sum() > _CANDIDATE_LIMIT + _CANDIDATES_PER_CENTRE * len(centres):
        return None
    return _within(centres, radii, points, *runs.pairs())


def overlapping_pairs(
    centres: Floats, halves: Floats, others: Floats, other_halves: Floats
) -> Pairs:
    """The same for upright boxes that overlap, each given by its centre and half sides [n, 2]."""
    if len(centres) * len(others) <= _DENSE_LIMIT:
        meet_in_x = np.abs(centres[:, :1] - others[:, 0]) < halves[:, :1] + other_halves[:, 0]
        meet_in_y = np.abs(centres[:, 1:] - others[:, 1]) < halves[:, 1:] + other_halves[:, 1]
        return _true_cells(meet_in_x & meet_in_y)
    reach = halves + other_halves.max(axis=0)
    unit = np.median(reach, axis=0)  # in which most boxes are squares, which a circle fits best
    rows, columns = near_pairs(centres / unit, np.hypot(*(reach / unit).T), others / unit)
    meet = (np.abs(centres[rows] - others[columns]) < halves[rows] + other_halves[columns]).all(1)
    return rows[meet], columns[meet]


def _true_cells(matrix: Mask) -> Pairs:
    """`matrix.nonzero()`, which is slower."""
    (flat,) = matrix.ravel().nonzero()
    rows = flat // matrix.shape[1]
    return rows, flat - rows * matrix.shape[1]


class _Runs(NamedTuple):
    """Centre `rows[i]` may be near the points `order[starts[i] : starts[i] + lengths[i]]`."""

    rows: Ints
    starts: Ints
    lengths: Ints
    order: Ints

    def pairs(self) -> Pairs:
        return self.rows.repeat(self.lengths), self.order[_ranges(self.starts, self.lengths)]


def _candidate_runs(centres: Floats, radii: Floats, points: Floats) -> _Runs:
    """Sort the points into strips along x, and find each centre's stretch of each strip.

    This is several times quicker than a k-d tree, takes a radius for each centre, and tells how
    many candidates there are before any memory is spent on them.
    """
    x, y = points.T
    left, bottom = x.min(), y.min()
    extent = max(x.max() - left, y.max() - bottom, 1e-9)
    width = extent / _CELLS
    # With strips this high, the centres cross at most three each on average.
    height = max(2 * np.minimum(radii, extent).mean(), width)

    def cell(values: Floats) -> Ints:
        return ((values - left).clip(0, extent) / width).astype(np.int64)

    def strip(values: Floats) -> Ints:
        return ((values - bottom).clip(0, extent) / height).astype(np.int64)

    keys = strip(y) * (2 * _CELLS) + cell(x)
    order = keys.argsort()
    keys = keys[order]
    x, y = centres.T
    first = strip(y - radii)
    crossed = strip(y + radii) - first + 1
    rows = np.arange(len(centres)).repeat(crossed)
    strips = _ranges(first, crossed) * (2 * _CELLS)
    starts = keys.searchsorted(strips + cell(x - radii)[rows])
    ends = keys.searchsorted(strips + cell(x + radii)[rows], side="right")
    return _Runs(rows, starts, ends - starts, order)


def _thinned_pairs(centres: Floats, radii: Floats, points: Floats) -> Pairs:
    runs = _candidate_runs(centres, radii, points)
    is_crowded = np.bincount(runs.rows, runs.lengths) > _NEAREST_IN_CROWD
    rows, columns = runs._replace(lengths=runs.lengths * ~is_crowded[runs.rows]).pairs()
    crowded = is_crowded.nonzero()[0]
    # A k-d tree cannot split identical points, and would compare each centre with all of them.
    _, distinct = np.unique(points[:, 0] + 1j * points[:, 1], return_index=True)
    count = min(_NEAREST_IN_CROWD, len(distinct))
    nearest = distinct[cKDTree(points[distinct]).query(centres[crowded], k=count)[1].ravel()]
    rows, columns = np.append(rows, crowded.repeat(count)), np.append(columns, nearest)
    return _within(centres, radii, points, rows, columns)


def _within(centres: Floats, radii: Floats, points: Floats, rows: Ints, columns: Ints) -> Pairs:
    dx = centres[:, 0][rows] - points[:, 0][columns]
    dy = centres[:, 1][rows] - points[:, 1][columns]
    flat = (rows * len(points) + columns).compress(dx * dx + dy * dy <= (radii * radii)[rows])
    flat.sort()
    return np.divmod(flat, len(points))


def _ranges(starts: Ints, lengths: Ints) -> Ints:
    """Concatenate `range(start, start + length)` for each start and length."""
    ends = lengths.cumsum()
    return np.arange(ends[-1]) + (starts + lengths - ends).repeat(lengths)
