"""Wire a bag's calibrated cameras to track on the ground, with no other sensor."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings.parameter import MAX_NAME_LENGTH
from ntype_phd_ros.core.settings.resolve import MAX_NAMES
from ntype_phd_ros.formats.bags.reader import open_bag
from ntype_phd_ros.formats.text import folded
from ntype_phd_ros.learning.survey import timing, wiring
from ntype_phd_ros.learning.survey.cameras import first_infos, info_of
from ntype_phd_ros.learning.survey.census import ClassCensus, FrameCensus
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.kinds import Kind, kind_named
from ntype_phd_ros.learning.survey.naming import topic_labels
from ntype_phd_ros.learning.survey.wiring import Topics
from ntype_phd_ros.offline import track_input
from ntype_phd_ros.pipeline.locate.transforms import frame_name
from ntype_phd_ros.pipeline.prepare.cameras import lens_of

_COCO = {"0": "person", "1": "bicycle", "2": "car", "3": "motorcycle", "5": "bus", "7": "truck"}
_LOWEST_CAMERA = 0.05  # metres
_STEPS_LOOKED_AT = 20


def wire_rig(
    draft: Draft,
    path: Path,
    topics: Topics,
    frames: FrameCensus,
    warn: Callable[[str], None],
    one_type: str | None,
    is_asked: bool,
) -> Draft | None:
    """Return a draft for the ground if the bag suits that. Else `draft` may get a word on why not.

    It takes two cameras, or one if the user `is_asked` for it.
    """
    try:
        infos = _calibrated(path, topics, frames, warn)
    except InputError as error:
        if is_asked:
            raise InputError(f"--ground cannot be used with {path}: {error}") from None
        return None
    rig = Draft(dict(draft.values), dict(draft.comments), list(draft.guesses))
    wiring.leave_out(rig, sorted(topics.keys() - infos), "it has no CameraInfo in the same tf tree")
    used = {name: topics[name] for name in infos}
    _add_detectors(rig, used, {name: info for name, (info, _) in infos.items()}, one_type)
    wiring.set_fixed_frame(rig, used, {name: frame for name, (_, frame) in infos.items()}, frames)
    rates = list(filter(None, map(timing.topic_rate, used.values())))
    wiring.set_rate(rig, max(rates, default=None), min(rates, default=None), "of the fastest topic")
    wiring.set_latency(rig, list(used.values()))
    rig.set("all_types.height", 1.0)  # until the boxes have been measured
    frame = rig.values["frame"]
    if not _are_above_ground(rig, path):
        why = f"by tf, the cameras are not above z = 0 in {frame}, which must be the ground"
        if is_asked:
            raise InputError(f"--ground cannot be used with {path}: {why}. Add a frame that is")
        draft.guesses.append(f"Tracks are not on the ground: {why}.")
        return None
    if len(set(infos.values())) == 1 and not is_asked:
        draft.guesses.append(
            f"The camera is calibrated. For tracks in metres, on the ground at z = 0 in {frame}, "
            "run init again with --ground."
        )
        return None
    rig.guesses.append(
        f"Tracks are in metres, and objects stand on the ground at z = 0 in {frame}. If the boxes "
        "are in the rectified image of a lens with distortion, set rectified to true."
    )
    return rig


def _calibrated(
    path: Path, topics: Topics, frames: FrameCensus, warn: Callable[[str], None]
) -> dict[str, tuple[str, str]]:
    """Return by topic its `CameraInfo` topic and frame, for the cameras of the largest tf tree."""
    heard = {name: topic for name, topic in topics.items() if topic.messages}
    if ranged := [name for name, t in heard.items() if t.detections and not t.in_pixels]:
        raise InputError(f"{ranged[0]} has 3D detections, which are on the ground already")
    usable = {}
    with open_bag(path, warn) as bag:
        for name, info in first_infos(bag).items():
            with suppress(InputError):
                lens_of(info, is_rectified=False)
                usable[name] = frame_name(info.frame)
    boxes, found = {name: topic for name, topic in heard.items() if topic.in_pixels}, {}
    for name, topic in boxes.items():
        others = {other.frame for other in boxes.values()} - {topic.frame, ""}
        own = info_of(name, topic, {i: frame for i, frame in usable.items() if frame not in others})
        if own:
            found[name] = own, usable[own] or topic.frame
    if not any(boxes[name].detections for name in found):
        raise InputError("no image boxes have a usable CameraInfo in their frame")
    roots = {name: frames.chain(frame)[-1] for name, (_, frame) in found.items()}
    joined = Counter(root for name, root in roots.items() if root != found[name][1])
    if not joined:
        raise InputError("no transform places a camera: record /tf_static")
    return {name: found[name] for name in found if roots[name] == joined.most_common(1)[0][0]}


def _add_detectors(
    draft: Draft, topics: Topics, infos: Mapping[str, str], one_type: str | None
) -> None:
    """One for each type in each camera, as a camera that has not reported a type has missed it."""
    classes = _classes_by_type(draft, topics, one_type)
    draft.set("types", list(classes), "what is tracked")
    draft.set("detectors", names := list[str](), "one for each type in each camera")
    draft.overview = [["Detector", "Topic", "Frame", "Detections", "Rate (Hz)", "Scores"]]
    for (name, topic), label in zip(
        topics.items(), topic_labels(list(topics)).values(), strict=True
    ):
        rate = timing.topic_rate(topic)
        for kind, ids in classes.items():
            own = kind if len(topics) == 1 else label if len(classes) == 1 else f"{label}_{kind}"
            while folded(own) in map(folded, names):
                own += "_"
            names.append(own)
            wired = {"type": kind, "topic": name, "message": topic.kind, "camera_info": infos[name]}
            for parameter, value in wired.items():
                draft.set(f"detector.{own}.{parameter}", value)
            if ids != [""]:
                draft.set(f"detector.{own}.classes", ids)
            if timing.falls_silent(topic):
                why = "it has gaps, and no empty message"
                draft.set(f"detector.{own}.silence_is_empty", True, why)
            seen = [topic.classes.get(class_id.casefold(), ClassCensus()) for class_id in ids]
            scores = max(seen, key=lambda census: census.count).scores
            found = [
                str(sum(s.count for s in seen)),
                f"{rate:.3g}" if rate else "irregular",
                scores,
            ]
            draft.overview.append([own, name, topic.frame, *found])


def _classes_by_type(draft: Draft, topics: Topics, one_type: str | None) -> dict[str, list[str]]:
    """Only what is known to stand on the ground can be placed on it, unlike a handbag."""
    counts, spellings = Counter[str](), dict[str, str]()
    for topic in topics.values():
        counts.update({key: seen.count for key, seen in topic.classes.items()})
        spellings.update(topic.spellings)
    ids = [spellings[key] for key, _ in counts.most_common() if len(key) <= MAX_NAME_LENGTH]
    numbers = [class_id for class_id in ids if class_id.isdigit()]
    names = {class_id: class_id for class_id in ids if kind_named(class_id)}
    if "0" in numbers and len(numbers) > 1 and not one_type:
        names |= {number: _COCO[number] for number in numbers if number in _COCO}
        draft.guesses.append("The class numbers are COCO's, in which 0 is a person.")
    elif unnamed := [class_id for class_id in ids if class_id in ("", *numbers[:1])]:
        names |= dict.fromkeys(unnamed, one_type or "person")
        if not one_type:
            draft.guesses.append("Boxes with no class name are of people. If not, give --type.")
    elif one_type and len(ids) > 1:
        raise InputError("--type is for detectors without classes, but all cameras name theirs")
    elif one_type:
        names = dict.fromkeys(ids, one_type)
    names = names or {class_id: class_id for class_id in ids if class_id.isprintable()}

    type_of, classes = dict[Kind | str, str](), dict[str, list[str]]()
    for class_id, name in (names or {"": "person"}).items():
        kind = type_of.setdefault(kind_named(name) or name, name)
        if kind in classes or (len(classes) + 1) * len(topics) <= MAX_NAMES:
            classes.setdefault(kind, []).append(class_id)
    if others := [class_id for class_id in ids if not any(class_id in c for c in classes.values())]:
        draft.guesses.append(
            f"The classes {', '.join(map(repr, others))[:300]} are left out, as they may not stand "
            "on the ground. To track one, add a type with its height, and detectors for it."
        )
    return classes


def _are_above_ground(draft: Draft, path: Path) -> bool:
    config = draft.config()
    steps = islice(track_input(config, path, None, lambda _: None, True), _STEPS_LOOKED_AT)
    heights = [scan.camera.position[2] for step in steps for scan in step.scans if scan.camera]
    return bool(heights) and min(heights) > _LOWEST_CAMERA
