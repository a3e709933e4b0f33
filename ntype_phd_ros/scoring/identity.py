"""Follow identities over time: the matching of CLEAR MOT, and that of IDF1.

CLEAR MOT: Bernardin and Stiefelhagen, 2008. IDF1: Ristani and others, 2016.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.formats.csv.tables import rows_by_time
from ntype_phd_ros.scoring.matching import best_pairs
from ntype_phd_ros.scoring.scene import Scene, sum_by_ids
from ntype_phd_ros.scoring.similarity import Overlap, Pairs


class Matches(NamedTuple):
    """For each row of the truth. -1 is none."""

    tracks: Ints  # the row of its track
    switched_from: Ints  # the id of its last track, if this is another


def clear_matches(scene: Scene) -> Matches:
    """Match as py-motmetrics does by distance, and as TrackEval does by overlap."""
    true_ids, track_ids = scene.truth.ids, scene.tracks.ids
    matches = Matches(np.full(len(true_ids), -1), np.full(len(true_ids), -1))
    last_track, last_turn = np.full((2, true_ids.max(initial=-1) + 1), -1)
    # The instants at which both sides have rows. Only these can break a run of matches.
    turns = np.intersect1d(scene.truth.instants, scene.tracks.instants)
    is_taken, by_overlap = np.zeros(len(track_ids), dtype=bool), isinstance(scene.measure, Overlap)
    for pairs in _by_instant(scene):
        turn = turns.searchsorted(scene.truth.instants[pairs.truth[0]])
        # An object keeps its track while that is close enough, even if another is closer.
        kept = pairs.select(last_track[true_ids[pairs.truth]] == track_ids[pairs.tracks])
        if by_overlap:  # but not across a miss
            kept = kept.select(last_turn[true_ids[kept.truth]] == turn - 1)
        # Where two objects last had the same track, the lower id keeps it.
        kept = kept.select(np.argsort(true_ids[kept.truth]))
        kept = kept.select(np.unique(kept.tracks, return_index=True)[1])
        matches.tracks[kept.truth], is_taken[kept.tracks] = kept.tracks, True

        free = pairs.select((matches.tracks[pairs.truth] < 0) & ~is_taken[pairs.tracks])
        # By distance, one more pair is worth more than any similarity.
        gains = free.similarities + (0 if by_overlap else len(free.truth))
        new = free.select(best_pairs(free.truth, free.tracks, gains))
        objects, labels = true_ids[new.truth], track_ids[new.tracks]
        matches.tracks[new.truth] = new.tracks
        before = last_track[objects]
        matches.switched_from[new.truth] = np.where(before == labels, -1, before)
        last_track[objects] = labels
        last_turn[objects] = last_turn[true_ids[kept.truth]] = turn
    return matches


def identity_matches(scene: Scene) -> int:
    """Return how many truth rows are matched, if each object has one track for its whole life."""
    ones = (pairs._replace(similarities=np.ones(len(pairs.truth))) for pairs in scene.close_pairs())
    shared = sum_by_ids(ones, scene.truth.ids, scene.tracks.ids)
    # Most of these counts tie, which SciPy's solver copes with better than `best_pairs`. Each
    # object gets a column that means "no track", and every weight is one higher, as 0 is no edge.
    shared.data += 1
    count = shared.shape[0]
    weights = sparse.hstack([shared, sparse.identity(count)], format="csr")
    return round(weights[min_weight_full_bipartite_matching(weights, maximize=True)].sum()) - count


def _by_instant(scene: Scene) -> Iterator[Pairs]:
    for pairs in scene.close_pairs():
        pairs = pairs.select(np.argsort(scene.truth.instants[pairs.truth], kind="stable"))
        for _, rows in rows_by_time(scene.truth.instants[pairs.truth]):
            yield pairs.select(rows)
