"""Follow identities over time: the matching of CLEAR MOT, and that of IDF1.

CLEAR MOT: Bernardin and Stiefelhagen, 2008. IDF1: Ristani and others, 2016.
"""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.scoring.sets import most_pairs

# The rows of the truth and of the tracks at one instant, and their distances [truth, tracks].
Instant = tuple[slice, slice, Floats]


def clear_matches(
    instants: Iterable[Instant], truth_ids: Ints, track_ids: Ints, gate: float
) -> tuple[Ints, int]:
    """Return the track row of each truth row, or -1, and the number of id switches."""
    matches = np.full(len(truth_ids), -1, dtype=np.int64)
    last_track = np.full(truth_ids.max(initial=-1) + 1, -1)
    switches = 0
    for truth, tracks, distances in instants:
        objects, labels = truth_ids[truth], track_ids[tracks]
        # An object keeps its track while that stays within the gate, even if another is nearer.
        rows, columns = np.nonzero((last_track[objects, None] == labels) & (distances <= gate))
        # Where two objects last had the same track, the lower id keeps it, as in py-motmetrics.
        by_id = np.argsort(objects[rows])
        columns, first = np.unique(columns[by_id], return_index=True)
        rows = rows[by_id][first]

        free = distances.copy()
        free[rows] = free[:, columns] = np.inf
        new_rows, new_columns = most_pairs(free, gate)
        before = last_track[objects[new_rows]]
        switches += int(np.count_nonzero((before >= 0) & (before != labels[new_columns])))
        rows, columns = np.append(rows, new_rows), np.append(columns, new_columns)
        last_track[objects[rows]] = labels[columns]
        matches[truth.start + rows] = tracks.start + columns
    return matches, switches


def identity_matches(
    instants: Iterable[Instant], truth_ids: Ints, track_ids: Ints, gate: float
) -> int:
    """Return how many truth rows are matched, if each object has one track for its whole life."""
    close = [np.empty((2, 0), dtype=np.int64)]
    for truth, tracks, distances in instants:
        rows, columns = np.nonzero(distances <= gate)
        close.append(np.array([truth_ids[truth][rows], track_ids[tracks][columns]]))
    pairs, shared = np.unique(np.hstack(close), axis=1, return_counts=True)
    if len(shared) == 0:
        return 0
    # Sparse, as a long drive has tens of thousands of ids. Each object also gets a column that
    # means "no track", and every weight is one higher, because a zero would be no edge at all.
    count = int(pairs[0].max()) + 1
    weights = sparse.hstack(
        [sparse.coo_matrix((shared + 1.0, tuple(pairs))), sparse.identity(count)], format="csr"
    )
    return round(weights[min_weight_full_bipartite_matching(weights, maximize=True)].sum()) - count
