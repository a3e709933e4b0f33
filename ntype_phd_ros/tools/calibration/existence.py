"""Learn which of the filter's tracks are real, so that the published existence is honest."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.assembly import fused_filter
from ntype_phd_ros.core.fused.existence import cues_of
from ntype_phd_ros.core.fused.publishing import may_be_shown
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.sensors.ground_box import GATE_LENGTHS
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.tools.calibration.evidence import UNTRACKED, Evidence
from ntype_phd_ros.tools.calibration.fitting import MIN_ROWS, logistic
from ntype_phd_ros.tools.calibration.recording import SIZE, XY
from ntype_phd_ros.tools.metrics.sets import nearest_pairs
from ntype_phd_ros.tools.survey.draft import Draft

_CUES = ("presence", "score", "hit", "motion")
_FALSE, _REAL, _UNKNOWN = 0, 1, 2
_GATES = 2.0  # a track that coasts is further from its object than a detection is
# A type's own slope in range needs many objects, or it learns where a few of them happened to be.
_OBJECTS_FOR_RANGE = 50


def learn_existence(evidence: Evidence, draft: Draft) -> None:
    """Run the filter as learned so far, and fit the odds that a track is real to its cues."""
    config = draft.config()
    if not config.by_detector_and_type("score_slope").any():
        return  # Without scores, the filter's own odds are all that there is to go by.
    steps, positions, types, cues, ranges = _follow(evidence, config)
    verdicts = _verdicts(evidence, steps, positions)
    judged = verdicts != _UNKNOWN
    is_real, types, cues, ranges = (
        verdicts[judged] == _REAL,
        types[judged],
        cues[judged],
        ranges[judged],
    )
    if min(is_real.sum(), (~is_real).sum()) < 10 * MIN_ROWS:
        draft.guesses.append("existence_per_*")
        return
    objects = [
        len(np.unique(evidence.object_id[evidence.object_type == k])) for k in range(types.shape[1])
    ]
    by_range = types * ranges[:, None] * (np.array(objects) >= _OBJECTS_FOR_RANGE)
    # Rare types count for more than their rows, and less than a common type.
    weights = types @ (types.sum(axis=0).max() / (types.sum(axis=0) + MIN_ROWS)) ** 0.5
    features = np.column_stack([cues, types, by_range])
    usable = np.ones(features.shape[1], dtype=bool)
    while True:  # A cue that seems to count the wrong way is chance: leave it out and fit again.
        level, *fitted = logistic(features * usable, is_real, weights, 0.0)
        slopes, offsets, per_range = np.split(
            np.array(fitted), np.cumsum([len(_CUES), len(objects)])
        )
        if (slopes >= 0).all():
            break
        usable[slopes.argmin()] = False
    for name, slope in zip(_CUES, slopes, strict=True):
        draft.estimate(f"existence_per_{name}", slope)
    for name, offset, slope in zip(config.types, offsets + level, per_range, strict=True):
        draft.estimate(f"type.{name}.existence_offset", offset, digits=3)
        draft.estimate(f"type.{name}.existence_per_range", slope)


def _follow(evidence: Evidence, config: Settings) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """Return step, position, types, cues and range of each scored track that might be shown."""
    parts: list[list[Any]] = []
    for recording in evidence.recordings:
        fused = fused_filter(config, IdSource())
        for dt, scans in zip(np.diff(recording.times, prepend=0.0), recording.scans, strict=True):
            fused.advance(dt, sorted(scans, key=lambda scan: scan.detector))
            shown = fused.objects.take(np.flatnonzero(may_be_shown(fused.objects, fused.model)))
            cues = cues_of(shown, fused.space)
            places = fused.space.shapes(shown.states, cues.types.argmax(axis=1)).positions[:, XY]
            shared = np.column_stack([getattr(cues, name) for name in _CUES])
            columns = np.full(len(shown), len(parts)), places, cues.types, shared, cues.remoteness
            parts.append([column[cues.has_scores] for column in columns])
    steps, positions, types, shared, ranges = map(np.concatenate, zip(*parts, strict=True))
    return steps, positions, types, shared, ranges


def _verdicts(evidence: Evidence, steps: Ints, positions: Floats) -> Ints:
    verdicts = np.full(len(steps), _FALSE)
    gates = np.fmax(_GATES * max(evidence.gates), GATE_LENGTHS * evidence.object_box[:, SIZE.start])
    bounds = steps.searchsorted(np.arange(len(evidence.times) + 1)).tolist()
    for (first, last), objects in zip(pairwise(bounds), evidence.objects_by_step(), strict=True):
        if first < last and len(objects):
            distances = cdist(positions[first:last], evidence.object_box[objects, XY])
            rows, columns = nearest_pairs(distances / gates[objects], 1.0)
            is_tracked = evidence.object_type[objects[columns]] != UNTRACKED
            verdicts[first + rows] = np.where(is_tracked, _REAL, _UNKNOWN)
    return verdicts
