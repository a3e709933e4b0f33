"""What each idea is worth: the changes that take it out of a config. Nothing is fitted again.

In images occlusion stays although it does not pay here, because a hidden object must get its id
back. Partial boxes have no switch and so no row; tests hold their cases.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product

from benchmarks.accuracy import (
    drawn,
    images,
    kitti,
    kitti_studies,
    nuscenes,
    nuscenes_studies,
    quad,
)
from benchmarks.accuracy.entry import Changes, Entry
from ntype_phd_ros import Config
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES


def spelt_out(config: str, changes: Changes) -> Changes:
    """Put each type or detector in place of a `*`, as `all_types` would be overruled."""
    names = Config.load(config).types
    return {
        key.replace("*", "{}").format(*chosen): value
        for key, value in changes.items()
        for chosen in product(names, repeat=key.count("*"))
    }


GROUND, IMAGES = ("kitti", "nuscenes"), ("images",)
# Each idea, the sets that it applies to, and the changes that take it out.
IDEAS: dict[str, tuple[tuple[str, ...], Changes]] = {
    "each object's own hit rates": (
        ("quad", *GROUND),
        {"own_rate_trials": 1e9, "confused_rate_trials": 1e9, "confused_share": 1.0},
    ),
    "existence from cues": (
        GROUND + IMAGES,
        {
            "existence_per_presence": 1.0,
            **{f"existence_per_{cue}": 0.0 for cue in ("score", "hit", "support", "motion")},
            "type.*.existence_offset": 0.0,
            "type.*.existence_per_range": 0.0,
        },
    ),
    "type from cues": (
        ("nuscenes",),
        {
            **{f"type_per_{cue}": 1.0 for cue in ("filter", "shape")},
            **{f"type_per_{cue}": 0.0 for cue in ("score", "hit")},
            "type.*.type_offset": 0.0,
        },
    ),
    "confusion": (IMAGES, {"confusion": 0.0}),
    "rivals": (("nuscenes",), {"publish_rivals": False}),
    "standing and steering": (GROUND, {"type.*.motion": "free"}),
    "speed as evidence": (GROUND, {"type.*.speed": 0.0}),
    "the types' sizes": (GROUND, {f"type.*.{side}": 0.0 for side in SIDES}),
    "the detectors' size ratios": (GROUND, {f"detector.*.{s}_ratio.*": 1.0 for s in SIDES}),
    "filtering of z, yaw and size": (
        GROUND,
        {f"type.*.{key}": 100.0 for key in ("vertical_noise", "turn_noise", "size_drift")},
    ),
    "the field of view": (("kitti",), {"detector.*.field_of_view": 2 * math.pi}),
    "noise by score and range": (
        GROUND + IMAGES,
        {"detector.*.noise_per_score": 0.0, "detector.*.noise_per_range": 0.0},
    ),
    "occlusion": (GROUND + IMAGES, {"occlusion_rate": 0.0}),
    "heavy tails": (("quad", *GROUND, *IMAGES), {"heavy_tails": 0.0}),
    "scores as evidence": (IMAGES, {"all_detectors.score_slope": 0.0}),
    "the camera's motion": (IMAGES, {"camera_shake": 0.0}),
    "who hides whom": (IMAGES, {"covered_misses": 0.0}),
    "learning the noises": (IMAGES, {"learn_noise": False}),
}

_STUDIES = {"kitti": kitti_studies, "nuscenes": nuscenes_studies}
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
        yield _OURS[name]("Everything", changes)
        if name in _STUDIES:
            yield _STUDIES[name].one_tracker_each(changes)
        for idea, (groups, without) in IDEAS.items():
            if key in groups:
                spelt = spelt_out("camera" if key == images.GROUP else name, without)
                yield _OURS[name](f"Without {idea}", {**changes, **spelt})
