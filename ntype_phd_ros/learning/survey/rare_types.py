"""With many classes, the rare ones share one model, so that a person can still read the config."""

import statistics
from collections import defaultdict
from collections.abc import Collection, Mapping

from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.findings import Findings

# With more types than the first, only as many as the second stand apart.
MANY_TYPES, COMMON_TYPES = 14, 8
# Too much of these costs a little accuracy, and too little loses the object.
_GENEROUS = ("process_noise", "birth_velocity_std", "speed", "measurement_noise", "z_noise")
# Only some classes have these, and the others do without.
_OPTIONAL = ("min_score", "depth_noise", "bearing_noise", "turn_noise", "manoeuvre_rate")
_SHARED = (
    *_GENEROUS,
    *("size_spread", "size_drift", "still_share", "position_drift", "vertical_noise"),
    *("birth_density", "birth_weight", "birth_position_std", "existence_offset"),
    *("yaw_noise", "size_noise", "clutter_density", "detection_probability"),
)


def rare_types(by_type: Mapping[str, Findings]) -> set[str]:
    if len(by_type) <= MANY_TYPES:
        return set()
    return set(sorted(by_type, key=lambda name: -by_type[name].count)[COMMON_TYPES:])


def share_values(draft: Draft, rare: Collection[str], type_of: Mapping[str, str]) -> None:
    """Give the rare types and their detectors the same values, but for their sizes and scores."""
    if not rare:
        return
    groups = [f"type.{name}" for name in rare]
    groups += [f"detector.{name}" for name, kind in type_of.items() if kind in rare]
    keys = defaultdict(list)
    for group in groups:
        draft.comments.pop(group, None)
        own_type = type_of.get(group.removeprefix("detector."))
        for field in (*_SHARED, *_OPTIONAL):
            ending = f".{own_type}" * (field == "detection_probability")
            keys[group.partition(".")[0], field].append(f"{group}.{field}{ending}")
        if draft.values.get(f"{group}.motion") == "drives":
            draft.set(f"{group}.motion", "walks")
    for (_, field), own_keys in keys.items():
        values = [draft.values.pop(key) for key in own_keys if key in draft.values]
        if values and (field in _SHARED or 2 * len(values) > len(own_keys)):
            shared = max(values) if field in _GENEROUS else statistics.median_low(values)
            draft.values.update(dict.fromkeys(own_keys, shared))
        for key in own_keys:
            draft.comments.pop(key, None)
    draft.guesses.append(f"The {len(rare)} rarest types share one model, but for their sizes.")
