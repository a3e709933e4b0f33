"""From the values that a user gave to complete, checked settings."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple

from ntype_phd_ros.core import network_image
from ntype_phd_ros.core.errors import InputError, nearest
from ntype_phd_ros.core.regions import corners_of
from ntype_phd_ros.core.settings.model import DetectorSettings, Settings, TypeSettings
from ntype_phd_ros.core.settings.parameter import Parameter, declarations

MAX_NAMES = 256
_TOPIC = re.compile(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_MAX_TOPIC_WORD = 100  # ROS allows about 250 characters, with the namespace
_NAMES_COMPARED = 6  # in the search for what an unknown key may mean


class Place(NamedTuple):
    """What a dotted key stands for. A name or a kind that is None stands for all."""

    declared: Parameter
    field: str
    group: str = ""  # "type" or "detector"; empty at the top
    name: str | None = None
    kind: str | None = None  # the entry of a per-type table


def flatten(values: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested mappings into dotted keys, as ROS does."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        key = f"{prefix}{name}"
        entries = flatten(value, f"{key}.") if isinstance(value, Mapping) else {key: value}
        if repeated := [entry for entry in entries if entry in flat]:
            raise InputError(f"{min(repeated)} is given twice")
        flat.update(entries)
    return flat


def known_keys(types: tuple[str, ...], detectors: tuple[str, ...]) -> dict[str, Parameter]:
    """Return every key that may be given with these names, shorthands included."""
    known = {}
    for stem, place in _stems(types, detectors).items():
        known[stem] = declared = place.declared
        if declared.per_type:
            known.update({f"{stem}.{kind}": declared for kind in types})
    return known


def place_of(key: str, types: tuple[str, ...], detectors: tuple[str, ...]) -> Place | None:
    """Look up one key, with no list of every detector's entry for every type."""
    return _find(key, _stems(types, detectors), types)


@lru_cache(maxsize=8)
def _stems(types: tuple[str, ...], detectors: tuple[str, ...]) -> Mapping[str, Place]:
    """Return every key but the entries of per-type tables."""
    stems = {field: Place(declared, field) for field, declared in declarations(Settings).items()}
    groups = ("type", types, TypeSettings), ("detector", detectors, DetectorSettings)
    for group, names, cls in groups:
        for name in (None, *names):
            prefix = f"all_{group}s" if name is None else f"{group}.{name}"
            for field, declared in declarations(cls).items():
                stems[f"{prefix}.{field}"] = Place(declared, field, group, name)
    return stems


def _find(key: str, stems: Mapping[str, Place], types: tuple[str, ...]) -> Place | None:
    if key in stems:
        return stems[key]
    end = len(key)
    while (end := key.rfind(".", 0, end)) > 0:  # A type's name may hold dots too.
        table, kind = stems.get(key[:end]), key[end + 1 :]
        if table and table.declared.per_type and kind in types:
            return Place(table.declared, table.field, table.group, table.name, kind)
    return None


