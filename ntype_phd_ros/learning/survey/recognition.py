"""Whether the data is in metres, and which known kind of object each of its types is.

A type with a usual name and about that size is that kind. Any other takes the moving kind that is
nearest in size, or its own measurements if it is like none.
"""

import math
from collections.abc import Mapping

import numpy as np

from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.findings import Findings
from ntype_phd_ros.learning.survey.kinds import Kind, kind_named, kind_sized, size_misfit

_OTHER_SIZE = math.log(2.5)
# What a sensor among people and vehicles gives, in metres and seconds.
_LEAST_NOISE, _MOST_NOISE, _MOST_SPEED, _LONGEST_PERIOD = 0.005, 1.5, 70.0, 2.0


def find_kinds(draft: Draft, by_type: Mapping[str, Findings]) -> dict[str, Kind]:
    """Return the kind of each type that has one. There is none unless the data is in metres."""
    kinds = {name: kind for name, own in by_type.items() if (kind := _kind_of(name, own))}
    name, best_known = max(by_type.items(), key=lambda entry: len(entry[1].links))
    if not (
        kinds
        and (name in kinds or np.isnan(best_known.size).all())
        and _LEAST_NOISE < best_known.noise < _MOST_NOISE
        and best_known.top_speed < _MOST_SPEED
        and best_known.cloud.period <= _LONGEST_PERIOD
    ):
        draft.guesses.append("It is not mainly people or vehicles in metres: no unit is assumed.")
        return {}
    by_size = [f"{n} as {kind.name}" for n, kind in kinds.items() if kind is not kind_named(n)]
    for name, kind in kinds.items():
        by = "name" if kind is kind_named(name) else "size"
        draft.comments[f"type.{name}"] = f"taken as {kind.name}, by its {by}"
    draft.guesses.append("Lengths are metres, and types start from what is known of such objects.")
    if by_size:
        more = " and more" * (len(by_size) > 8)
        draft.guesses.append(f"By size alone, it takes {', '.join(by_size[:8])}{more}.")
    return kinds


def _kind_of(name: str, own: Findings) -> Kind | None:
    """A name counts only if the size agrees: a toy car does not move as a car does."""
    named = kind_named(name)
    if np.isnan(own.size).all():
        return named
    candidates = filter(None, (named, kind_sized(own.size)))
    return next((kind for kind in candidates if size_misfit(kind, own.size) < _OTHER_SIZE), None)
