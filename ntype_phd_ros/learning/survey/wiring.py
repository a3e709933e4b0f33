"""The part of a config that says where detections come from, in which frame, and when."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings.parameter import MAX_NAME_LENGTH
from ntype_phd_ros.core.settings.resolve import MAX_NAMES
from ntype_phd_ros.formats.bags.reader import Bag, open_bag
from ntype_phd_ros.formats.csv.tables import DetectionTable
from ntype_phd_ros.formats.messages.catalogue import RADAR_MOTION_CLASSES
from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES
from ntype_phd_ros.learning.survey import timing
from ntype_phd_ros.learning.survey.census import ClassCensus, FrameCensus, TopicCensus, take_census
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.image_boxes import image_unit
from ntype_phd_ros.learning.survey.naming import MAX_DETECTORS, find_detectors

Topics = dict[str, TopicCensus]

_TRUTH = re.compile(r"truth|/gt\b", re.IGNORECASE)
_TRACKS = re.compile(r"/tracks$|/tracked", re.IGNORECASE)
# A PoseArray may hold anything.
_OTHER_POSES = re.compile(r"particle|path|plan|waypoint|traj|goal|grasp|footstep", re.IGNORECASE)
_DETECTED_POSES = re.compile(r"detect|object|obstacle|people|person|pedestrian", re.IGNORECASE)
_MODEL_OBJECTS = re.compile(r"(.*/detection)/.+/objects")
# Odometry comes first: it drifts, but unlike a map frame it never jumps.
_FIXED_FRAMES = ("odom", "map", "world")
_DEFAULT_RATE = 10.0
_WAIT_MARGIN = 1.25
_PERIODS_UNTIL_DEAD = 5
_Y_AXIS = {  # of a depth camera, by whether it points up
    True: "y points up the image, so invert_y is set",
    False: "y points down the image, as in an optical frame, so invert_y is not set",
    None: "the boxes do not show which way y points. If up, as in depthai-ros 2, set invert_y",
}
_RADAR_CROSS_NOISE = 2.0
_SEEN_WITH_NO_CLASS = 0.5


class Pictures(NamedTuple):
    path: Path
    topics: Topics
    ranged: list[TopicCensus]  # the topics that were wired
    frames: FrameCensus


def wire_table(draft: Draft, table: DetectionTable, may_be_image: bool) -> None:
    seen: defaultdict[str, ClassCensus] = defaultdict(ClassCensus)
    for name, score in zip(table.detectors, table.scores.tolist(), strict=True):
        seen[name].add(score)
    if len(seen) > MAX_NAMES:
        raise InputError(
            f"the column detector holds {len(seen)} names, but a config may have {MAX_NAMES}: "
            "it must name the detector or the class, not the object"
        )
    names = sorted(seen)
    for name in names:
        if not name.isprintable() or len(name) > MAX_NAME_LENGTH:
            raise InputError(
                f"the column detector holds {name[:80]!r}, but a name must be printable and have "
                f"at most {MAX_NAME_LENGTH} characters"
            )
    draft.set("types", names, "what is tracked")
    draft.set("detectors", names, "as in the CSV's column detector")
    if may_be_image and (unit := image_unit(table)):
        draft.set("all_detectors.message", "Detection2DArray", "image boxes")
        draft.guesses.append(f"The boxes are in an image, {unit}: they are flat and upright.")
    owners = np.array(table.detectors, dtype=object)
    rates = {name: timing.own_rate(table.times_ns[owners == name]) for name in names}
    slowest = min(filter(None, rates.values()), default=timing.rate_of(table.times_ns))
    slowest = table.frame_rate or slowest
    set_rate(draft, slowest, slowest, "of the slowest detector; a step with no row is a miss")
    draft.overview = [["Detector", "Detections", "Rate (Hz)", "Scores"]]
    for name in names:
        draft.overview.append([name, str(seen[name].count), _hertz(rates[name]), seen[name].scores])
        _describe(draft, name, seen[name])


def census_of(
    draft: Draft,
    path: Path,
    wanted: Sequence[str],
    warn: Callable[[str], None],
    progress: Callable[[float, float], None],
) -> tuple[Topics, FrameCensus]:
    """Choose a bag's detection topics, unless some are `wanted`, and look through them."""
    with open_bag(path, warn) as bag:
        names = _of_one_robot(draft, bag, _candidates(draft, bag, path, wanted))
        return take_census(bag, names, progress)


