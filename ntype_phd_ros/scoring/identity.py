"""Follow identities over time: the matching of CLEAR MOT, and that of IDF1.

CLEAR MOT: Bernardin and Stiefelhagen, 2008. IDF1: Ristani and others, 2016.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.formats.csv.tables import rows_by_time
from ntype_phd_ros.scoring.matching import best_pairs
from ntype_phd_ros.scoring.scene import Scene, sum_by_ids
from ntype_phd_ros.scoring.similarity import Pairs


class Matches(NamedTuple):
    """For each row of the truth. -1 is none."""

    tracks: Ints  # the row of its track
    switched_from: Ints  # the id of its last track, if this is another


def clear_matches(scene: Scene) -> Matches:
    true_ids, track_ids = scene.truth.ids, scene.tracks.ids
    matches = Matches(np.full(len(true_ids), -1), np.full(len(true_ids), -1))
    last_track = np.full(true_ids.max(initial=-1) + 1, -1)
    is_taken = np.zeros(len(track_ids), dtype=bool)
    for pairs in _by_instant(scene):
        # An object keeps its track while that is close enough, even if another is closer.
        kept = pairs.select(last_track[true_ids[pairs.truth]] == track_ids[pairs.tracks])
        # Where two objects last had the same track, the lower id keeps it, as in py-motmetrics.
        kept = kept.select(np.argsort(true_ids[kept.truth]))
        kept = kept.select(np.unique(kept.tracks, return_index=True)[1])
        matches.tracks[kept.truth], is_taken[kept.tracks] = kept.tracks, True

        free = pairs.select((matches.tracks[pairs.truth] < 0) & ~is_taken[pairs.tracks])
        # As many pairs as can be made, and of those the most alike.
        new = free.select(best_pairs(free.truth, free.tracks, len(free.truth) + free.similarities))
        matches.tracks[new.truth] = new.tracks
        matches.switched_from[new.truth] = last_track[true_ids[new.truth]]
        last_track[true_ids[new.truth]] = track_ids[new.tracks]
    return matches


def identity_matches(scene: Scene) -> int:
    """Return how many truth rows are matched, if each object has one track for its whole life."""
    ones = (pairs._replace(similarities=np.ones(len(pairs.truth))) for pairs in scene.close_pairs())
    shared = sum_by_ids(ones, scene.truth.ids, scene.tracks.ids).tocoo()
    return round(shared.data[best_pairs(shared.row, shared.col, shared.data)].sum())


def _by_instant(scene: Scene) -> Iterator[Pairs]:
    for pairs in scene.close_pairs():
        pairs = pairs.select(np.argsort(scene.truth.instants[pairs.truth], kind="stable"))
        for _, rows in rows_by_time(scene.truth.instants[pairs.truth]):
            yield pairs.select(rows)
