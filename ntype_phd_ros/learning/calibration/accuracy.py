"""How well tracks agree with the objects that were there: HOTA (Luiten and others, 2021)."""

from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.assignment import assign
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.learning.calibration.evidence import UNTRACKED, Evidence
from ntype_phd_ros.learning.calibration.overlap import overlaps
from ntype_phd_ros.learning.calibration.recording import SIZE, XY

_LEAST_SIMILARITIES = np.arange(0.05, 1, 0.05)
# On the ground, the tracker's own tracks say which object was where, but not to a part of its size.
_LOOSE_SIMILARITIES = np.array([0.1, 0.2, 0.3])
_GATES = 2.0  # at which two points are no longer similar at all
_EXCUSED = 0.25  # a track this similar to an object of no tracked type is not false
_FULL_VOTE = 10  # objects; a type with fewer counts for less in the mean
_OBJECT_SPREAD = 12.0  # points, by which one object fares better or worse under a config as good


@dataclass(frozen=True)
class TrackRows:
    """One row for each track at each step. Steps and ids are numbered through all recordings."""

    steps: Ints
    ids: Ints
    types: Ints
    boxes: Floats  # [n, 7]


def hota(tracks: TrackRows, evidence: Evidence) -> float | None:
    """Return the mean over the types in per cent, or None if there is no object."""
    counts = evidence.objects_of_each_type()
    if not counts.any():
        return None
    objects, rows, similarities = _similar_pairs(tracks, evidence)
    kinds = evidence.object_type[objects]
    is_own, is_scored = kinds == tracks.types[rows], np.ones(len(tracks.ids), dtype=bool)
    is_scored[rows[(kinds == UNTRACKED) & (similarities > _EXCUSED)]] = False
    is_scored[rows[is_own & (similarities > _EXCUSED)]] = True
    scores = np.zeros(len(counts))
    is_exact = evidence.has_truth or evidence.in_image
    thresholds = _LEAST_SIMILARITIES if is_exact else _LOOSE_SIMILARITIES
    for kind in counts.nonzero()[0]:
        pairs = is_own & (kinds == kind) & is_scored[rows]
        true_rows = np.count_nonzero(evidence.object_type == kind)
        track_rows = np.count_nonzero(is_scored & (tracks.types == kind))
        if pairs.any():
            matched = objects[pairs], rows[pairs], similarities[pairs]
            total = int(true_rows + track_rows)
            scores[kind] = _of_one_type(*matched, evidence.object_id, tracks.ids, total, thresholds)
    return 100 * float(np.average(scores, weights=np.minimum(counts, _FULL_VOTE)))


def chance_difference(evidence: Evidence) -> float:
    """Return two standard errors of a difference in `hota`, which rare types make large."""
    counts = evidence.objects_of_each_type()
    votes = np.minimum(counts, _FULL_VOTE)
    errors = np.zeros(len(counts))
    for kind in counts.nonzero()[0]:
        lives = np.bincount(evidence.object_id[evidence.object_type == kind])
        # An object counts by the length of its life, so a few long ones may decide.
        errors[kind] = _OBJECT_SPREAD * np.linalg.norm(lives) / lives.sum()
    return 2 * float(np.linalg.norm(votes * errors)) / max(int(votes.sum()), 1)


def _similar_pairs(tracks: TrackRows, evidence: Evidence) -> tuple[Ints, Ints, Floats]:
    """Return rows of objects and of tracks, and their similarity from 0 to 1."""
    gate, true = _GATES * max(evidence.gates), evidence.object_box
    radii = np.fmax(np.hypot(*true[:, SIZE][:, :2].T), gate)
    pairs = [(np.empty(0, np.int64), np.empty(0, np.int64))]
    bounds = tracks.steps.searchsorted(np.arange(len(evidence.times) + 1))
    for step, here in enumerate(evidence.objects_by_step()):
        first, last = bounds[step : step + 2]
        near, rows = near_pairs(true[here, XY], radii[here], tracks.boxes[first:last, XY])
        pairs.append((here[near], first + rows))
    objects, rows = np.concatenate(pairs, axis=1)
    similarities = overlaps(tracks.boxes[rows], true[objects])
    nearness = 1 - np.hypot(*(tracks.boxes[rows, XY] - true[objects, XY]).T) / gate
    similarities = np.where(np.isnan(similarities), nearness, similarities)
    is_similar = similarities > 0
    return objects[is_similar], rows[is_similar], similarities[is_similar]


def _of_one_type(
    objects: Ints,
    rows: Ints,
    similarities: Floats,
    true_ids: Ints,
    track_ids: Ints,
    total: int,
    thresholds: Floats,
) -> float:
    """`total` counts the rows of both sides."""
    ids = np.column_stack([true_ids[objects], track_ids[rows]])
    ids, couple = np.unique(ids, axis=0, return_inverse=True)
    couple = couple.ravel()  # of each pair: its object and its track, over their whole lives
    lives = np.bincount(true_ids)[ids[:, 0]] + np.bincount(track_ids)[ids[:, 1]]

    # Match in each step, by how well the two agree there and over their whole lives.
    rivals = np.bincount(objects, similarities)[objects] + np.bincount(rows, similarities)[rows]
    agreement = np.bincount(couple, similarities / (rivals - similarities))
    gains = similarities * (agreement / (lives - agreement))[couple]
    matches = assign(objects, rows, -gains, (len(true_ids), len(track_ids)), unmatched=0.0)
    row_of = np.full(len(true_ids), -1)
    row_of[matches[0]] = matches[1]
    is_match = row_of[objects] == rows

    scores = []
    for least in thresholds:
        hits = np.bincount(couple, is_match & (similarities >= least))  # TPA
        association = hits / (lives - hits)  # A = TPA / (TPA + FNA + FPA)
        scores.append(np.sqrt(hits @ association / (total - hits.sum())))  # sum A / (TP + FN + FP)
    return float(np.mean(scores))
