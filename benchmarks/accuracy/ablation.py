"""What each idea is worth: the changes that take it out of a config. Nothing is fitted again."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from benchmarks.accuracy import drawn, images, kitti, kitti_studies, nuscenes, quad
from benchmarks.accuracy.drives import TYPES
from benchmarks.accuracy.entry import Changes, Entry

SIDES = ("length", "width", "height")


def kitti_types(value: float, *names: str) -> dict[str, float]:
    return {f"type.{kind}.{name}": value for kind in TYPES for name in names}


def kitti_detectors(value: float, *names: str) -> dict[str, float]:
    return {f"detector.{detector}.{name}": value for detector in TYPES for name in names}


def kitti_pairs(value: float, *names: str) -> dict[str, float]:
    return kitti_detectors(value, *(f"{name}.{kind}" for name in names for kind in TYPES))


def for_sets(sets: Sequence[str], changes: Changes) -> dict[str, Changes]:
    return dict.fromkeys(sets, changes)


# Each idea, with its changes for each of quad, kitti, images and nuscenes that it applies to.
IDEAS: dict[str, dict[str, Changes]] = {
    "each object's own hit rates": for_sets(
        ("quad", "kitti"),
        {"own_rate_trials": 1e9, "confused_rate_trials": 1e9, "confused_share": 1.0},
    ),
    "existence from cues": {
        "kitti": {
            "existence_per_presence": 1.0,
            "existence_per_score": 0.0,
            "existence_per_hit": 0.0,
            "existence_per_motion": 0.0,
            **kitti_types(0.0, "existence_offset", "existence_per_range"),
        },
        "images": {
            "existence_per_presence": 1.0,
            "existence_per_score": 0.0,
            "all_types.existence_offset": 0.0,
        },
    },
    "speed as evidence": {"kitti": kitti_types(0.0, "speed")},
    "the types' sizes": {"kitti": kitti_types(0.0, *SIDES)},
    "the detectors' size ratios": {"kitti": kitti_pairs(1.0, *(f"{s}_ratio" for s in SIDES))},
    "filtering of z, yaw and size": {
        "kitti": kitti_types(100.0, "vertical_noise", "turn_noise", "size_drift")
    },
    "the field of view": {"kitti": kitti_detectors(2 * math.pi, "field_of_view")},
    "noise by score and range": {
        "kitti": kitti_detectors(0.0, "noise_per_score", "noise_per_range"),
        "images": {"all_detectors.noise_per_score": 0.0},
    },
    "occlusion": {"kitti": {"occlusion_rate": 0.0}, "images": {"occlusion_rate": 0.0}},
    "heavy tails": for_sets(("quad", "kitti", "images"), {"heavy_tails": 0.0}),
    "scores as evidence": {"images": {"all_detectors.score_slope": 0.0}},
    "the camera's motion": {"images": {"camera_shake": 0.0}},
    "who hides whom": {"images": {"covered_misses": 0.0}},
    "learning the noises": {"images": {"learn_noise": False}},
    "the image space": {"images": {"space": "ground"}},
}

_OURS: dict[str, Callable[[str, Changes], Entry]] = {
    "quad": quad.ours,
    "kitti": kitti.ours,
    **{name: partial(images.ours, name) for name in images.SETS},
    **{name: partial(drawn.ours, name) for name in drawn.SETS},
    "nuscenes": nuscenes.ours,
}


def entries(sets: Sequence[str], changes: Changes) -> Iterator[Entry]:
    for name in sets:
        key = images.GROUP if name in (*images.SETS, *drawn.SETS) else name
        ideas = {idea: by_set[key] for idea, by_set in IDEAS.items() if key in by_set}
        if ideas:
            yield _OURS[name]("Everything", changes)
        if name == "kitti":
            yield kitti_studies.one_tracker_each(changes)
        for idea, without in ideas.items():
            yield _OURS[name](f"Without {idea}", {**changes, **without})
