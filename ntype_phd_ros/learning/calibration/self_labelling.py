"""With no truth, let the tracker's own confident tracks stand in for it.

Objects that are never tracked are not counted, so detection probabilities come out somewhat high,
and occlusion is only ever raised. Errors that last go unseen, so measurement noise comes out
somewhat low.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES
from ntype_phd_ros.learning.calibration.evidence import MISSED, Evidence
from ntype_phd_ros.learning.calibration.fitting import MIN_ROWS
from ntype_phd_ros.learning.calibration.recording import (
    SIZE,
    Objects,
    Recording,
    boxes_of,
    records_of,
)

_CONFIDENT = 0.9
_MIN_CONFIDENT_STEPS = 5
_CLEAR_LEAD = 3.0  # standard errors
# The bar is a score that this share of clutter passes, and that share of an object must.
_CLUTTER_ABOVE_BAR, _OBJECT_ABOVE_BAR = 0.015, 0.3


def self_labelled(
    recordings: Sequence[Recording], config: Config, fixed: Mapping[str, Any]
) -> Evidence:
    """Track each recording, and return the evidence with the confident tracks as its objects."""
    # Tracks are shown for as long as they are remembered, so that misses in between are counted.
    patient = config.replace(
        filter="fused",
        publish_rivals=False,
        confirmation_time=0.0,
        extraction_threshold=0.01,
        coast_time=config.forget_time,
    )
    labelled = [replace(r, objects=_confident_tracks(r, patient)) for r in recordings]
    evidence = Evidence(labelled, config, has_truth=False)
    is_real, types = _scores_like_an_object(evidence), _types_by_hit_rate(evidence)
    first, sifted = 0, []
    for recording in labelled:
        assert recording.objects is not None
        count = len(recording.objects.types)
        objects = replace(recording.objects, types=types[first:][:count])
        sifted.append(replace(recording, objects=only(objects, is_real[first:][:count])))
        first += count
    evidence = Evidence(sifted, config, has_truth=False)
    evidence.trim_to_detections()
    _scale_to_known_sizes(evidence, given_sizes(config, fixed))
    return evidence


def given_sizes(config: Config, fixed: Mapping[str, Any]) -> Floats:
    """Return [3, T] the sides that the user has given, and 0 for the rest."""
    keys = [[f"type.{kind}.{side}" for kind in config.types] for side in SIDES]
    return np.array([[fixed.get(key, 0.0) for key in row] for row in keys], dtype=float)


def _scale_to_known_sizes(evidence: Evidence, sides: Floats) -> None:
    """Detections cannot show that all boxes are too large, but a size that is known can."""
    for axis, side in enumerate(sides, SIZE.start):
        sizes = evidence.object_box[:, axis]
        for kind, known in enumerate(side):
            rows = (evidence.object_type == kind) & np.isfinite(sizes)
            if known > 0 and rows.any():
                ids = evidence.object_id[rows]
                mean = np.average(np.log(sizes[rows]), weights=1 / np.bincount(ids)[ids])
                sizes[rows] *= known / np.exp(mean)


def _confident_tracks(recording: Recording, config: Config) -> Objects:
    steps = [record.tracks for record in records_of(config, [recording])]

    def column(name: str) -> Floats:
        return np.concatenate([getattr(tracks, name) for tracks in steps])

    _, ids = np.unique(column("ids"), return_inverse=True)
    order = ids.argsort(kind="stable")
    boxes = np.concatenate([boxes_of(tracks) for tracks in steps])
    is_confident = column("existence") > _CONFIDENT
    # The whole life decides the type, so a wrong first guess does not count as confusion.
    votes = [np.bincount(ids, p * is_confident) for p in column("type_probabilities").T]
    objects = Objects(
        steps=np.arange(len(steps)).repeat([len(tracks) for tracks in steps])[order],
        ids=ids[order],
        types=[config.types[kind] for kind in np.argmax(votes, axis=0)],
        boxes=boxes[order],
    )
    return only(objects, np.sum(votes, axis=0) >= _MIN_CONFIDENT_STEPS - 1e-6)


def only(objects: Objects, kept: Mask) -> Objects:
    rows = kept[objects.ids]
    return Objects(
        steps=objects.steps[rows],
        ids=(kept.cumsum() - 1)[objects.ids[rows]],
        types=[name for name, is_kept in zip(objects.types, kept, strict=True) if is_kept],
        boxes=objects.boxes[rows],
    )


def _types_by_hit_rate(evidence: Evidence) -> list[str]:
    """Give a track the type of a detector that reports it clearly more often than its own does.

    Else a wrong type in the first round is learned as confusion, and confirms itself.
    """
    count, settings = len(evidence.type_names), evidence.settings
    hits, chances = (
        np.column_stack([np.bincount(evidence.object_id, column, count) for column in table.T])
        for table in (evidence.object_hit != MISSED, evidence.looked[evidence.object_step])
    )
    rates = hits / np.maximum(chances, 1)
    variances = (hits + 1) * (chances - hits + 1) / (chances + 2) ** 3
    names = [settings.types[kind] for kind in evidence.own_types]
    types = list(evidence.type_names)
    for track, name in enumerate(types):
        if name not in names:
            continue
        own, best = (rates[track] * (np.array(names) == name)).argmax(), rates[track].argmax()
        lead = rates[track, best] - rates[track, own]
        if lead > _CLEAR_LEAD * np.sqrt(variances[track, [own, best]].sum()):
            types[track] = names[best]
    return types


def _scores_like_an_object(evidence: Evidence) -> Mask:
    """Return for each track whether its best scores are beyond nearly all that clutter gets.

    A pole that looks like a pedestrian makes as steady a track as a pedestrian does. Where scores
    are no different for tracks and clutter, all tracks pass.
    """
    is_real = np.ones(len(evidence.type_names), dtype=bool)
    judged = np.zeros_like(is_real)
    for detector, kind in enumerate(evidence.own_types):
        hits = evidence.hits(detector, kind)
        hits = hits[np.isfinite(evidence.detection_score[hits])]
        scores, ids = evidence.detection_score[hits], evidence.ids(hits)
        clutter = evidence.detection_score[evidence.clutter(detector)]
        clutter = clutter[np.isfinite(clutter)]
        if min(len(scores), len(clutter)) < MIN_ROWS:
            continue
        bar = np.quantile(clutter, 1 - _CLUTTER_ABOVE_BAR)
        if np.mean(scores > bar) < 3 * _CLUTTER_ABOVE_BAR:
            continue
        above = np.bincount(ids, scores > bar, len(is_real))
        seen = np.bincount(ids, minlength=len(is_real))
        passes = above >= np.maximum(2, _OBJECT_ABOVE_BAR * seen)
        is_real = np.where(seen > 0, passes | (is_real & judged), is_real)
        judged |= seen > 0
    return is_real
