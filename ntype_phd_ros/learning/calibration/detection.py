"""Learn what each detector sees: the confusion table, the field of view and occlusion."""

import math
from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.learning.calibration.evidence import MISSED, UNTRACKED, Evidence
from ntype_phd_ros.learning.calibration.fitting import MIN_ROWS, is_enough
from ntype_phd_ros.learning.calibration.recording import XY
from ntype_phd_ros.learning.survey.draft import Draft

_MAX_PROBABILITY = 0.99
_RANGE_EVIDENCE = 0.01  # log-likelihood that a fall with range must gain, for each chance
_MIN_OCCLUSIONS = 5
_USUAL_ERROR = 0.2  # of a starting probability
_LEAST_CONFUSED_HITS, _RARE, _NEXT_TO_NEVER = 5, 0.002, 0.0005
_USUAL_LIKENESS = (1 / 3, 20)  # that of the default, and how many objects it counts as


@dataclass(frozen=True)
class Cell:
    """One entry of the confusion table, with the counts behind it."""

    detector: str
    type: str
    hits: int
    chances: int
    objects: int
    error: float  # standard error, allowing for the likeness of one object's scans
    is_learned: bool

    @property
    def mean(self) -> float:
        return min((self.hits + 0.5) / (self.chances + 1), _MAX_PROBABILITY)

    @property
    def is_confusion(self) -> bool:
        """Whether it happens more often than neighbours meet by chance."""
        return self.hits >= _LEAST_CONFUSED_HITS and self.hits > _RARE * self.chances


def learn_detection(evidence: Evidence, draft: Draft) -> list[Cell]:
    settings = evidence.settings
    cells, likeness = [], [_USUAL_LIKENESS]
    all_miss = np.ones(len(evidence.object_step))  # the chance of it, for an object in sight
    for detector, name in enumerate(settings.detectors):
        ranges, bearings = evidence.seen_from_sensor(
            detector, evidence.object_step, evidence.object_box[:, XY]
        ).T
        half_view = _learn_field_of_view(evidence, detector, draft)
        could_see = evidence.looked[evidence.object_step, detector] & ~(abs(bearings) > half_view)
        for kind, type_name in enumerate(settings.types):
            rows = could_see & (evidence.object_type == kind)
            hit, ids = evidence.object_hit[rows, detector] != MISSED, evidence.object_id[rows]
            cell = count_cell(name, type_name, hit, ids)
            is_own = kind == evidence.own_types[detector]
            cells.append(cell)
            if not cell.is_learned:
                continue
            learn_cell(cell, is_own, settings, draft)
            expected = _chances_by_range(hit, ranges[rows], cell.mean)
            all_miss[rows] *= 1 - expected
            if not is_own and cell.hits >= MIN_ROWS:
                likeness.append((_likeness(hit, expected, ids), len(np.unique(ids[hit]))))
    if len(likeness) > 1:
        values, counts = np.transpose(likeness)
        trials = 1 / np.clip(np.average(values, weights=counts), 0.02, 0.7) - 1
        draft.estimate("confused_rate_trials", trials, "small where only some objects are confused")
    draft.set("confused_share", 1.0, "the table is the mean over all objects")
    _learn_occlusion(evidence, all_miss, draft)
    return cells


def learn_cell(cell: Cell, is_own: bool, start: Settings, draft: Draft) -> None:
    """Weigh the measured probability against the starting one, by their doubts."""
    key = f"detector.{cell.detector}.detection_probability.{cell.type}"
    old = start.detector[cell.detector].detection_probability[cell.type]
    weight = _USUAL_ERROR**2 / (_USUAL_ERROR**2 + cell.error**2)
    probability = old + weight * (cell.mean - old)
    if is_own or cell.is_confusion:
        counts = f"{cell.hits} of {cell.chances} chances, on {cell.objects} objects"
        draft.estimate(key, probability, f"+/- {cell.error:.2g}: {counts}", digits=3)
    else:
        draft.estimate(key, min(start.confusion, _RARE) or _NEXT_TO_NEVER)


