"""How the detectors of one type differ on the same objects."""

from collections.abc import Mapping

import numpy as np

from ntype_phd_ros.learning.survey.agreement import Agreement, agreement
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.findings import Findings

_MOST_PEERS = 5
# Shares of the difference between two detectors, in which each has a part.
_LASTING, _PASSING = 0.6, 0.45
_LASTING_PER_EXTENT = 0.25  # Each may see another end of a long object.
_LASTING_SCANS = 20
_MORE_POINTS = 0.1  # for each object than the others give; as many may be neighbours


def add_disagreement(draft: Draft, found: Mapping[str, Findings], period: float) -> None:
    """`found` has the detectors of one type. The first sets the clock."""
    first, busiest = next(iter(found)), sorted(found, key=lambda name: -len(found[name].links))
    differences, extents = {}, {}
    for name, own in found.items():
        peers = [found[other] for other in busiest if other != name][:_MOST_PEERS]
        ways = [(agreement(own, other), agreement(other, own)) for other in peers]
        if not (ways := [both for both in ways if both[0].difference]):
            continue
        mine, theirs = (Agreement(*way) for way in np.median(np.array(ways), axis=0))
        differences[name] = mine.difference
        if mine.further > theirs.further + _MORE_POINTS and np.isnan(own.size).all():
            extents[name] = mine.extent
            draft.estimate(f"detector.{name}.extent", mine.extent, "several points for one object")
        if name != first and (offset := agreement(own, found[first]).time_offset):
            draft.estimate(f"detector.{name}.time_offset", offset, f"s ahead of {first}")
    for name, difference in differences.items():
        key, longest = f"detector.{name}", max(extents.values(), default=0.0)
        lasting = max(_LASTING * difference, _LASTING_PER_EXTENT * longest)
        draft.estimate(f"{key}.lasting_error", lasting, f"{difference:.2g} from the others")
        noise = max(draft.values[f"{key}.measurement_noise"], _PASSING * difference)
        draft.estimate(f"{key}.measurement_noise", noise)
        draft.estimate("lasting_time", _LASTING_SCANS * period, "s over which such errors change")
