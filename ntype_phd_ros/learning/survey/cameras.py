"""Add a bag's cameras to a config for the ground: their topics, calibrations and classes."""

from collections.abc import Callable, Mapping, Sequence
from os.path import commonpath

from ntype_phd_ros.core.settings.resolve import MAX_NAMES
from ntype_phd_ros.formats.bags.reader import Bag, open_bag
from ntype_phd_ros.formats.text import folded
from ntype_phd_ros.learning.survey import kinds, timing
from ntype_phd_ros.learning.survey.census import FrameCensus, TopicCensus
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.naming import find_detectors
from ntype_phd_ros.learning.survey.wiring import Pictures, set_latency
from ntype_phd_ros.pipeline.detections import CameraInfo
from ntype_phd_ros.pipeline.locate.transforms import frame_name

PRIORS = {
    "detection_probability": 0.85,
    "size_noise": 0.04,
    "box_clutter_density": 0.01,
    # The lidar's object says whether a box is real, so the scale of its scores need not be known.
    "score_slope": 0.0,
}
LOOK_ALIKE = {"detection_probability": 0.25, "size_noise": 0.2}  # for a type like its own
_LEAST_PROBABILITY = 0.1


def add_cameras(draft: Draft, pictures: Pictures, warn: Callable[[str], None]) -> None:
    with open_bag(pictures.path, warn) as bag:
        frames = {name: frame_name(info.frame) for name, info in first_infos(bag).items()}
    used = {}
    for name, topic in pictures.topics.items():
        info = info_of(name, topic, frames)
        why_not = _why_not(draft, pictures.frames, frames, info, topic)
        if not why_not and info and _add_detectors(draft, name, topic, info, len(pictures.topics)):
            used[name] = topic
        else:
            why_not = why_not or "none of its classes is named like a type; add them by `classes`"
            draft.guesses.append(f"{name} is left out: {why_not}.")
    if used:
        set_latency(draft, [*pictures.ranged, *used.values()])
        draft.guesses.append(
            f"The boxes on {', '.join(used)} correct the 3D objects. If they are in the rectified "
            "image of a lens with distortion, set rectified to true."
        )


def first_infos(bag: Bag) -> dict[str, CameraInfo]:
    infos: dict[str, CameraInfo] = {}
    for record in bag.read(bag.camera_info_topics):
        if isinstance(record.content, CameraInfo):
            infos.setdefault(record.topic, record.content)
        if len(infos) == len(bag.camera_info_topics):
            break
    return infos


def info_of(name: str, topic: TopicCensus, frames: Mapping[str, str]) -> str | None:
    """The one in the boxes' frame, or else the only one of those that are likest in name."""
    likeness = {info: len(commonpath([f"/{info}", f"/{name}"])) for info in frames}
    if alike := [info for info, frame in frames.items() if frame == topic.frame]:
        return max(alike, key=likeness.__getitem__)
    likest = [info for info in frames if likeness[info] == max(likeness.values())]
    return likest[0] if len(likest) == 1 else None


def _why_not(
    draft: Draft, tf: FrameCensus, frames: Mapping[str, str], info: str | None, topic: TopicCensus
) -> str:
    if info is None:
        return "pixels and metres do not mix, and no CameraInfo is in its frame"
    frame, fixed = frames[info] or topic.frame, draft.values.get("frame")
    if not fixed or tf.chain(frame)[-1] != tf.chain(fixed)[-1]:
        return f"no transform joins its frame {frame!r} to that of the 3D detections"
    return ""


def _add_detectors(draft: Draft, name: str, topic: TopicCensus, info: str, cameras: int) -> bool:
    types, names = draft.values["types"], draft.values["detectors"]
    prefix = "camera" if cameras == 1 else "_".join(name.strip("/").split("/")[:-1]) or "camera"
    added = False
    for detector in find_detectors({name: topic})[0]:
        kind = _type_for(detector.type, types)
        if kind is None or len(names) >= MAX_NAMES:
            continue
        own = f"{prefix}_{detector.type}"
        while folded(own) in map(folded, names):
            own += "_"
        names.append(own)
        key, seen, added = f"detector.{own}", detector.seen, True
        wiring = {"type": kind, "topic": name, "message": topic.kind, "camera_info": info}
        for parameter, value in {**wiring, **PRIORS}.items():
            draft.set(f"{key}.{parameter}", value)
        draft.set(f"{key}.classes", list(detector.classes))
        if 0 <= seen.lowest_score < _LEAST_PROBABILITY < seen.highest_score <= 1:
            draft.set(f"{key}.min_score", _LEAST_PROBABILITY)
        if timing.falls_silent(topic):
            draft.set(f"{key}.silence_is_empty", True, "it has gaps, and no empty message")
        for other in _look_alikes(kind, types):
            for parameter, prior in LOOK_ALIKE.items():
                draft.set(f"{key}.{parameter}.{other}", prior)
        rate = timing.topic_rate(topic)
        found = [topic.frame, str(seen.count), f"{rate:.3g}" if rate else "irregular", seen.scores]
        draft.overview.append([own, name, *found])
    return added


def _type_for(class_name: str, types: Sequence[str]) -> str | None:
    kind = kinds.kind_named(class_name)
    same = [name for name in types if folded(name) == folded(class_name)]
    return next(
        iter(same + [name for name in types if kind and kinds.kind_named(name) is kind]), None
    )


def _look_alikes(name: str, types: Sequence[str]) -> list[str]:
    own = kinds.kind_named(name)
    others = ((other, kinds.kind_named(other)) for other in types if other != name)
    return [
        other for other, kind in others if own and own.family and kind and kind.family == own.family
    ]
