"""The scale of the scores, with no truth: where clutter ends and objects begin.

Objects line up from scan to scan, and most clutter does not. But clutter lingers before a sensor
that stands. So a weak detection counts as an object only if its chain is strong at some time, as a
car's is when it comes near. No step depends on the scores' zero or unit.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.learning.survey.links import ENOUGH, Cloud

UNUSED_SCORES = "Scores are not used: there are none, or clutter's are no lower."
_LINING_UP = 0.85  # this share of the detections line up where objects begin to outnumber clutter
_TELLING_SIGMAS = 3.0
_NEARLY_ALL = 0.9
_SUREST = 1e-6


class Scale(NamedTuple):
    divide: float  # above it, most detections are objects
    step: float  # how far scores typically lie from the divide
    typical: float  # of an object


def on_one_scale(clouds: Mapping[str, Cloud]) -> list[list[str]]:
    """Group the detectors that have scores. One class may have nothing real to show its scale."""
    scores = {name: cloud.scores[~np.isnan(cloud.scores)] for name, cloud in clouds.items()}
    groups: defaultdict[str, list[str]] = defaultdict(list)
    for name in sorted(filter(lambda n: len(scores[n]), scores), key=lambda n: -len(scores[n])):
        own = scores[name]
        unit = unit_of(own)
        commonest = next(iter(groups), unit)
        # A class with only clutter in it never reaches the scores that show percentages.
        is_low = commonest == "percentages" and own.min() >= 0 and 1 < own.max() <= 100
        groups[commonest if is_low or len(own) < ENOUGH else unit].append(name)
    return list(groups.values())


def unit_of(scores: Floats) -> str:
    if scores.min() >= 0 and scores.max() <= 1:
        return "probabilities"
    return "percentages" if scores.min() >= 0 and 30 < scores.max() <= 100 else "logits"


def find_scales(clouds: Mapping[str, Cloud], peaks: Mapping[str, Floats]) -> dict[str, Scale]:
    """Return the scale of each detector whose scores tell objects from clutter.

    `peaks` are those of `Links.peak_scores`.
    """
    scales = {}
    for names in on_one_scale(clouds):
        pooled = np.concatenate([clouds[name].scores for name in names])
        if (shared := scale_of(pooled, np.concatenate([peaks[name] for name in names]))) is None:
            continue
        for name in names:
            scores = clouds[name].scores
            weak = peaks[name][scores < shared.divide] > -np.inf
            # A class whose weak detections are real too scores lower than the others do.
            is_shy = len(weak) >= 3 * ENOUGH and weak.mean() > _NEARLY_ALL
            scale = scale_of(scores, peaks[name]) if is_shy else shared
            if scale:
                scales[name] = scale
    return scales


def scale_of(scores: Floats, peaks: Floats) -> Scale | None:
    """Return None unless high scores line up more often than low ones."""
    order = np.argsort(scores, kind="stable")[: np.count_nonzero(~np.isnan(scores))]
    scores, peaks, lines_up = scores[order], peaks[order], peaks[order] > -np.inf
    if len(scores) < 2 * ENOUGH or scores[0] == scores[-1]:
        return None
    split = two_heaps(scores)
    if not _differ(lines_up[scores < split], lines_up[scores >= split]):
        return None
    if unit_of(scores) == "probabilities":  # Those of a sure detector are crowded below 1.
        split = max(split, float(expit(two_heaps(logit(scores.clip(_SUREST, 1 - _SUREST))))))
    by_lining_up = scores[np.argmin(np.cumsum(lines_up - _LINING_UP))]
    by_peak = scores[np.argmin(np.cumsum((np.maximum(peaks, scores) > split) - 0.5))]
    divide = float(min(max(by_lining_up, by_peak), split))
    if scores[-1] <= divide:
        return None
    typical = float(np.median(scores[scores > divide]))
    above, below = typical - divide, divide - float(np.median(scores[scores <= divide]))
    return Scale(divide, math.sqrt(above * max(below, above / 2)), typical)


def two_heaps(scores: Floats) -> float:
    """Return the score that parts sorted scores into the two tightest heaps (Otsu's method)."""
    counts, sums = np.arange(1, len(scores)), np.cumsum(scores)[:-1]
    lows, highs = sums / counts, (scores.sum() - sums) / counts[::-1]
    best = np.argmax(counts * counts[::-1] * (highs - lows) ** 2)
    return float(lows[best] + highs[best]) / 2


def _differ(low: Mask, high: Mask) -> bool:
    if not (len(low) and len(high)):
        return False
    share = np.concatenate([low, high]).mean()
    doubt = math.sqrt(share * (1 - share) * (1 / len(low) + 1 / len(high)))
    return bool(high.mean() - low.mean() > _TELLING_SIGMAS * doubt)
