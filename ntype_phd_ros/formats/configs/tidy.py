"""Say what a config says in as few keys as possible, so that a person can read it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ntype_phd_ros.core.settings import DetectorSettings, Settings, TypeSettings
from ntype_phd_ros.core.settings import fused as fused_settings
from ntype_phd_ros.core.settings import image as image_settings
from ntype_phd_ros.core.settings.camera import CameraSettings
from ntype_phd_ros.core.settings.parameter import declarations
from ntype_phd_ros.core.settings.phd import PhdSettings
from ntype_phd_ros.core.settings.resolve import (
    check,
    default_topics,
    derived_type,
    resolve,
    space_of,
)

Values = dict[str, Any]

_IMAGE_ONLY = {
    *declarations(image_settings.ImageSettings),
    *declarations(image_settings.ImageTypeSettings),
    *declarations(image_settings.ImageDetectorSettings),
}
_FUSED_ONLY = {
    *declarations(fused_settings.FusedSettings),
    *declarations(fused_settings.FusedTypeSettings),
    *declarations(fused_settings.FusedDetectorSettings),
}
# Not `measurement_noise`: in an image it is for the boxes that have no size.
_GROUND_ONLY = {
    *("process_noise", "birth_weight", "birth_position_std", "birth_velocity_std", "birth_density"),
    *("motion", "turn_rate", "position_drift", "speed", "still_share"),
    *("length", "width", "height", "size_spread", "size_drift", "vertical_noise", "turn_noise"),
    *("clutter_density", "field_of_view", "midpoint_per_range", "typical_range", "noise_per_range"),
    *("depth_noise", "bearing_noise", "velocity_noise", "z_noise", "yaw_noise", "size_noise"),
    *("length_ratio", "width_ratio", "height_ratio", "cross_velocity_noise"),
    *("climb_noise", "manoeuvre_rate", "detection_range", "near_factor"),
}
_CAMERA_ONLY = {*declarations(CameraSettings), "camera_pose", "rectified"}
_OF_IMAGES_AND_CAMERAS = {"box_clutter_density", "covered_misses"}
_NOT_OF_CAMERAS = _GROUND_ONLY - {"size_noise"} | {"measurement_noise", "noise_per_score"}
_OF_FOOTPRINTS = {"length", "width", "height"}  # which planners get with any filter
_OF_A_SLOPE = ("score_midpoint", "midpoint_per_range")
_MAX_JOINED_COMMENTS = 3


class _Leaf(NamedTuple):
    """One final value that the tracker reads."""

    keys: tuple[str, ...]  # that can set it: its own, then ever wider shorthands
    value: Any
    default: Any
    label: str = ""  # what tells it from the other leaves of a shorthand


def tidied(
    values: Mapping[str, Any], comments: Mapping[str, str], keep: Collection[str] = ()
) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the fewest dotted keys that give the same tracks, and their comments.

    What is default, derived or not read by the config's own filter and space is dropped, and what
    is shared is said once. The keys in `keep` stay as they are.
    """
    given = check(values)
    settings = Settings(**resolve(given))
    kept = {key: value for key, value in given.items() if key in keep}
    given_place = {key: place for place, key in enumerate(given)}
    tidy, places = dict(kept), {key: given_place[key] for key in kept}
    notes: dict[str, str] = {}

    def add(leaves: list[_Leaf]) -> None:
        chosen = _fewest_keys(leaves, given, kept)
        _shorten_lone_probabilities(chosen, settings, kept)
        tidy.update(chosen)
        # All keys of a parameter stand where it was first given, so a number is by its exceptions.
        first = min(
            (given_place.get(_source(leaf, given), len(given)) for leaf in leaves), default=0
        )
        places.update(dict.fromkeys(chosen, first))
        notes.update(_moved_comments(leaves, given, chosen, comments))

    for leaves in _live_leaves(settings, given):
        add(leaves)
    # These two are derived from the other keys, so they come last.
    types, detectors = settings.types, settings.detector
    add(
        [
            _Leaf(_keys("detector", name, "type"), d.type, derived_type(tidy, name, types), name)
            for name, d in detectors.items()
        ]
    )
    add([_Leaf(("space",), settings.space, space_of("auto", settings.in_pixels, tidy))])

    groups = {key[:end] for key in tidy for end, letter in enumerate(key) if letter == "."}
    stays = (groups - given.keys()) | kept.keys() | (tidy.keys() - given.keys())
    notes.update({key: text for key, text in comments.items() if key in stays})
    return {key: tidy[key] for key in _in_reading_order(places, settings)}, notes


# What the tracker reads


