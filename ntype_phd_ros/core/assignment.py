"""Hungarian assignment on a sparse list of allowed pairs."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ntype_phd_ros.core.arrays import Floats, Ints

# Dearer than any allowed pair, so that as many rows as possible are matched.
_FORBIDDEN = 1e9
# Rows solved together. Small clusters are packed up to the first; larger ones are cut at the
# second, which gives up optimality to bound the time that a crowd takes.
_BATCH, _LARGEST_CLUSTER = 64, 512


def assign(
    rows: Ints, columns: Ints, costs: Floats, shape: tuple[int, int], unmatched: float = _FORBIDDEN
) -> tuple[Ints, Ints]:
    """Return the cheapest matched rows and columns, where each match saves the cost `unmatched`."""
    if max(shape) <= _BATCH:
        return _solve(rows, columns, costs, shape, unmatched)
    alone = (np.bincount(rows)[rows] == 1) & (np.bincount(columns)[columns] == 1)
    matches = [(rows[alone], columns[alone])]
    rows, columns, costs = rows[~alone], columns[~alone], costs[~alone]
    is_free = np.ones(shape[1], dtype=bool)
    for batch in _batches(rows, columns, shape):
        pairs = batch[is_free[columns[batch]]]
        row_names, local_rows = np.unique(rows[pairs], return_inverse=True)
        column_names, local_columns = np.unique(columns[pairs], return_inverse=True)
        local_shape = len(row_names), len(column_names)
        found = _solve(local_rows, local_columns, costs[pairs], local_shape, unmatched)
        matches.append((row_names[found[0]], column_names[found[1]]))
        is_free[matches[-1][1]] = False
    matched_rows, matched_columns = np.concatenate(matches, axis=1)
    return matched_rows, matched_columns


def _solve(
    rows: Ints, columns: Ints, costs: Floats, shape: tuple[int, int], unmatched: float
) -> tuple[Ints, Ints]:
    matrix = np.full(shape, unmatched)
    matrix[rows, columns] = costs
    rows, columns = linear_sum_assignment(matrix)
    allowed = matrix[rows, columns] < unmatched
    return rows[allowed], columns[allowed]


def _batches(rows: Ints, columns: Ints, shape: tuple[int, int]) -> list[Ints]:
    """Split the pairs into batches of whole clusters, which share no row or column."""
    size = sum(shape)
    graph = coo_matrix((np.ones(len(rows)), (rows, shape[0] + columns)), shape=(size, size))
    clusters = connected_components(graph, directed=False)[1][rows]
    order = np.lexsort((rows, clusters))
    clusters = clusters[order]
    ranks = (np.diff(rows[order], prepend=-1) != 0).cumsum()
    first = ranks[clusters.searchsorted(clusters)]
    batch = (first + (ranks - first) // _LARGEST_CLUSTER * _LARGEST_CLUSTER) // _BATCH
    return np.split(order, np.diff(batch).nonzero()[0] + 1)
