"""What scores say, from how those of objects differ from those of clutter."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.tools.survey.draft import Draft
from ntype_phd_ros.tools.survey.links import ENOUGH, Links

# Real clutter lingers, and then passes for an object, so most of it is cut off by its score.
_CLUTTER_CUT = 90  # per cent
_MOST_OBJECTS_CUT = 33
_TELLING_LEAD = 0.25  # standard deviations by which objects must score higher


class _Scores(NamedTuple):
    objects: Floats
    clutter: Floats

    @property
    def every(self) -> Floats:
        return np.concatenate(self)

    @property
    def are_enough(self) -> bool:
        return min(map(len, self)) >= ENOUGH

    @property
    def lead(self) -> float:
        return float(self.objects.mean() - self.clutter.mean())

    @property
    def variance(self) -> float:
        return float(self.objects.var() + self.clutter.var()) / 2

    @property
    def tell_apart(self) -> bool:
        return self.are_enough and self.lead > _TELLING_LEAD * math.sqrt(self.variance) + 1e-9


def add_scores(draft: Draft, links: Mapping[str, Links]) -> None:
    """Set a floor and a score curve for each detector whose objects outscore its clutter."""
    scores = {name: _split(found) for name, found in links.items()}
    scores = {name: own for name, own in scores.items() if len(own.every)}
    floors = []
    for name, own in scores.items():
        # Detectors on one scale are judged together: one of them may have seen nothing real.
        alike = [other for other in scores.values() if _share_a_scale(own.every, other.every)]
        pooled = _Scores(*map(np.concatenate, zip(*alike, strict=True)))
        has_nothing_to_cut = len(own.objects) >= ENOUGH and not own.tell_apart
        if has_nothing_to_cut or not pooled.tell_apart:
            continue
        floor = min(
            np.percentile(pooled.clutter, _CLUTTER_CUT),
            np.percentile(pooled.objects, _MOST_OBJECTS_CUT),
        )
        share = np.mean(own.every < floor)
        # The log of the ratio of two Gaussians, which is not trusted to be very steep.
        slope = pooled.lead / max(pooled.variance, (pooled.lead / 3) ** 2)
        key = f"detector.{name}"
        draft.estimate(f"{key}.min_score", floor, f"drops {share:.0%} as likely clutter", digits=3)
        draft.estimate(f"{key}.score_slope", slope, "higher scores are likelier to be objects")
        draft.estimate(f"{key}.score_midpoint", pooled.clutter.mean() + pooled.lead / 2, digits=3)
        floors.append(f"{name} {draft.values[f'{key}.min_score']:g}")
    if floors:
        draft.guesses.append(
            f"Low scores are mostly clutter, so min_score is set: {', '.join(floors)}. "
            "Lower it if faint objects are missed."
        )


def _split(links: Links) -> _Scores:
    scores, is_object = links.cloud.scores, links.is_object
    return _Scores(*(scores[rows & ~np.isnan(scores)] for rows in (is_object, ~is_object)))


def _share_a_scale(one: Floats, other: Floats) -> bool:
    """Whether two detectors seem to have been cut off at the same threshold."""
    return bool(abs(one.min() - other.min()) <= 0.1 * min(np.ptp(one), np.ptp(other)))
