"""Decide which parts of a fit are better than the start, on data that the fit has not seen."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ntype_phd_ros.tools.calibration.accuracy import chance_difference
from ntype_phd_ros.tools.calibration.evidence import Evidence
from ntype_phd_ros.tools.calibration.fit import Fit
from ntype_phd_ros.tools.calibration.parts import PARTS, SCORES, SIZES, Part
from ntype_phd_ros.tools.calibration.recording import Recording
from ntype_phd_ros.tools.calibration.trial import Trial, run_trial

_ONE_IN = 3  # that is held back
_LEAST_WHOLE = 6  # recordings, for whole ones to be held back


class Verdict(NamedTuple):
    better: tuple[Part, ...]
    not_better: tuple[Part, ...]
    before: Trial
    after: Trial
    chance: float  # a difference in accuracy up to this may be chance


def held_back(recordings: Sequence[Recording]) -> tuple[list[Recording], list[Recording]]:
    """Return what to fit on, and what to check on: every third recording, or the end of each."""
    if len(recordings) >= _LEAST_WHOLE:
        fitted = [r for k, r in enumerate(recordings) if k % _ONE_IN != 1]
        return fitted, list(recordings[1::_ONE_IN])
    cuts = [len(r.times) - len(r.times) // _ONE_IN for r in recordings]
    pairs = list(zip(recordings, cuts, strict=True))
    ends = [r.between(cut, len(r.times)) for r, cut in pairs if cut < len(r.times)]
    return [r.between(0, cut) for r, cut in pairs], ends


def check(found: Fit, unseen: Evidence, on_trial: Callable[[], None]) -> Verdict:
    """Take one part after another out of the fit, and put it back only if it is missed."""

    def trial(parts: Sequence[Part]) -> Trial:
        result = run_trial(found.draft(parts).config(), unseen)
        on_trial()
        return result

    fitted = [part for part in PARTS if found.has(part)]
    chance = chance_difference(unseen)
    before, kept, best = trial([]), fitted, trial(fitted)
    for part in fitted:
        others = [other for other in kept if other != part]
        without = trial(others) if others else before
        if not _is_better(best, without, part, unseen.has_truth, chance):
            kept, best = others, without
    if unseen.has_truth and _gain_in_accuracy(best, before) < -chance:
        kept, best = [], before
    dropped = tuple(part for part in fitted if part not in kept)
    return Verdict(tuple(kept), dropped, before, best, chance)


def _is_better(trial: Trial, other: Trial, part: Part, has_truth: bool, chance: float) -> bool:
    gain = _gain_in_accuracy(trial, other)
    if has_truth and abs(gain) > chance:
        return gain > 0
    if part == SCORES and not has_truth:
        return gain > 0  # The likelihood would reward a track on every lasting false alarm.
    if part == SIZES:
        return trial.size_likelihood > other.size_likelihood
    return trial.likelihood > other.likelihood


def _gain_in_accuracy(trial: Trial, other: Trial) -> float:
    return (trial.accuracy or 0.0) - (other.accuracy or 0.0)