def count_cell(detector: str, type_name: str, hit: Mask, ids: Ints) -> Cell:
    objects, error = len(np.unique(ids)), math.nan
    if is_enough(ids):
        surplus = np.bincount(ids, hit - hit.mean())
        between = math.sqrt((surplus**2).sum() * objects / (objects - 1)) / len(hit)
        mean = (hit.sum() + 0.5) / (len(hit) + 1)
        error = max(between, math.sqrt(mean * (1 - mean) / len(hit)))
    return Cell(detector, type_name, int(hit.sum()), len(hit), objects, error, is_enough(ids))


def _learn_field_of_view(evidence: Evidence, detector: int, draft: Draft) -> float:
    name = evidence.settings.detectors[detector]
    bearings = evidence.detection_bearing[evidence.clutter(detector)]
    # Objects may all happen to be in front. Clutter is everywhere that the detector looks.
    if np.isfinite(bearings).sum() < 5 * MIN_ROWS:
        return evidence.settings.detector[name].field_of_view / 2
    half = float(np.nanquantile(abs(bearings), 0.99))
    if half > 0.8 * math.pi:
        half = math.pi
    draft.estimate(f"detector.{name}.field_of_view", 2 * half, digits=4 if half == math.pi else 3)
    return half


def _chances_by_range(hit: Mask, ranges: Floats, mean: float) -> Floats:
    """Fit p = near / (1 + (range / half range)^4), so that being far does not pass for hiding."""
    expected = np.full(len(hit), mean)
    if hit.sum() >= MIN_ROWS and np.isfinite(ranges).all():
        best = _log_likelihood(hit, expected) + _RANGE_EVIDENCE * len(hit)
        for half_range in np.median(ranges) * np.geomspace(0.3, 10, 80):
            shape = 1 / (1 + (ranges / half_range) ** 4)
            chances = min(hit.sum() / shape.sum(), _MAX_PROBABILITY) * shape
            if (likelihood := _log_likelihood(hit, chances)) > best:
                best, expected = likelihood, chances
    return expected


def _log_likelihood(hit: Mask, chances: Floats) -> float:
    return float(np.log(np.where(hit, chances, 1 - chances)).sum())


def _likeness(hit: Mask, expected: Floats, ids: Ints) -> float:
    """Return the correlation between two scans of one object, in whether they are hits."""
    surplus, deviations = hit - expected, np.sqrt(expected * (1 - expected))

    def over_pairs(values: Floats) -> float:
        return float((np.bincount(ids, values) ** 2).sum() - (values**2).sum())

    return over_pairs(surplus) / max(over_pairs(deviations), 1e-12)


def _learn_occlusion(evidence: Evidence, all_miss: Floats, draft: Draft) -> None:
    """An occlusion is a run of misses by all detectors that is too long to be chance."""
    rows = (evidence.object_type != UNTRACKED) & (all_miss < 1)
    ids, times = evidence.object_id[rows], evidence.times[evidence.object_step[rows]]
    if not is_enough(ids):
        return
    unseen = (evidence.object_hit[rows] == MISSED).all(axis=1)
    same = np.diff(ids, prepend=-1) == 0
    spans = np.diff(times, prepend=0.0) * same
    run = np.cumsum(~same | ~unseen)
    surprise = np.bincount(run, -np.log(all_miss[rows]) * unseen)
    is_occlusion = (surprise > math.log(1000)) & (np.bincount(run, unseen) > 1)
    count = is_occlusion.sum() - len(ids) / 1000  # less those that chance makes
    # The tracker's own tracks break at long occlusions, so only truth can show that they are rarer.
    if count < _MIN_OCCLUSIONS:
        if evidence.has_truth:
            draft.set("occlusion_rate", 0.0, "misses come no more in runs than chance makes them")
        return
    # Only the long ones can be told, and with exponential lengths those are about half.
    rate, time = 2 * count / spans.sum(), np.median(np.bincount(run, spans * unseen)[is_occlusion])
    start = evidence.settings
    if evidence.has_truth or rate * time > start.occlusion_rate * start.occlusion_time:
        draft.estimate("occlusion_rate", rate, f"from {count:.0f} runs of misses")
        draft.estimate("occlusion_time", time)
