"""Which detectors on the ground report objects of which other types."""

import heapq
import math
from collections.abc import Mapping

import numpy as np

from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.findings import Findings
from ntype_phd_ros.learning.survey.kinds import Kind
from ntype_phd_ros.learning.survey.links import ENOUGH, GATE
from ntype_phd_ros.learning.survey.noise import MARGIN
from ntype_phd_ros.learning.survey.score_model import score_digits

_UNKNOWN_IN_ALL = 0.1  # shared among the other detectors, where nothing is known of the types
_WITHIN_A_FAMILY, _ACROSS_FAMILIES = 0.1, 0.002
_PRIOR_TRIALS = 100  # detections, which is only a few objects
_WORTH_LISTING, _MOST_LISTED = 0.02, 4
_OF_ITS_OWN = 0.6  # each detector stays best at its own type
_FLATTER = 0.3  # a mistaken report's score is more like clutter's


def add_confusion(
    draft: Draft,
    type_of: Mapping[str, str],
    found: Mapping[str, Findings],
    kinds: Mapping[str, Kind],
) -> None:
    """List the pairs that are confused, among the detectors in `found`."""
    least = _ACROSS_FAMILIES if kinds else _UNKNOWN_IN_ALL / max(len(type_of) - 1, 2)
    draft.estimate("confusion", least, "how often a detector reports a type that it does not list")
    for name, own in found.items():
        key, shares = f"detector.{name}", dict.fromkeys(type_of.values(), 0.0)
        for other, theirs in found.items():
            if type_of[other] == type_of[name]:
                continue
            share = _share_seen(theirs, own)
            if kinds:
                prior = _prior(kinds.get(type_of[name]), kinds.get(type_of[other]))
                share = prior + (share - prior) * theirs.count / (theirs.count + _PRIOR_TRIALS)
            if kinds or len(theirs.links) >= ENOUGH:
                shares[type_of[other]] = max(share, shares[type_of[other]])
        most = _OF_ITS_OWN * draft.values[f"{key}.detection_probability.{type_of[name]}"]
        for kind in heapq.nlargest(_MOST_LISTED, shares, key=shares.__getitem__):
            if shares[kind] > max(least, _WORTH_LISTING):
                draft.estimate(f"{key}.detection_probability.{kind}", min(shares[kind], most))
                _add_mistaken_reports(draft, key, kind, own, has_sizes=bool(kinds))


def _prior(one: Kind | None, other: Kind | None) -> float:
    return _WITHIN_A_FAMILY if one and other and one.family == other.family != "" else 0.0


def _add_mistaken_reports(
    draft: Draft, key: str, kind: str, own: Findings, has_sizes: bool
) -> None:
    if has_sizes:  # The detector draws a box of its own type's size, whatever is there.
        draft.set(f"{key}.size_noise.{kind}", 1.0)
    if scale := own.scale:
        draft.estimate(f"{key}.score_slope.{kind}", _FLATTER * draft.values[f"{key}.score_slope"])
        midpoint = scale.divide - scale.step
        draft.estimate(f"{key}.score_midpoint.{kind}", midpoint, digits=score_digits(scale))


def _share_seen(objects: Findings, by: Findings) -> float:
    """Return the share of one detector's objects that another reports at about their time."""
    if not (objects.count and len(by.cloud)):
        return 0.0
    cloud, rows, other = objects.cloud, objects.is_object, by.cloud
    scans = np.interp(cloud.times[cloud.scan[rows]], other.times, np.arange(len(other.times)))
    distances, nearest = other.nearest(cloud.xy[rows], np.rint(scans).astype(np.int64))
    is_seen = distances <= GATE * MARGIN * math.hypot(objects.noise, by.noise)
    if objects.scale and objects.scale == by.scale:
        # Of two reports of one object, the one with the lower score is the mistake.
        is_seen = is_seen[~(is_seen & (other.scores[nearest] > cloud.scores[rows]))]
    return float(is_seen.mean()) if len(is_seen) else 0.0
