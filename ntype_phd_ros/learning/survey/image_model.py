"""The model for image boxes: that of the config `camera`, on the scale of these scores."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.spaces.image import ACCELERATION_SHARES, SPEED_SHARES
from ntype_phd_ros.formats.configs.file import read_parameters, shipped_configs
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.links import ENOUGH, Cloud, Links, Triples
from ntype_phd_ros.learning.survey.scores import (
    UNUSED_SCORES,
    Scale,
    on_one_scale,
    scale_of,
    unit_of,
)

# The values of `camera` that hold for any detector.
_SHARED = {
    "coast_time": "s; raise it to publish hidden objects too",
    "forget_time": "s in which a hidden object gets its id back",
    "evidence_time": "",
    "keep_threshold": "",
    "heavy_tails": "",
    "occlusion_rate": "",
    "occlusion_time": "",
    "startup_births": "",
    "existence_per_presence": "",
    "existence_per_score": "",
    "existence_per_shortfall": "0 publishes weak boxes that never move too",
    "all_types.survival": "after one second",
    "all_types.existence_offset": "raise it if faint objects are missed",
    "all_detectors.detection_probability": "",
}
_OF_SCORES = [key for key in _SHARED if "existence_" in key]
_NOISE = 0.03  # of a box's size
_TOP = 90  # the percentile of the objects' scores that stands for a detector's best
# As probabilities: most detectors' best, and the least that is not shy.
_USUAL_TOP, _LEAST_USUAL_TOP = 0.92, 0.8
_FEW_LINE_UP = 0.3  # among a real detector's weak boxes, most do
_FAR_BEYOND, _MOST_RATE = 2.0, 1e3  # times the default; the keys' own limit
_FULL_SCALE = {"probabilities": 1.0, "percentages": 100.0}


def add_image_model(draft: Draft, clouds: Mapping[str, Cloud]) -> None:
    camera = read_parameters(shipped_configs()["camera"])
    detectors = draft.config().detector
    draft.set("space", "image", "all noise is in proportion to a box's size")
    for key, comment in _SHARED.items():
        draft.set(key, camera[key], comment)
    # As much in all as among camera's three classes.
    confusion = camera["confusion"] * 2 / max(len(clouds) - 1, 2)
    draft.estimate("confusion", confusion, "how often a detector reports another type")
    side = float(np.median(np.concatenate([cloud.sides for cloud in clouds.values()])))
    draft.estimate("all_detectors.measurement_noise", 2 * _NOISE * side, "of a box with no size")
    links = {name: _links(cloud) for name, cloud in clouds.items()}
    for name, own in detectors.items():
        if name in links:
            _add_motion(draft, own.type, links[name])
    for names in on_one_scale(clouds):
        scores = np.concatenate([clouds[name].scores for name in names])
        peaks = np.concatenate([links[name].peak_scores() for name in names])
        _add_scores(draft, camera, names, scores[~np.isnan(scores)], peaks[~np.isnan(scores)])
    if not any(key.endswith(".score_slope") for key in draft.values):
        draft.guesses.append(UNUSED_SCORES)
        for key in _OF_SCORES:
            del draft.values[key]


def _links(cloud: Cloud) -> Links:
    return Links(Triples(cloud), _NOISE * np.sqrt(cloud.sizes[:, :2].prod(axis=1)))


def _add_motion(draft: Draft, kind: str, links: Links) -> None:
    """The filter adapts to people and traffic by itself, but would never get hold of a ball."""
    rows, velocities = links.velocities()
    sizes, usual = links.cloud.sizes[rows, :2], Config(types=[kind]).type[kind]
    speeds = (np.abs(velocities) / sizes / SPEED_SHARES[:2]).max(axis=1)
    if np.count_nonzero(speeds > 0) < ENOUGH:
        return
    if (speed := float(np.nanmedian(speeds))) > _FAR_BEYOND * usual.box_speed:
        draft.estimate(f"type.{kind}.box_speed", min(speed, _MOST_RATE), "fast for their size")
        side = float(np.nanmedian(sizes))
        change = links.acceleration(_NOISE * side) / side * math.sqrt(links.cloud.period)
        change = min(change / ACCELERATION_SHARES[1], _MOST_RATE)
        if change > usual.box_acceleration:
            draft.estimate(f"type.{kind}.box_acceleration", change)


def _add_scores(
    draft: Draft, camera: Mapping[str, Any], names: list[str], scores: Floats, peaks: Floats
) -> None:
    if (found := _zero_and_unit(scores, peaks, camera["all_detectors.score_midpoint"])) is None:
        return
    zero, unit = found
    # Scores far from zero need more digits to stay apart.
    digits = 3 + math.floor(math.log10(max(abs(zero) / unit, 1)))
    # Above this, `track` would warn that the config is not made for probabilities.
    highest = _FULL_SCALE.get(unit_of(scores), math.inf)
    for key in (f"detector.{name}" for name in names):
        for field in ("min_score", "score_midpoint", "typical_score"):
            value = min(zero + unit * camera[f"all_detectors.{field}"], highest)
            draft.estimate(f"{key}.{field}", value, digits=digits)
        for field in ("score_slope", "noise_per_score"):
            draft.estimate(f"{key}.{field}", camera[f"all_detectors.{field}"] / unit)
    midpoint = draft.values[f"detector.{names[0]}.score_midpoint"]
    draft.guesses.append(
        f"Scores are {unit_of(scores)}. A box well below {midpoint:g} continues a track, but "
        "publishes no new one."
    )


def _zero_and_unit(scores: Floats, peaks: Floats, midpoint: float) -> tuple[float, float] | None:
    """What `camera` takes for a probability p is `zero + unit * p` among these scores.

    Return None if they say nothing. A detector with no scores often fills in 0 or 1.
    """
    if scores.min() == scores.max():
        return None
    lines_up = peaks > -np.inf
    has_objects = np.count_nonzero(lines_up) >= ENOUGH
    scale = scale_of(scores, peaks)
    # Before a camera that stands, clutter lines up too.
    is_object = lines_up & (scores > scale.divide) if scale else lines_up
    top = float(
        np.percentile(scores[is_object] if has_objects and is_object.any() else scores, _TOP)
    )
    if full := _FULL_SCALE.get(unit_of(scores)):
        is_shy = has_objects and 0 < top < _LEAST_USUAL_TOP * full
        unit = top / _USUAL_TOP if is_shy else full
        if not (scale and _passes_clutter(scores, lines_up, scale, midpoint * unit)):
            return 0.0, unit
    if scale is None:
        return None
    # Logits have no ends, so the scale's place comes from where objects begin.
    unit = min(top - float(scores.min()), 4 * scale.step) or scale.step
    return scale.divide - unit / 2, unit


def _passes_clutter(scores: Floats, lines_up: Mask, scale: Scale, midpoint: float) -> bool:
    """Whether the weak boxes are plainly false, and yet most of them score above `midpoint`."""
    is_weak = scores <= scale.divide
    return bool(lines_up[is_weak].mean() < _FEW_LINE_UP and np.median(scores[is_weak]) > midpoint)