def wire_bag(draft: Draft, path: Path, topics: Topics, frames: FrameCensus) -> Pictures:
    """Return the image topics beside 3D ones, which are not wired."""
    topics, in_pixels = _usable(draft, topics, frames, path)
    detectors, left_out = find_detectors(topics)
    if left_out:
        draft.guesses.append(
            f"The {left_out} rarest classes are left out, to keep {MAX_DETECTORS}."
        )
    topics = {detector.topic: topics[detector.topic] for detector in detectors}
    draft.set("types", list(dict.fromkeys(d.type for d in detectors)), "what is tracked")
    draft.set("detectors", [d.name for d in detectors], "one for each class on each topic")
    draft.guesses.append(
        "Types are named after classes, or after topics whose class id says nothing. "
        "Topics with the same class see the same objects."
    )
    _set_frame(draft, topics, frames)
    rates = {name: timing.topic_rate(topic) for name, topic in topics.items()}
    known = list(filter(None, rates.values()))
    set_rate(draft, max(known, default=None), min(known, default=None), "of the fastest topic")
    set_latency(draft, list(topics.values()))
    quiet = [name for name, topic in topics.items() if timing.falls_silent(topic)]
    draft.guesses += [f"{name} sends nothing when it sees nothing." for name in quiet]
    draft.guesses += [
        f"On {name}, {_Y_AXIS[topic.y_points_up]}."
        for name, topic in topics.items()
        if topic.position_field == "pose" and topic.rays
    ]
    draft.overview = [["Detector", "Topic", "Frame", "Detections", "Rate (Hz)", "Scores"]]
    for detector in detectors:
        topic, key, seen = topics[detector.topic], f"detector.{detector.name}", detector.seen
        found = [topic.frame, str(seen.count), _hertz(rates[detector.topic]), seen.scores]
        draft.overview.append([detector.name, detector.topic, *found])
        _describe(draft, detector.name, seen)
        draft.set(f"{key}.type", detector.type)
        draft.set(f"{key}.topic", detector.topic)
        draft.set(f"{key}.message", topic.kind)
        if detector.classes:
            is_unclassified = topic.kind == "RadarTracks" and detector.classes == ("",)
            classes = RADAR_MOTION_CLASSES if is_unclassified else detector.classes
            draft.set(f"{key}.classes", list(classes))
        if topic.kind == "RadarTracks":
            why = "m/s; a guess. Give 10 if the radar measures only along the ray"
            draft.set(f"{key}.cross_velocity_noise", _RADAR_CROSS_NOISE, why)
        if detector.sees_all:
            draft.guesses.append(f"{detector.topic} has no classes, so it may report any type.")
            for kind in draft.values["types"]:
                draft.set(f"{key}.detection_probability.{kind}", _SEEN_WITH_NO_CLASS)
        if topic.position_field == "pose":
            holder = "the 3D box" if topic.kind == "DetectionArray" else "the hypothesis"
            draft.set(f"{key}.position_field", "pose", f"{holder} has the position in metres")
        if topic.y_points_up:
            draft.set(f"{key}.invert_y", True, "y points up the image, as in depthai-ros 2")
        if detector.topic in quiet:
            draft.set(f"{key}.silence_is_empty", True, "it has gaps, and no empty message")
    return Pictures(path, in_pixels, list(topics.values()), frames)