def _live_leaves(settings: Settings, given: Values) -> Iterator[list[_Leaf]]:
    """Yield the values that the tracker reads, one parameter at a time."""
    mentioned = {part for key in given for part in key.split(".")}
    if "confusion" in given:
        mentioned.add("detection_probability")
    fields = mentioned - _dead_fields(settings) - {"space", "type", "confusion"}

    for field, declared in declarations(Settings).items():
        if field in fields:
            default = settings.types if field == "detectors" else declared.default
            yield [_Leaf((field,), getattr(settings, field), default)]
    for field, declared in declarations(TypeSettings).items():
        if field in fields:
            yield [
                _Leaf(_keys("type", name, field), getattr(kind, field), declared.default, name)
                for name, kind in settings.type.items()
                if _type_reads(settings, kind, field)
            ]
    for field, declared in declarations(DetectorSettings).items():
        if field in fields:
            yield list((_table_leaves if declared.per_type else _detector_leaves)(settings, field))


def _keys(group: str, name: str, field: str) -> tuple[str, str]:
    return f"{group}.{name}.{field}", f"all_{group}s.{field}"


def _detector_leaves(settings: Settings, field: str) -> Iterator[_Leaf]:
    topics = default_topics(settings.detectors)
    readers = Counter(detector.topic for detector in settings.detector.values())
    for name, detector in settings.detector.items():
        value, default = getattr(detector, field), declarations(DetectorSettings)[field].default
        if field == "topic":
            default = topics[name]
        elif field == "classes" and value == (name,) and readers[detector.topic] > 1:
            default = value  # On a shared topic, a detector takes the class with its own name.
        if _detector_reads(settings, detector, field):
            yield _Leaf(_keys("detector", name, field), value, default, name)


def _table_leaves(settings: Settings, field: str) -> Iterator[_Leaf]:
    default = declarations(DetectorSettings)[field].default
    no_confusion = declarations(Settings)["confusion"].default
    for name, detector in settings.detector.items():
        if detector.camera and field in _NOT_OF_CAMERAS:
            continue
        row, whole = _keys("detector", name, field)
        for kind, value in getattr(detector, field).items():
            own, column = f"{row}.{kind}", f"{whole}.{kind}"
            if field == "detection_probability" and kind != detector.type:
                yield _Leaf((own, column, "confusion"), value, no_confusion, kind)
            elif detector.score_slope[kind] or field not in _OF_A_SLOPE:
                yield _Leaf((own, row, column, whole), value, default, kind)


def _dead_fields(settings: Settings) -> set[str]:
    """Return the parameters that are read for no type and no detector."""
    dead = set[str]()
    if settings.filter != "fused":
        return (_FUSED_ONLY | _IMAGE_ONLY) - _OF_FOOTPRINTS
    in_image, types = settings.space == "image", settings.type.values()
    dead |= {*declarations(PhdSettings), *(_GROUND_ONLY if in_image else _IMAGE_ONLY)}
    if any(detector.camera for detector in settings.detector.values()):
        dead -= _OF_IMAGES_AND_CAMERAS
    else:
        dead |= _CAMERA_ONLY
    if settings.cameras_alone:
        dead.add("existence_per_camera")
    if not settings.occlusion_rate:
        dead.add("occlusion_time")
    if len(types) == 1:
        dead.add("confused_rate_trials")
    if not any(any(d.score_slope.values()) for d in settings.detector.values()):
        dead.add("score_weight")
    # A slope on a cue that is always zero still turns the sum of cues on, unless another does.
    if (
        settings.existence_per_presence != 1
        or settings.existence_per_score
        or settings.existence_per_hit
        or any(kind.existence_offset for kind in types)
    ):
        if in_image:
            dead.add("existence_per_range")
        if in_image or not all(kind.speed for kind in types):
            dead.add("existence_per_motion")
    if in_image and (
        settings.type_per_filter != 1
        or settings.type_per_score
        or settings.type_per_hit
        or any(kind.type_offset for kind in types)
    ):
        dead.add("type_per_shape")
    return dead


def _type_reads(settings: Settings, kind: TypeSettings, field: str) -> bool:
    if settings.filter != "fused":
        return True
    knows_speeds = all(other.speed for other in settings.type.values())
    match field:
        case "birth_weight" | "birth_position_std":
            return not kind.birth_density
        case "turn_rate":
            return kind.motion == "drives"
        case "still_share":
            return kind.motion != "free" or knows_speeds
        case "speed":  # One that is unknown turns the others off, so it must stay unknown.
            return knows_speeds or not kind.speed
        case "size_spread":
            return bool(kind.length or kind.width or kind.height)
    return True


def _detector_reads(settings: Settings, detector: DetectorSettings, field: str) -> bool:
    if detector.camera and field in (*_NOT_OF_CAMERAS, "typical_score"):
        return False
    if settings.space != "image" and field in _CAMERA_ONLY | _OF_IMAGES_AND_CAMERAS:
        return bool(detector.camera)
    if field == "typical_score":
        return bool(detector.noise_per_score)
    if field == "typical_range":
        return bool(
            detector.noise_per_range
            or any(v and detector.score_slope[k] for k, v in detector.midpoint_per_range.items())
            or any(kind.existence_per_range for kind in settings.type.values())
        )
    return True


