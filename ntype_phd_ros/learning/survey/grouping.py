"""Which detectors are views of one type. Two lidars that both report cars are two such.

Names say whether a detector is a class or a sensor, where they can. The data says the rest.
"""

import math
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.settings.resolve import known_keys
from ntype_phd_ros.formats.text import folded
from ntype_phd_ros.learning.survey.agreement import agreement
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.findings import Findings
from ntype_phd_ros.learning.survey.kinds import kind_named, kind_sized, size_misfit, words_of
from ntype_phd_ros.learning.survey.links import ENOUGH

_SENSOR_WORDS = {"sensor", "lidar", "laser", "radar", "sonar", "camera", "cam", "stereo", "depth"}
_CLASS_WORDS = {"class", "type", "label"}
# The share of one's objects that the other must report. Classes are confused about as often as the
# first, so that needs a further sign: like boxes, the same kind by name, or another clock.
_OFTEN, _NEARLY_ALWAYS = 0.5, 0.8
_OTHER_SIZE = math.log(1.3)
_MOST_COMPARED = 24  # detectors, each with each


def same_objects(settings: Settings, found: Mapping[str, Findings]) -> list[list[str]]:
    """Return the groups of the wired types that are one type."""
    groups = {kind: [kind] for kind in settings.types}
    own, links = settings.detector, []
    busiest = sorted(found, key=lambda name: -len(found[name].links))[:_MOST_COMPARED]

    def may_join(one: str, other: str) -> bool:
        kinds = groups[own[one].type] + groups[own[other].type]
        topics = [d.topic for d in own.values() if d.type in kinds]
        classes = set(filter(None, map(_class_named, kinds)))
        return len(classes) < 2 and len(set(topics)) == len(topics)

    for one, other in combinations(found, 2):
        first, second, names = found[one], found[other], (own[one].type, own[other].type)
        misfit = np.nan_to_num(np.abs(np.log(first.size / second.size)), nan=-1.0).max()
        if all(map(_is_sensor, names)) and misfit < 2 * _OTHER_SIZE:
            links.append((1.0, one, other))
        elif one in busiest and other in busiest and may_join(one, other):
            both = agreement(first, second), agreement(second, first)
            share = max(way.share * (way.trials >= ENOUGH) for way in both)
            is_own_clock = np.isin(first.cloud.times, second.cloud.times).mean() < _OFTEN
            is_named = any(map(_is_sensor, names)) or all(map(kind_named, names))
            has_sign = is_own_clock or is_named or 0 <= misfit < _OTHER_SIZE
            if share > (_OFTEN if has_sign else _NEARLY_ALWAYS):
                links.append((share, one, other))
    for _, one, other in sorted(links, reverse=True):
        if groups[own[one].type] != groups[own[other].type] and may_join(one, other):
            joined = groups[own[one].type] + groups[own[other].type]
            groups.update(dict.fromkeys(joined, sorted(joined, key=settings.types.index)))
    return [group for kind, group in groups.items() if len(group) > 1 and kind == group[0]]


def join_same_objects(draft: Draft, settings: Settings, found: Mapping[str, Findings]) -> None:
    for group in same_objects(settings, found):
        names = [name for name, own in settings.detector.items() if own.type in group]
        kind = next(filter(_class_named, group), None) or _new_name(draft, found[names[0]])
        give_type(draft, names, kind)
        draft.guesses.append(
            f"{', '.join(names)} see the same objects, so they share the type {kind}. "
            "--type gives it a name."
        )


def give_type(draft: Draft, names: list[str], kind: str) -> None:
    """Let these detectors look for one type, and drop the types that none looks for then."""
    old = draft.config()
    kind = next((other for other in old.types if folded(other) == folded(kind)), kind)
    own = {name: kind if name in names else one.type for name, one in old.detector.items()}
    types = tuple(dict.fromkeys(own.values()))
    usable = known_keys(types, old.detectors)
    draft.values = {key: value for key, value in draft.values.items() if key in usable}
    draft.set("types", list(types))
    for name in names:
        draft.set(f"detector.{name}.type", kind)


def _class_named(name: str) -> object:
    """Return what is equal for two names of one class, or None if this names none."""
    is_class = not _CLASS_WORDS.isdisjoint(words_of(name)) or name.isdigit()
    return kind_named(name) or (name if is_class else None)


def _is_sensor(name: str) -> bool:
    return not (_class_named(name) or _SENSOR_WORDS.isdisjoint(words_of(name)))


def _new_name(draft: Draft, own: Findings) -> str:
    name = "object"
    if not np.isnan(own.size).any() and size_misfit(kind_sized(own.size), own.size) < _OTHER_SIZE:
        name = kind_sized(own.size).name
    while folded(name) in map(folded, draft.values["types"]):
        name += "_"
    return name
