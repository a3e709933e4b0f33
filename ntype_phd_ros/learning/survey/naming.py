"""From topics and class ids to detectors and types, and their names."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ntype_phd_ros.core.settings.parameter import MAX_NAME_LENGTH
from ntype_phd_ros.learning.survey.census import ClassCensus, TopicCensus
from ntype_phd_ros.learning.survey.kinds import kind_named

MAX_DETECTORS = 100
_NAME_LENGTH = 60
_PLAIN_WORDS = re.compile(r"(detect\w*|objects?|boxes|output|out|results?|[23]d)")


@dataclass(frozen=True)
class Detector:
    name: str
    type: str
    topic: str
    classes: tuple[str, ...]
    seen: ClassCensus
    sees_all: bool = False  # it names no class, and reports the types of the others


def find_detectors(topics: Mapping[str, TopicCensus]) -> tuple[list[Detector], int]:
    """Return a detector for each class of each topic, and how many rare ones were left out."""
    labels = topic_labels(list(topics))
    shared = {key for topic in topics.values() if len(topic.classes) > 1 for key in topic.classes}
    found = []
    for topic, census in topics.items():
        is_split = len(census.classes) > 1
        for key, seen in sorted((census.classes or {"": ClassCensus()}).items()):
            class_id = census.spellings.get(key, "")
            # A lone "0" or "" says nothing of the type, but then the topic's name often does.
            is_telling = is_split or (key and (not key.isdigit() or key in shared))
            kind = _type_name(class_id) if is_telling else labels[topic]
            if len(class_id) <= MAX_NAME_LENGTH:
                found.append(Detector(kind, kind, topic, (class_id,) * is_split, seen))
    kept = sorted(found, key=lambda detector: -detector.seen.count)[:MAX_DETECTORS]
    kept = [detector for detector in found if detector in kept]
    spelling = {detector.type.casefold(): detector.type for detector in reversed(kept)}
    rivals = Counter(detector.type.casefold() for detector in kept)
    taken: set[str] = set()
    for place, detector in enumerate(kept):
        kind, label = spelling[detector.type.casefold()], labels[detector.topic]
        name = kind if rivals[kind.casefold()] == 1 or label == kind else f"{label}_{kind}"
        while name.casefold() in taken:
            name += "_"
        taken.add(name.casefold())
        kept[place] = replace(detector, name=name, type=kind)
    return _with_shared_types(kept, topics), len(found) - len(kept)


def _with_shared_types(
    detectors: list[Detector], topics: Mapping[str, TopicCensus]
) -> list[Detector]:
    """A type of its own for a radar with no classes would split every car between two types."""
    radars = {
        name
        for name, topic in topics.items()
        if topic.kind == "RadarTracks" and topic.classes.keys() <= {""}
    }
    others = [detector for detector in detectors if detector.topic not in radars]
    if not others:
        return detectors
    kind = max(others, key=lambda other: (_is_vehicle(other.type), other.seen.count)).type
    return [d if d in others else replace(d, type=kind, sees_all=True) for d in detectors]


def _is_vehicle(name: str) -> bool:
    kind = kind_named(name)
    return kind is not None and kind.family == "vehicle"


def _type_name(class_id: str) -> str:
    name = "".join(c if c.isprintable() else "_" for c in class_id[:_NAME_LENGTH]).strip()
    return f"class_{name}" if name.isdigit() else name or "unknown"


def topic_labels(topics: Sequence[str]) -> dict[str, str]:
    """Name each topic by the parts that tell it from the others: car, for /detections/car."""
    parts = {topic: topic.strip("/").split("/") for topic in topics}
    common = set.intersection(*map(set, parts.values())) if len(topics) > 1 else set()
    labels = {}
    for topic, words in parts.items():
        own = [word for word in words if word not in common] or words
        telling = [word for word in own if not _PLAIN_WORDS.fullmatch(word.lower())]
        labels[topic] = "_".join(telling or own) if len(topics) > 1 else (telling or ["object"])[-1]
    repeats = Counter(label.casefold() for label in labels.values())
    return {
        topic: (label if repeats[label.casefold()] == 1 else "_".join(parts[topic]))[-_NAME_LENGTH:]
        for topic, label in labels.items()
    }
