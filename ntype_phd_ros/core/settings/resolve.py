"""From the values that a user gave to complete, checked settings."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any

from ntype_phd_ros.core.errors import InputError, nearest
from ntype_phd_ros.core.settings.model import DetectorSettings, Settings, TypeSettings
from ntype_phd_ros.core.settings.parameter import Parameter, declarations

MAX_NAMES = 256
_TOPIC = re.compile(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_MAX_TOPIC_WORD = 100  # ROS allows about 250 characters, with the namespace


def flatten(values: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested mappings into dotted keys, as ROS does."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        key = f"{prefix}{name}"
        entries = flatten(value, f"{key}.") if isinstance(value, Mapping) else {key: value}
        if repeated := flat.keys() & entries.keys():
            raise InputError(f"{min(repeated)} is given twice")
        flat.update(entries)
    return flat


def known_keys(types: tuple[str, ...], detectors: tuple[str, ...]) -> dict[str, Parameter]:
    """Return every key that may be given with these names, shorthands included."""
    known = declarations(Settings)
    for prefix in ("all_types", *(f"type.{kind}" for kind in types)):
        known.update({f"{prefix}.{n}": p for n, p in declarations(TypeSettings).items()})
    for prefix in ("all_detectors", *(f"detector.{name}" for name in detectors)):
        for name, declared in declarations(DetectorSettings).items():
            known[f"{prefix}.{name}"] = declared
            if declared.per_type:
                known.update({f"{prefix}.{name}.{kind}": declared for kind in types})
    return known


def check(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return flat values as their declared kinds, refusing unknown keys and bad values."""
    types = _names("types", given.get("types", ()))
    detectors = _names("detectors", given.get("detectors", ())) or types
    known = known_keys(types, detectors)
    for key in given:
        # Without types, every key under them looks unknown; the missing types are the cause.
        if key not in known and (types or "." not in key):
            raise InputError(_unknown(key, known, {"type": types, "detector": detectors}))
    if not types:
        raise InputError("types is missing or empty, but must list at least one name")
    return {key: known[key].check(key, value) for key, value in given.items()}


def resolve(checked: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of `Settings`, with defaults filled in."""
    top = {name: checked.get(name, p.default) for name, p in declarations(Settings).items()}
    types = top["types"]
    top["detectors"] = top["detectors"] or types
    top["type"] = MappingProxyType(
        {kind: TypeSettings(**_group(checked, "type", kind, TypeSettings)) for kind in types}
    )
    topics = default_topics(top["detectors"])
    detectors = {n: _detector(checked, n, topics[n], types, top["confusion"]) for n in topics}
    top["detector"] = MappingProxyType(detectors)
    _check_inputs_agree(detectors)
    top["space"] = space_of(top["space"], next(iter(detectors.values())).in_pixels, checked)
    return top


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


def _unknown(key: str, known: Mapping[str, Parameter], names: Mapping[str, tuple[str, ...]]) -> str:
    message = f"{key} is not a parameter; the nearest one is {nearest(key, known)}"
    group = key.partition(".")[0]
    if (
        group in names
        and "." in key
        and not key.startswith(tuple(f"{group}.{name}." for name in names[group]))
    ):
        message += f" ({group}s lists {', '.join(names[group])})"
    return message


def _first(checked: Mapping[str, Any], keys: list[str], default: Any) -> Any:
    return next((checked[key] for key in keys if key in checked), default)


def _group(checked: Mapping[str, Any], group: str, name: str, cls: type) -> dict[str, Any]:
    return {
        field: _first(checked, [f"{group}.{name}.{field}", f"all_{group}s.{field}"], p.default)
        for field, p in declarations(cls).items()
    }


def _detector(
    checked: Mapping[str, Any], name: str, topic: str, types: tuple[str, ...], confusion: float
) -> DetectorSettings:
    values = _group(checked, "detector", name, DetectorSettings)
    values["topic"] = values["topic"] or topic
    values["type"] = own = _own_type(checked, name, values["type"], types)
    for field, declared in declarations(DetectorSettings).items():
        if not declared.per_type:
            continue
        table = {}
        for kind in types:
            confused = field == "detection_probability" and kind != own
            endings = [f".{kind}"] if confused else [f".{kind}", ""]
            keys = [
                f"{p}.{field}{e}" for p in (f"detector.{name}", "all_detectors") for e in endings
            ]
            table[kind] = _first(checked, keys, confusion if confused else declared.default)
        values[field] = MappingProxyType(table)
    return DetectorSettings(**values)


def derived_type(checked: Mapping[str, Any], detector: str, types: tuple[str, ...]) -> str:
    """Return the type that a detector looks for unless it is told, or "" if that is unclear."""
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


def _check_inputs_agree(detectors: Mapping[str, DetectorSettings]) -> None:
    first_name, first = next(iter(detectors.items()))
    first_on_topic: dict[str, str] = {}
    for name, detector in detectors.items():
        if detector.in_pixels != first.in_pixels:
            raise InputError(
                f"detector.{name}.message is {detector.message!r} and detector.{first_name}."
                f"message is {first.message!r}, but pixels and metres cannot be tracked together: "
                "for a depth camera set position_field to pose, or else run two trackers"
            )
        other = first_on_topic.setdefault(detector.topic, name)
        if detectors[other].message != detector.message:
            raise InputError(
                f"detector.{name}.message is {detector.message!r}, but must be "
                f"{detectors[other].message!r}: it shares {detector.topic} with detector {other}"
            )
