"""Move from the starting values only as far as the data warrants.

An estimate from n objects has the weight n / (n + k), where k is what the starting value counts as.
A default that has a unit of length is no knowledge of this data, and counts as nothing. Sizes are
drawn to the start where they are measured, by `shrunk_mean`.
"""

from typing import Any

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.settings.resolve import Place, leaves
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.fitting import is_enough
from ntype_phd_ros.learning.survey.draft import Draft

# k for what an object shows anew in each scan, every few seconds, and only once.
_OF_SCANS, _OF_SECONDS, _OF_OBJECTS = 0.5, 2.0, 5.0
_SCALES = {
    **dict.fromkeys(("measurement_noise", "z_noise", "yaw_noise", "size_noise"), _OF_SCANS),
    **dict.fromkeys(("process_noise", "position_drift", "turn_noise"), _OF_SECONDS),
    **dict.fromkeys(("vertical_noise", "size_drift", "size_spread", "speed"), _OF_OBJECTS),
    **dict.fromkeys(("birth_velocity_std", "birth_density", "still_share"), _OF_OBJECTS),
    **dict.fromkeys(("survival", "box_birth_density", "box_speed"), _OF_OBJECTS),
}
_SLOPES = {"noise_per_score": _OF_OBJECTS, "noise_per_range": _OF_OBJECTS}
_OF_SCORES = 2.0
# The tracker's own tracks were chosen by their scores. More of them do not take that bias away.
_OF_OWN_SCORES, _MOST_TRUST_IN_OWN = 30.0, 0.3
_CURVE = ("score_slope", "score_midpoint", "midpoint_per_range")


def trust_in_scores(objects: float, has_truth: bool) -> float:
    """Return the weight of a fit of scores, or of existence, on so many objects."""
    if has_truth:
        return objects / (objects + _OF_SCORES)
    return min(objects / (objects + _OF_OWN_SCORES), _MOST_TRUST_IN_OWN)


def draw_to_start(draft: Draft, start: Config, evidence: Evidence) -> None:
    """Blend each value that was written in the draft with the starting one."""
    known = {
        key: value
        for key, declared, value in leaves(start)
        if value != declared.default or (value and "m" not in declared.unit)
    }
    of_type = dict(zip(start.types, evidence.objects_of_each_type().tolist(), strict=True))
    for key in [key for key in draft.written if key in known]:
        old, new, place = known[key], draft.values[key], draft.place(key)
        objects = _objects_behind(place, evidence, of_type)
        if place.field in _SCALES and min(old, new) > 0:
            weight = objects / (objects + _SCALES[place.field])
            digits = 4 if place.field == "survival" else 2
            draft.estimate(key, old * (new / old) ** weight, digits=digits)
        elif place.field in _SLOPES:
            draft.estimate(key, old + (new - old) * objects / (objects + _SLOPES[place.field]))
        elif place.field == "score_slope":
            _blend_curve(draft, start, place, trust_in_scores(objects, evidence.has_truth))


def _blend_curve(draft: Draft, start: Config, place: Place, weight: float) -> None:
    """Blend the log likelihood ratios, which are slope * (score - midpoint - per_range * range)."""
    detector, kind = place.name, place.kind
    assert detector and kind
    keys = [f"detector.{detector}.{name}.{kind}" for name in _CURVE]
    old: list[Any] = [getattr(start.detector[detector], name)[kind] for name in _CURVE]
    new = [draft.values[key] for key in keys]
    shares = np.array([(1 - weight) * old[0], weight * new[0]])
    if shares.sum() > 0:
        draft.estimate(keys[0], shares.sum())
        draft.estimate(keys[1], np.average([old[1], new[1]], weights=shares), digits=3)
        draft.estimate(keys[2], np.average([old[2], new[2]], weights=shares))


def _objects_behind(place: Place, evidence: Evidence, of_type: dict[str, int]) -> int:
    """Return the number of objects that a value was learned from."""
    settings = evidence.settings
    if place.name is None:
        return sum(of_type.values())
    if place.kind is not None:
        hits = evidence.hits(settings.detectors.index(place.name), settings.types.index(place.kind))
        if is_enough(ids := evidence.ids(hits)):
            return len(np.unique(ids))
    return of_type[place.name if place.group == "type" else settings.detector[place.name].type]