# How to say it briefly


def _fewest_keys(leaves: Sequence[_Leaf], given: Values, kept: Values) -> Values:
    """Return keys that give every leaf its value.

    Shorthands overlap, so this is a search: from the given ones, and from none. The first of
    equally short results wins, which leaves a tidy config as it is.
    """
    users = defaultdict(list)
    for leaf in leaves:
        if leaf.keys[0] not in kept:
            for key in leaf.keys[1:]:
                users[key].append(leaf)
    fixed = {key: kept[key] for leaf in leaves for key in leaf.keys if key in kept}
    widest_first = sorted(users.keys() - kept.keys(), key=lambda key: (-len(users[key]), key))
    as_given = {key: given[key] for key in widest_first if key in given}
    rows_first = sorted(widest_first, key=lambda key: not key.startswith("detector."))
    searches = [(as_given, widest_first[::-1]), ({}, widest_first), ({}, rows_first)]

    results = []
    for start, order in searches:
        chosen = {**start, **fixed}
        while sum(_reconsider(key, users[key], chosen) for key in order):
            pass
        wrong = [leaf for leaf in leaves if _value(leaf, chosen) != leaf.value]
        results.append({**chosen, **{leaf.keys[0]: leaf.value for leaf in wrong}})
    return min(results, key=len)


def _value(leaf: _Leaf, values: Values) -> Any:
    for key in leaf.keys:
        if key in values:
            return values[key]
    return leaf.default


def _source(leaf: _Leaf, values: Values) -> str:
    for key in leaf.keys:
        if key in values:
            return key
    return ""


def _reconsider(key: str, leaves: Sequence[_Leaf], chosen: Values) -> bool:
    """Set, change or drop one shorthand where that saves keys. Return whether it did."""
    old = chosen.get(key)
    chosen[key] = None
    reached = [leaf for leaf in leaves if _source(leaf, chosen) == key]
    del chosen[key]
    served = Counter(leaf.value for leaf in reached)
    served_anyway = sum(_value(leaf, chosen) == leaf.value for leaf in reached)
    # An empty list cannot be written, so it cannot be an exception.
    if served and () not in served:
        best = max(served, key=lambda value: (served[value], value == old))
        # A new shorthand must save more than its own line. An old one need only pay for it.
        is_shared = served[best] > 1 or len(reached) == 1
        if is_shared and served[best] - served_anyway >= (2 if old is None else 1):
            chosen[key] = best
    return chosen.get(key) != old


def _shorten_lone_probabilities(chosen: Values, settings: Settings, kept: Values) -> None:
    """A table that holds only the own type is a line longer than the number that means the same."""
    for name, detector in settings.detector.items():
        row = f"detector.{name}.detection_probability"
        own = f"{row}.{detector.type}"
        # Under another name, the detector's type is derived from that entry.
        if own in chosen and own not in kept and row not in kept and name == detector.type:
            entries = sum(f"{row}.{kind}" in chosen for kind in settings.types)
            if entries == 1:
                chosen[row] = chosen.pop(own)


def _moved_comments(
    leaves: Sequence[_Leaf], given: Values, chosen: Values, comments: Mapping[str, str]
) -> Iterator[tuple[str, str]]:
    """Yield each chosen key with what was said of the values that it now stands for."""
    said: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for leaf in leaves:
        said[_source(leaf, chosen)][comments.get(_source(leaf, given), "")].append(leaf.label)
    for key, value in chosen.items():
        labels_of = said[key]
        if key in comments and given.get(key) == value:
            yield key, comments[key]
        elif len(labels_of) == 1:
            yield from ((key, text) for text in labels_of if text)
        else:
            parts = [f"{n}: {text}" for text, names in labels_of.items() if text for n in names]
            if 0 < len(parts) <= _MAX_JOINED_COMMENTS:
                yield key, "; ".join(parts)


def _in_reading_order(places: Mapping[str, int], settings: Settings) -> list[str]:
    """Top-level keys, then types, then detectors, each after what they share. Else as given."""
    groups = [
        "all_types",
        *(f"type.{name}" for name in settings.types),
        "all_detectors",
        *(f"detector.{name}" for name in settings.detectors),
    ]
    group_place = {group: place for place, group in enumerate(groups)}

    def place(key: str) -> tuple[int, int]:
        heads = (key[:end] for end, letter in enumerate(key) if letter == ".")
        group = [-1, *(group_place[head] for head in heads if head in group_place)][-1]
        return group, places[key]

    return sorted(places, key=place)
