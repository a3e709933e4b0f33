"""Decide which parts of a fit are better than the start, on data that the fit has not seen.

With truth, a part stays if the whole fit has a higher HOTA with it, or is likelier with it and
loses no more than chance. With none, a part is added if it is likelier and keeps the start's
confident tracks nearly whole. The likelihood rewards a track on every lasting false alarm, so
with no truth HOTA alone decides on the scores.

In images the start is already good, and learns its noise as it runs. So there a part that is less
likely must gain more than chance. The scores must gain even if they are likelier, as nothing else
can give a lasting false alarm away.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Mask
from ntype_phd_ros.learning.calibration.accuracy import chance_difference
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.fit import Fit
from ntype_phd_ros.learning.calibration.parts import PARTS, SCORES, SIZES, Part
from ntype_phd_ros.learning.calibration.recording import Recording
from ntype_phd_ros.learning.calibration.trial import Trial, run_trial

_ONE_IN = 3  # that is held back
_LEAST_WHOLE = 6  # recordings, for whole ones to be held back
# A likelier model that breaks up the start's confident tracks is seldom better. It may lose this
# much HOTA against them, and this much more for each unit of log-likelihood that it gains.
_AGREEMENT_LOST, _AGREEMENT_PER_LIKELIHOOD = 0.1, 5.0

_Try = Callable[[Sequence[Part]], Trial]
_Choice = tuple[list[Part], Trial]


class Verdict(NamedTuple):
    better: tuple[Part, ...]
    not_better: tuple[Part, ...]
    needs_truth: tuple[Part, ...]  # these were not tried
    before: Trial
    after: Trial
    chance: float  # a difference in accuracy up to this may be chance


def held_back(recordings: Sequence[Recording]) -> tuple[list[Recording], list[Recording]]:
    """Return what to fit on, and what to check on: every third recording, or the end of each."""
    pairs = list(zip(recordings, _cuts(recordings), strict=True))
    ends = [r.between(cut, len(r.times)) for r, cut in pairs if cut < len(r.times)]
    return [r.between(0, cut) for r, cut in pairs if cut], ends


def fitted_steps(recordings: Sequence[Recording]) -> Mask:
    """Mark the steps of all recordings that are not held back."""
    pairs = zip(recordings, _cuts(recordings), strict=True)
    return np.concatenate([np.arange(len(r.times)) < cut for r, cut in pairs])


def _cuts(recordings: Sequence[Recording]) -> list[int]:
    if len(recordings) >= _LEAST_WHOLE:
        return [len(r.times) * (k % _ONE_IN != 1) for k, r in enumerate(recordings)]
    return [len(r.times) - len(r.times) // _ONE_IN for r in recordings]


def check(found: Fit, unseen: Evidence, on_trial: Callable[[], None]) -> Verdict:
    """Track what was held back under one choice of parts after another."""

    def trial(parts: Sequence[Part]) -> Trial:
        result = run_trial(found.draft(parts).config(), unseen)
        on_trial()
        return result

    needs_truth = () if unseen.has_truth else (SIZES, SCORES) if unseen.in_image else (SIZES,)
    fitted = [part for part in PARTS if found.has(part) and part not in needs_truth]
    before, chance = trial([]), chance_difference(unseen)
    if unseen.has_truth:
        kept, after = _taken_out(fitted, trial, before, chance, unseen.in_image)
    else:
        kept, after = _put_in(fitted, trial, before)
    dropped = tuple(part for part in fitted if part not in kept)
    return Verdict(tuple(kept), dropped, needs_truth, before, after, chance)


def _taken_out(
    parts: list[Part], trial: _Try, before: Trial, chance: float, in_image: bool
) -> _Choice:
    """Truth is a good teacher, so begin with the whole fit, and take out what is not missed."""
    kept, best = parts, trial(parts)
    for part in parts:
        others = [other for other in kept if other != part]
        without = trial(others) if others else before
        gain = _gain_in_accuracy(best, without)
        if _is_likelier(best, without, part):
            stays = gain > 0 if in_image and part == SCORES else gain >= -chance
        else:
            stays = gain > (chance if in_image else 0)
        if not stays:
            kept, best = others, without
    return ([], before) if _gain_in_accuracy(best, before) < -chance else (kept, best)


def _put_in(parts: list[Part], trial: _Try, before: Trial) -> _Choice:
    """The tracker's own tracks are a poor teacher, so begin with the start, and ask for proof."""
    kept, best = list[Part](), before
    for part in parts:
        tried = trial([*kept, part])
        gain, likelier = _gain_in_accuracy(tried, best), tried.likelihood - best.likelihood
        if part == SCORES:
            is_better = gain > 0
        else:
            is_better = (
                likelier > 0 and -gain < _AGREEMENT_LOST + _AGREEMENT_PER_LIKELIHOOD * likelier
            )
        if is_better:
            kept, best = [*kept, part], tried
    return kept, best


def _is_likelier(trial: Trial, other: Trial, part: Part) -> bool:
    if part == SIZES:
        return trial.size_likelihood > other.size_likelihood
    return trial.likelihood > other.likelihood


def _gain_in_accuracy(trial: Trial, other: Trial) -> float:
    return (trial.accuracy or 0.0) - (other.accuracy or 0.0)