def set_latency(draft: Draft, topics: Sequence[TopicCensus]) -> None:
    wait = timing.wait_for_order(topics)
    draft.estimate("latency", _WAIT_MARGIN * wait + 0.05, f"s; scans came {wait:.2g} s out of step")


def _candidates(draft: Draft, bag: Bag, path: Path, wanted: Sequence[str]) -> list[str]:
    names = ["/" + name.lstrip("/") for name in wanted] or list(bag.detection_topics)
    missing = [name for name in names if name not in bag.detection_topics]
    if missing or not names:
        raise InputError(
            f"bag {path} has no topic {''.join(f'{name} ' for name in missing[:1])}of a type that "
            f"can be tracked ({', '.join(INPUT_TYPES.values())}). {bag.listing()}"
        )
    if wanted:
        return names
    names = _without_other_poses(draft, bag, path, names)
    results = [name for name in names if _is_result(name, bag.detection_topics)]
    if results == names:
        return names
    leave_out(draft, results, "the name suggests tracks or truth")
    names = [name for name in names if name not in results]
    merged = {f"{model[1]}/objects" for model in map(_MODEL_OBJECTS.fullmatch, names) if model}
    why = "in Autoware it comes out of a tracker, and a detector's own topic is there too"
    leave_out(draft, [name for name in names if name in merged], why)
    return [name for name in names if name not in merged]


def _of_one_robot(draft: Draft, bag: Bag, names: list[str]) -> list[str]:
    """Each robot's namespace has a tf tree of its own, often with the same names for its frames."""
    space = next(filter(None, map(bag.namespace_of, sorted(names))), "")
    others = [name for name in names if bag.namespace_of(name) not in ("", space)]
    leave_out(draft, others, f"it has other transforms than those in {space}")
    if space and all(bag.namespace_of(name) for name in names):
        draft.guesses.append(
            f"Transforms are those in {space}. For the node, remap /tf and /tf_static."
        )
    return [name for name in names if name not in others]


def _without_other_poses(draft: Draft, bag: Bag, path: Path, names: list[str]) -> list[str]:
    poses = [name for name in names if bag.detection_topics[name] == "PoseArray"]
    others = [
        name
        for name in poses
        if not _DETECTED_POSES.search(name) and (poses != names or _OTHER_POSES.search(name))
    ]
    if others == names:
        raise InputError(
            f"bag {path} has only poses whose names do not suggest detections: "
            f"{', '.join(others)}. --topic chooses them all the same."
        )
    leave_out(draft, others, "its name does not suggest that the poses are detections")
    return [name for name in names if name not in others]


def _is_result(topic: str, kinds: Mapping[str, str]) -> bool:
    if _TRUTH.search(topic):
        return True
    if kinds[topic] == "DetectionArray" and topic.endswith("/tracking"):
        return topic.removesuffix("tracking") + "detections" in kinds  # yolo_ros sends both
    return kinds[topic] != "RadarTracks" and bool(_TRACKS.search(topic))


def _usable(draft: Draft, topics: Topics, frames: FrameCensus, path: Path) -> tuple[Topics, Topics]:
    """Return the topics that one tracker can take together, and the image topics beside them."""
    if not any(topic.messages for topic in topics.values()):
        raise InputError(f"bag {path} has no readable message on {', '.join(topics)}")
    heard = {name: topic for name, topic in topics.items() if topic.messages}
    leave_out(draft, sorted(topics.keys() - heard.keys()), "no message can be read")
    in_pixels = all(topic.in_pixels or not topic.detections for topic in heard.values()) and any(
        topic.in_pixels for topic in heard.values()
    )
    alike = {name: topic for name, topic in heard.items() if topic.in_pixels == in_pixels}
    pictures = {name: topic for name, topic in heard.items() if topic.in_pixels and not in_pixels}
    leave_out(draft, sorted(heard.keys() - alike.keys() - pictures.keys()), "it has no detection")

    def root(topic: TopicCensus) -> Hashable:
        return topic.frame if in_pixels else frames.chain(topic.frame)[-1]

    weights: Counter[Hashable] = Counter()
    for topic in alike.values():
        weights[root(topic)] += topic.detections + 1 if topic.frame else 0
    busiest = weights.most_common(1)[0][0]
    joined = {name: t for name, t in alike.items() if root(t) == busiest or not t.frame}
    why = "it is another camera" if in_pixels else f"no transform joins its frame to {busiest!r}"
    leave_out(draft, sorted(alike.keys() - joined.keys()), why)
    return joined, pictures


