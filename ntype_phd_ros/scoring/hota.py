"""HOTA, higher order tracking accuracy (Luiten and others, 2021), as TrackEval computes it."""

from collections.abc import Iterator

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.scoring.matching import best_pairs
from ntype_phd_ros.scoring.scene import Scene, sum_by_ids
from ntype_phd_ros.scoring.similarity import SLACK, Pairs

_THRESHOLDS = np.arange(0.05, 0.99, 0.05) - SLACK  # alpha: the least similarity of a hit


def hota_parts(scene: Scene, typed: bool) -> Floats:
    """Return HOTA, DetA and AssA in a row for each of the scene's types, or in one row for all."""
    count = len(scene.type_names) if typed else 1
    true_types, track_types = scene.truth.types * typed, scene.tracks.types * typed
    # Each type is scored apart, so an id that changes its type is two.
    true_ids = np.unique(scene.truth.ids * count + true_types, return_inverse=True)[1]
    track_ids = np.unique(scene.tracks.ids * count + track_types, return_inverse=True)[1]
    true_lives, track_lives = np.bincount(true_ids), np.bincount(track_ids)

    def lives(pairs: Pairs) -> Ints:
        return true_lives[true_ids[pairs.truth]] + track_lives[track_ids[pairs.tracks]]

    def matched() -> Iterator[Pairs]:
        """Match at each instant, by how alike two are there and over their whole lives."""
        yield Pairs(true_ids[:0], track_ids[:0], np.empty(0))
        shares = sum_by_ids(map(_as_shares, scene.pairs(typed)), true_ids, track_ids)
        for pairs in scene.pairs(typed):
            if len(pairs.truth):
                shared = np.asarray(shares[true_ids[pairs.truth], track_ids[pairs.tracks]])[0]
                gains = pairs.similarities * shared / (lives(pairs) - shared)
                yield pairs.select(best_pairs(pairs.truth, pairs.tracks, gains))

    matches = Pairs(*map(np.concatenate, zip(*matched(), strict=True)))
    both_ids = true_ids[matches.truth] * len(track_lives) + track_ids[matches.tracks]
    _, first, couples = np.unique(both_ids, return_index=True, return_inverse=True)
    types, both_lives = true_types[matches.truth[first]], lives(matches.select(first))
    rows = np.bincount(np.append(true_types, track_types), minlength=count)  # 2 TP + FN + FP

    parts = []
    for threshold in _THRESHOLDS:
        hits = np.bincount(couples, matches.similarities >= threshold)  # TPA of each couple of ids
        association = hits / (both_lives - hits)  # A = TPA / (TPA + FNA + FPA)
        found = np.bincount(types, hits, count)  # TP
        det_a = found / np.maximum(rows - found, 1)  # TP / (TP + FN + FP)
        ass_a = np.bincount(types, hits * association, count) / np.maximum(found, 1)  # mean of A
        parts.append([np.sqrt(det_a * ass_a), det_a, ass_a])
    return np.mean(parts, axis=0).T


def _as_shares(pairs: Pairs) -> Pairs:
    """Divide each similarity by the sum of all those that its object or its track has then."""
    pairs = pairs.select(pairs.similarities > 0)
    sums = -pairs.similarities
    for side in (pairs.truth, pairs.tracks):
        local = side - side.min() if len(side) else side
        sums = sums + np.bincount(local, pairs.similarities)[local]
    return pairs._replace(similarities=pairs.similarities / sums)