def check(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return flat values as their declared kinds, refusing unknown keys and bad values."""
    types = _names("types", given.get("types", ()))
    detectors = _names("detectors", given.get("detectors", ())) or types
    stems, known = _stems(types, detectors), {}
    for key in given:
        if place := _find(key, stems, types):
            known[key] = place.declared
        # Without types, every key under them looks unknown; the missing types are the cause.
        elif types or "." not in key:
            raise InputError(_unknown(key, types, detectors))
    if not types:
        raise InputError("types is missing or empty, but must list at least one name")
    return {key: known[key].check(key, value) for key, value in given.items()}


def resolve(checked: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of `Settings`, with defaults filled in."""
    top = {name: checked.get(name, p.default) for name, p in declarations(Settings).items()}
    types = top["types"]
    top["detectors"] = top["detectors"] or types
    values, entries = _sorted_out(checked, types, top["detectors"])

    shared = {**_defaults(TypeSettings), **values["type", None]}
    kinds = {kind: TypeSettings(**{**shared, **values["type", kind]}) for kind in types}
    top["type"] = MappingProxyType(kinds)

    shared, detectors = {**_defaults(DetectorSettings), **values["detector", None]}, {}
    # What a detector that is given nothing by name has. Such detectors share these tables.
    tables = {
        field: MappingProxyType({**dict.fromkeys(types, shared[field]), **entries[None, field]})
        for field, declared in declarations(DetectorSettings).items()
        if declared.per_type
    }
    confused = {**dict.fromkeys(types, top["confusion"]), **entries[None, "detection_probability"]}
    for name, topic in default_topics(top["detectors"]).items():
        given = values["detector", name]
        final = {**shared, **given}
        final["topic"] = final["topic"] or topic
        final["type"] = own = _own_type(checked, name, final["type"], types)
        for field, table in tables.items():
            if field == "detection_probability":  # A single number is only for the own type.
                table = MappingProxyType({**confused, own: given.get(field, table[own])})
            elif field in given:
                table = MappingProxyType(dict.fromkeys(types, given[field]))
            exceptions = entries.get((name, field))
            final[field] = MappingProxyType(table | exceptions) if exceptions else table
        detectors[name] = DetectorSettings(**final)
    top["detector"] = MappingProxyType(detectors)
    _check_texts(detectors)
    _check_cameras(detectors, top["filter"])
    _check_inputs_agree(detectors)
    if all(own.camera for own in detectors.values()):
        _check_cameras_alone(kinds, top["space"])
    in_pixels = all(own.in_pixels and not own.camera for own in detectors.values())
    top["space"] = space_of(top["space"], in_pixels, checked)
    return top


def _sorted_out(
    checked: Mapping[str, Any], types: tuple[str, ...], detectors: tuple[str, ...]
) -> tuple[dict[Any, dict[str, Any]], dict[Any, dict[str, Any]]]:
    """Return values as [group, name][field], and the entries of tables as [name, field][kind]."""
    values: dict[Any, dict[str, Any]] = defaultdict(dict)
    entries: dict[Any, dict[str, Any]] = defaultdict(dict)
    stems = _stems(types, detectors)
    for key, value in checked.items():
        place = _find(key, stems, types)
        assert place is not None
        if place.kind is None:
            values[place.group, place.name][place.field] = value
        else:
            entries[place.name, place.field][place.kind] = value
    return values, entries


def _defaults(group: type) -> dict[str, Any]:
    return {field: declared.default for field, declared in declarations(group).items()}


def default_topics(detectors: tuple[str, ...]) -> dict[str, str]:
    """Return a topic of its own for each detector, respelt where ROS would refuse its name."""
    taken = set(filter(_TOPIC.fullmatch, detectors))
    topics = {}
    for name in detectors:
        word = name
        if not _TOPIC.fullmatch(name):
            word = _topic_word(name)
            while word in taken:
                word += "_"
            taken.add(word)
        topics[name] = f"detections/{word}"
    return topics


def _topic_word(name: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    spelt = "".join(f"u{ord(c):x}" if c.isalnum() and not c.isascii() else c for c in letters)
    word = "_".join(re.findall(r"[A-Za-z0-9]+", spelt))[:_MAX_TOPIC_WORD]
    return word if word[:1].isalpha() else f"class_{word}"


def space_of(given: str, in_pixels: bool, checked: Mapping[str, Any]) -> str:
    """Return the space that was given, or the one that `auto` stands for."""
    if given == "image" and not in_pixels:
        raise InputError(
            "space is 'image', but the detectors report no image boxes: set their message to "
            "Detection2DArray and their position_field to bbox, or set space to ground"
        )
    if given != "auto":
        return given
    # A config that measures its noise in pixels keeps the model that it was tuned for.
    has_own_unit = any("measurement_noise" in key.split(".") for key in checked)
    return "image" if in_pixels and not has_own_unit else "ground"


def leaves(settings: Settings) -> Iterator[tuple[str, Parameter, Any]]:
    """Yield every final value with its dotted key and its declaration."""
    groups: dict[str, Any] = {f"type.{n}.": group for n, group in settings.type.items()}
    groups.update({f"detector.{n}.": group for n, group in settings.detector.items()})
    for prefix, group in {"": settings, **groups}.items():
        for name, declared in declarations(type(group)).items():
            value = getattr(group, name)
            if declared.per_type:
                yield from ((f"{prefix}{name}.{k}", declared, v) for k, v in value.items())
            else:
                yield f"{prefix}{name}", declared, value


def _names(key: str, value: object) -> tuple[str, ...]:
    names = declarations(Settings)[key].check(key, value)
    assert isinstance(names, tuple)
    if len(names) > MAX_NAMES:
        raise InputError(f"{key} has {len(names)} names, but may have at most {MAX_NAMES}")
    if not all(name and name == name.strip() and name.isprintable() for name in names):
        raise InputError(
            f"{key} is {list(names)}, but names must be printable, not empty, and have no "
            "spaces at their ends"
        )
    if len({name.casefold() for name in names}) < len(names):
        raise InputError(f"{key} is {list(names)}, but names must differ in more than letter case")
    return names


def _unknown(key: str, types: tuple[str, ...], detectors: tuple[str, ...]) -> str:
    # Comparing it with every key would take many seconds where there are many classes.
    known = known_keys(_likeliest(types, key), _likeliest(detectors, key))
    message = f"{key} is not a parameter; the nearest one is {nearest(key, known)}"
    group = key.partition(".")[0]
    names = {"type": types, "detector": detectors}.get(group)
    if names and "." in key and not key.startswith(tuple(f"{group}.{name}." for name in names)):
        message += f" ({group}s lists {', '.join(names)})"
    return message


def _likeliest(names: tuple[str, ...], key: str) -> tuple[str, ...]:
    """Return the few names that `key` holds or comes nearest to holding."""
    parts = key.casefold().split(".")[1:_NAMES_COMPARED]

    def likeness(name: str) -> tuple[bool, float]:
        ratios = (SequenceMatcher(None, name.casefold(), part).ratio() for part in parts)
        return f".{name}." in f"{key}.", max(ratios, default=0.0)

    return tuple(sorted(names, key=likeness, reverse=True)[:_NAMES_COMPARED])


def derived_type(checked: Mapping[str, Any], detector: str, types: tuple[str, ...]) -> str:
    """Return the type that a detector looks for unless it is told, or "" if that is unclear."""
    if detector in types:
        return detector
    if named := [kind for kind in types if kind.casefold() == detector.casefold()]:
        return named[0]
    stated = [checked.get(f"detector.{detector}.detection_probability.{k}", 0) for k in types]
    return types[stated.index(max(stated))] if stated.count(max(stated)) == 1 else ""


def _own_type(checked: Mapping[str, Any], name: str, given: str, types: tuple[str, ...]) -> str:
    own = given or derived_type(checked, name, types)
    if own in types:
        return own
    shown = repr(given) if given else "not set"
    raise InputError(f"detector.{name}.type is {shown}, but must be one of {', '.join(types)}")


def _check_texts(detectors: Mapping[str, DetectorSettings]) -> None:
    for name, own in detectors.items():
        if bad := [region for region in own.ignore_regions if corners_of(region) is None]:
            raise InputError(
                f"detector.{name}.ignore_regions has {bad[0]!r:.200}, but a polygon must be three "
                "or more corners x,y with spaces between them, such as '0,0 50,0 50,80'"
            )
        if own.network_size and network_image.size_of(own.network_size) is None:
            raise InputError(
                f"detector.{name}.network_size is {own.network_size!r}, but must be a width and a "
                "height, such as 640x640"
            )


def _check_cameras(detectors: Mapping[str, DetectorSettings], filter_name: str) -> None:
    cameras = {name: detector for name, detector in detectors.items() if detector.camera}
    plain = [name for name in detectors if name not in cameras]
    for name, detector in cameras.items():
        given = f"detector.{name} has a camera_info or camera_calibration, but"
        if not detector.in_pixels:
            raise InputError(f"{given} its message {detector.message!r} holds no image boxes")
        if not detector.camera_mount:
            raise InputError(
                f"detector.{name}.camera_pose is {detector.camera_pose!r}, but must be six "
                "numbers in one text: x y z yaw pitch roll"
            )
        if filter_name != "fused":
            raise InputError(f"{given} filter is {filter_name!r}, and only fused can use a camera")
        if plain and all(other.in_pixels for other in detectors.values()):
            raise InputError(
                f"{given} detector.{plain[0]} has none, and a camera has no range without: give "
                "one to each to track on the ground, or to none to track in the image"
            )


def _check_cameras_alone(types: Mapping[str, TypeSettings], space: str) -> None:
    in_image = "leave camera_info and camera_calibration out to track in the image"
    if space == "image":
        raise InputError(
            "space is 'image', but the cameras are calibrated: set space to ground to track in "
            f"metres, or {in_image}"
        )
    if unknown := [name for name, kind in types.items() if not kind.height]:
        raise InputError(
            f"type.{unknown[0]}.height is not given, and a camera has no range without it: give "
            f"it in metres to track on the ground, add a 3D detector, or {in_image}"
        )


def _check_inputs_agree(detectors: Mapping[str, DetectorSettings]) -> None:
    first_name, first = min(detectors.items(), key=lambda item: bool(item[1].camera))
    first_on_topic: dict[str, str] = {}
    for name, detector in detectors.items():
        if detector.in_pixels != first.in_pixels and not detector.camera:
            raise InputError(
                f"detector.{name}.message is {detector.message!r} and detector.{first_name}."
                f"message is {first.message!r}, but pixels and metres cannot be tracked together: "
                "give the camera its camera_info, or for a depth camera set position_field to pose"
            )
        other = first_on_topic.setdefault(detector.topic, name)
        if detectors[other].camera != detector.camera:
            raise InputError(
                f"detectors {other} and {name} share {detector.topic}, so they must have the same "
                "camera_info, camera_calibration and camera_pose"
            )
        if detectors[other].message != detector.message:
            raise InputError(
                f"detector.{name}.message is {detector.message!r}, but must be "
                f"{detectors[other].message!r}: it shares {detector.topic} with detector {other}"
            )