def leave_out(draft: Draft, topics: Sequence[str], why: str) -> None:
    draft.guesses += [f"{name} is left out: {why}. --topic chooses the topics." for name in topics]


def _set_frame(draft: Draft, topics: Topics, frames: FrameCensus) -> None:
    if any(topic.in_pixels for topic in topics.values()):
        draft.guesses.append("Positions are pixels in one image, and are never transformed.")
    else:
        set_fixed_frame(draft, topics, {name: own.frame for name, own in topics.items()}, frames)


def set_fixed_frame(
    draft: Draft, topics: Topics, frame_of: Mapping[str, str], frames: FrameCensus
) -> None:
    chains = {name: frames.chain(frame) for name, frame in frame_of.items() if frame}
    if not chains:
        draft.guesses.append("The messages name no frame, so they are taken to be in a fixed one.")
        return
    common = [f for f in next(iter(chains.values())) if all(f in c for c in chains.values())]
    named = [frame for word in _FIXED_FRAMES for frame in common if word in frame.lower()]
    fixed = (named or common[::-1] or [next(iter(chains.values()))[0]])[0]
    waits = [
        timing.wait_for_transforms(topics[name], frames.motions[frame])
        for name, chain in chains.items()
        for frame in chain[: chain.index(fixed) if fixed in chain else 0]
        if frame in frames.motions
    ]
    draft.set("frame", fixed, "objects are tracked in this frame, which must not move")
    if waits:
        draft.guesses.append(f"The frame {fixed} stands still, and the sensors move in it.")
        comment = f"s; transforms came {max(waits):.2g} s after their scans"
        draft.estimate("transform_timeout", max(_WAIT_MARGIN * max(waits) + 0.05, 0.2), comment)
    elif apart := [
        child for child in frames.motions if frames.chain(child)[-1] != frames.chain(fixed)[-1]
    ]:
        draft.doubt(
            f"/tf shows {apart[0]} moving in {frames.parents[apart[0]]}, but the sensor's frame "
            f"{fixed} is not joined to it. If the sensor rides on it, record /tf_static too: "
            "until then, all that stands still will seem to move"
        )
    else:
        draft.guesses.append(f"The frame {fixed} stands still: /tf shows no motion of the sensors.")
    if "optical" in fixed.lower():
        draft.guesses.append(
            f"{fixed} is an optical frame, so tracking would be across the image, not on the "
            "ground. Record /tf_static, and set frame to one whose z points up."
        )


def set_rate(draft: Draft, rate: float | None, slowest: float | None, whose: str) -> None:
    if rate is None or slowest is None:
        draft.set("rate", _DEFAULT_RATE, "Hz; a guess")
        draft.guesses.append(f"The rate is {_DEFAULT_RATE:g} Hz: one instant does not show it.")
        return
    draft.estimate("rate", rate, f"Hz, {whose}", digits=4)
    timeout = max(1.0, _PERIODS_UNTIL_DEAD / slowest)
    draft.estimate("sensor_timeout", timeout, "s of silence until a detector counts as dead")


def _describe(draft: Draft, name: str, seen: ClassCensus) -> None:
    draft.comments[f"detector.{name}"] = f"{seen.count} detections; scores: {seen.scores}"


def _hertz(rate: float | None) -> str:
    return "irregular" if rate is None else f"{rate:.3g}"
