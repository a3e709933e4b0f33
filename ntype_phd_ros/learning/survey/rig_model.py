"""The model for cameras alone: physical priors, with each type's size checked against its boxes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import islice

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.sensors.camera.alone.lasting_error import LastingError
from ntype_phd_ros.core.sensors.camera.alone.wedges import Wedges
from ntype_phd_ros.core.sensors.camera.picture import Picture
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.image_model import add_image_model
from ntype_phd_ros.learning.survey.kinds import PEDESTRIAN, Kind, kind_named
from ntype_phd_ros.learning.survey.links import ENOUGH, Cloud
from ntype_phd_ros.learning.survey.scores import UNUSED_SCORES
from ntype_phd_ros.pipeline.pipeline import Step

PRIORS = {
    "startup_births": (30.0, "many objects are there from the start"),
    "occlusion_rate": (0.02, "times a second that an object is hidden from all cameras"),
    "all_types.survival": (0.95, "after one second"),
    "all_types.motion": ("walks", "it may stand still; no box shows a heading to steer by"),
    "all_types.size_drift": (0.01, ""),
    "all_types.turn_noise": (0.1, ""),
    "all_types.position_drift": (0.05, ""),
    "all_detectors.size_noise": (0.04, "of a box's edges, as a share of the object's size"),
    "all_detectors.box_clutter_density": (1.0, "high, as false boxes gather on real objects"),
}
_BIRTHS = 4e-3  # in a second, on a square metre
_SPREAD_OF_PEOPLE = 0.08  # of their heights
_SLIMNESS = 0.2, 0.45  # the least and the most width of a person, over the height
_CONFUSION = 0.02
_OF_SCORES = ("min_score", "score_slope", "score_midpoint")
_MOST_STEPS = 500
_ODD_HEIGHT = 1.4  # times the kind's, or as much smaller


def add_rig_model(draft: Draft, clouds: Mapping[str, Cloud], steps: Iterable[Step]) -> None:
    settings = draft.config()
    period = 1 / settings.rate
    draft.values.pop("all_types.height")  # It only stood in, so that the input could be read.
    for key, (value, comment) in PRIORS.items():
        draft.set(key, value, comment)
    draft.estimate("all_types.birth_density", _BIRTHS * period)
    draft.estimate("coast_time", max(0.4, 1.2 * period), "s for which an unseen track is published")
    draft.estimate("forget_time", max(3.0, 6 * period), "s in which it can get its id back")
    if len(settings.types) > 1:
        draft.set("confusion", _CONFUSION, "how often a detector reports another type")
    seen = defaultdict(list)
    for scan in (scan for step in islice(steps, _MOST_STEPS) for scan in step.scans):
        seen[settings.detector[scan.detector].type].append(_sizes_on_ground(scan))
    for name in settings.types:
        _add_type(draft, name, kind_named(name), np.vstack([np.empty((0, 2)), *seen[name]]))
    _add_scores(draft, clouds)


def _sizes_on_ground(scan: Scan) -> Floats:
    if scan.camera is None or scan.sizes is None:
        return np.empty((0, 2))
    picture = Picture(scan.camera, scan.positions[:, :2], scan.sizes[:, :2])
    return Wedges.of(picture, LastingError()).sizes()


def _add_type(draft: Draft, name: str, kind: Kind | None, seen: Floats) -> None:
    """`seen` [n, 2] are the widths and heights that whole boxes have if they stand on z = 0."""
    key, prior = f"type.{name}", kind or PEDESTRIAN
    length, width, height = prior.size
    measured = float(np.median(seen[:, 1])) if len(seen) >= ENOUGH else height
    if kind is None:
        height = measured
        draft.guesses.append(f"A {name} is about {height:.2g} m high, and moves as people do.")
    elif not 1 / _ODD_HEIGHT < measured / height < _ODD_HEIGHT:
        draft.doubt(
            f"the boxes of {name} are {measured:.2g} m high if they stand on z = 0, and not about "
            f"{height:.2g}. Check the cameras' transforms, that z = 0 is the ground, and "
            f"network_size. If they are right, change {key}.height"
        )
    if prior is PEDESTRIAN:  # It looks alike from all sides, and each detector has its own margin.
        slimness = np.median(seen[:, 0] / seen[:, 1]) if len(seen) >= ENOUGH else width / height
        length = width = float(np.clip(slimness, *(_SLIMNESS if kind else (0.1, 3.0))) * height)
    draft.estimate(f"{key}.length", length)
    draft.estimate(f"{key}.width", width)
    draft.estimate(f"{key}.height", height, "m; with one camera, the range depends on it", digits=3)
    draft.set(f"{key}.size_spread", _SPREAD_OF_PEOPLE if kind is PEDESTRIAN else prior.size_spread)
    draft.set(f"{key}.still_share", prior.still_share)
    draft.estimate(f"{key}.process_noise", 0.55 * prior.acceleration, "m/s²")
    draft.estimate(f"{key}.birth_velocity_std", 0.75 * prior.speed, "m/s")


def _add_scores(draft: Draft, clouds: Mapping[str, Cloud]) -> None:
    """They mean what they do in an image."""
    in_image = Draft({k: v for k, v in draft.values.items() if not k.endswith(".camera_info")})
    if any(len(cloud.sides) for cloud in clouds.values()):
        add_image_model(in_image, clouds)
    keys = [key for key in in_image.values if key.rpartition(".")[2] in _OF_SCORES]
    for key in keys:
        draft.set(key, in_image.values[key])
    if not keys:
        draft.guesses.append(UNUSED_SCORES)
