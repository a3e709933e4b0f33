"""What scores say of an object on the ground, in steps of the scale that was found for them."""

import math
from collections.abc import Mapping

import numpy as np

from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.findings import Findings
from ntype_phd_ros.learning.survey.links import ENOUGH, Links
from ntype_phd_ros.learning.survey.scores import UNUSED_SCORES, Scale

_LOG_ODDS_IN_A_STEP = 3.0
# Steps below the divide. Clutter is commoner than objects, so equal odds come before equal numbers.
_MIDPOINT = 0.4
_NOISE_IN_A_STEP = -0.5
# Log-odds of existence: to start with, for a hit in every scan, and with no score to go by.
_OFFSET, _ALWAYS_HIT, _OFFSET_UNSCORED = -2.4, 2.2, -1.0
_PER_COMMONNESS = 0.5  # on the log of a type's strong detections over its weak ones
_TYPE_ALWAYS_HIT, _TYPE_PER_SCORE = 3.0, 0.2
_CLUTTER_CUT, _OBJECTS_CUT = 90, 1  # per cent


def add_scores(
    draft: Draft,
    found: Mapping[str, Findings],
    by_type: Mapping[str, Findings],
    period: float,
    views: int,
) -> None:
    """`views` is the most detectors that look for one type."""
    scales = {name: own.scale for name, own in found.items() if own.scale}
    if not scales:
        draft.guesses.append(UNUSED_SCORES)
        return
    divides = " or ".join(sorted({f"{scale.divide:.3g}" for scale in scales.values()}))
    draft.guesses.append(
        f"Scores below about {divides} are mostly clutter: they continue a track, but seldom "
        "publish one. Raise existence_offset if faint objects are missed."
    )
    for name, scale in scales.items():
        _add_curve(draft, f"detector.{name}", scale)
        _add_floor(draft, f"detector.{name}", found[name])
    _add_cues(draft, period, views)
    for name, own in by_type.items():
        # A class with little that is real in it needs more to be believed.
        commonness = math.log((own.count + ENOUGH / 2) / (len(own.cloud) - own.count + ENOUGH))
        offset = _OFFSET + _PER_COMMONNESS * commonness if own.scale else _OFFSET_UNSCORED
        # Each sensor brings clutter of its own, and the objects stay the same.
        draft.estimate(f"type.{name}.existence_offset", offset - math.log(views))


def score_digits(scale: Scale) -> int:
    """Return how many digits a score needs to be right within a twentieth of a step."""
    return 2 + math.ceil(math.log10(max(abs(scale.divide) / scale.step / 2, 1.1)))


def _add_curve(draft: Draft, key: str, scale: Scale) -> None:
    slope, midpoint = _LOG_ODDS_IN_A_STEP / scale.step, scale.divide - _MIDPOINT * scale.step
    digits = score_digits(scale)
    draft.estimate(f"{key}.score_slope", slope, "higher scores are likelier to be objects")
    draft.estimate(f"{key}.score_midpoint", midpoint, digits=digits)
    draft.estimate(f"{key}.typical_score", scale.typical, digits=digits)
    draft.estimate(f"{key}.noise_per_score", _NOISE_IN_A_STEP / scale.step)


def _add_floor(draft: Draft, key: str, own: Findings) -> None:
    """Drop weak detections only where next to none of them lines up, which saves time."""
    scores, lines_up = own.cloud.scores, Links(own.triples, own.noise).is_object
    objects, clutter = (scores[rows & ~np.isnan(scores)] for rows in (lines_up, ~lines_up))
    if own.scale and min(len(objects), len(clutter)) >= 2 * ENOUGH:
        floor = float(np.percentile(clutter, _CLUTTER_CUT))
        if floor < min(own.scale.divide, float(np.percentile(objects, _OBJECTS_CUT))):
            comment = "hardly any object scored as low"
            draft.estimate(f"{key}.min_score", floor, comment, score_digits(own.scale))


def _add_cues(draft: Draft, period: float, views: int) -> None:
    """A detector repeats its mistakes, so being seen again says less than a good score does."""
    memory = max(1.0, 1.6 * period)
    hits = -views / math.expm1(-period / memory)  # that an object seen in every scan remembers
    draft.estimate("score_time", memory, "s over which a track's scores are averaged")
    draft.set("score_weight", 0.7)
    draft.set("keep_threshold", 0.25)
    draft.set("existence_per_presence", 0.12, "clutter lingers, so lasting says little")
    draft.set("existence_per_score", 0.9)
    draft.estimate("existence_per_hit", _ALWAYS_HIT / hits)
    if views > 1:
        draft.set("existence_per_support", 0.5, "what several sensors report is likelier real")
    draft.set("existence_per_motion", 0.5, "clutter seldom moves")
    draft.set("type_per_filter", 0.3)
    draft.set("type_per_shape", 0.4)
    draft.estimate("type_per_score", _TYPE_PER_SCORE / hits)
    draft.estimate("type_per_hit", _TYPE_ALWAYS_HIT / hits)
