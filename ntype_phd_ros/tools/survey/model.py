"""The part of a config that describes objects and detectors, at the scale of the data.

Every length comes from the data and every time from its rate, so no unit is assumed.
"""

import math
from collections.abc import Mapping

import numpy as np

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.tools.survey.draft import Draft
from ntype_phd_ros.tools.survey.links import ENOUGH, GATE, Cloud, Links, Triples
from ntype_phd_ros.tools.survey.scores import add_scores

_DEFAULT_NOISE = 0.5
# Linking sees only the well-behaved detections, and real errors have long tails.
_MARGIN = 1.5
_LEAST_CONFUSION = 0.1  # shared among the other detectors
_SURVIVAL_IN_A_STEP = 0.99
_BIRTHS_PER_OBJECT = 0.02  # in a step
_LEAST_CLUTTER = 0.1  # in a scan
_LOPSIDED = 3.0  # errors in one direction over those in the other
_SIGMAS_PER_MEDIAN = 1.48
_LEAST_SWERVE = 0.1  # acceleration times a step squared, in units of the noise


def add_model(draft: Draft, clouds: Mapping[str, Cloud]) -> None:
    settings = draft.config()
    triples = {name: Triples(cloud) for name, cloud in clouds.items()}
    noises = _noises(draft, triples)
    links = {name: Links(triples[name], noises[name]) for name in clouds}
    area = _area(clouds, max(noises.values()))
    period = max(1 / settings.rate, *(cloud.period for cloud in clouds.values()))
    _add_lifetimes(draft, period)
    confusion = _LEAST_CONFUSION / max(len(clouds) - 1, 2)
    draft.estimate("confusion", confusion, "how often a detector reports another type")
    if len(settings.detectors) > len(settings.types):
        draft.estimate("own_rate_trials", 2.0, "low, as detectors of one type may not share a view")
    if settings.in_pixels:
        draft.estimate("all_types.size_drift", 0.5, "image boxes grow and shrink")
    best_known = max(links.values(), key=len)
    for kind in settings.types:
        own = max((links[n] for n in links if settings.detector[n].type == kind), key=len)
        _add_type(
            draft, f"type.{kind}", own, own if len(own) >= ENOUGH else best_known, area, period
        )
    for name in links:
        _add_detector(draft, settings, name, links, area)
        if not settings.in_pixels:
            _add_ray_noise(draft, f"detector.{name}", triples[name], noises[name])
    add_scores(draft, links)


def _noises(draft: Draft, triples: Mapping[str, Triples]) -> dict[str, float]:
    """Return each detector's noise. One with too few objects borrows the best-known figure."""
    found = {name: noise for name, own in triples.items() if (noise := own.noise()) is not None}
    if not found:
        draft.guesses.append(
            "Nothing is seen in three scans in a row, so noise and speed are guesses for metres."
        )
        return dict.fromkeys(triples, _DEFAULT_NOISE)
    draft.guesses.append(
        "Noise, speed, clutter and confusion are rough. They come from detections that line up "
        "over three scans, and are in the data's own unit of length."
    )
    found = {name: max(noise, triples[name].least_noise()) for name, noise in found.items()}
    counts = {name: len(Links(triples[name], noise)) for name, noise in found.items()}
    shared = found[max(counts, key=counts.__getitem__)]
    noises = {name: found[name] if counts.get(name, 0) >= ENOUGH else shared for name in triples}
    return {name: noise if noise > 1e-9 else _DEFAULT_NOISE for name, noise in noises.items()}


def _area(clouds: Mapping[str, Cloud], noise: float) -> float:
    """Return the area that the sensors cover. Even one object on a line has some room."""
    points = np.vstack([cloud.seen_from_sensor for cloud in clouds.values()])
    low, high = np.percentile(points, [2, 98], axis=0) if len(points) else np.zeros((2, 2))
    return float(np.maximum(high - low, 150 * noise).prod())


def _add_lifetimes(draft: Draft, period: float) -> None:
    draft.estimate("coast_time", 1.5 * period, "s for which an unseen track is published")
    draft.estimate("forget_time", max(3.0, 10 * period), "s in which it can get its id back")
    draft.estimate("evidence_time", 100 * period, "s over which old evidence of type fades")
    draft.estimate("startup_births", 10.0, "many objects are there from the start")
    survival = _SURVIVAL_IN_A_STEP ** (1 / period)
    digits = 2 + math.ceil(-math.log10(max(1 - survival, 1e-12)))
    draft.estimate("all_types.survival", survival, "after one second", digits)


def _add_type(
    draft: Draft, key: str, own: Links, moving: Links, area: float, period: float
) -> None:
    noise, period = _MARGIN * own.noise, own.cloud.period or period
    # A few fast objects among many that stand still must be picked up too.
    fastest = float(np.percentile(moving.speeds(), 98)) if len(moving) else 0.0
    acceleration = max(_MARGIN * moving.acceleration(), _LEAST_SWERVE * noise / period**2)
    births = _BIRTHS_PER_OBJECT * max(own.objects_in_a_scan, 1.0)
    spread = 2 * noise
    draft.estimate(f"{key}.process_noise", acceleration, "acceleration")
    draft.estimate(f"{key}.birth_velocity_std", max(0.6 * fastest, noise / period), "speed")
    draft.estimate(f"{key}.birth_position_std", spread)
    weight = births / area * 2 * math.pi * spread**2
    draft.estimate(f"{key}.birth_weight", weight, f"{births:.2g} new objects in a scan")
    draft.estimate(f"{key}.vertical_noise", noise / math.sqrt(period))


def _add_ray_noise(draft: Draft, key: str, triples: Triples, peak: float) -> None:
    """A stereo camera errs along the ray, and a radar across it. It shows best far off."""
    ranges, along, across = triples.errors_by_ray()
    is_object = np.minimum(along, across) < peak  # Clutter is far off in both directions.
    ranges, along, across = ranges[is_object], along[is_object], across[is_object]
    if len(ranges) < 3 * ENOUGH or not (far := ranges > np.percentile(ranges, 60)).any():
        return
    ranges, along, across = ranges[far], along[far], across[far]
    if np.median(along) > _LOPSIDED * np.median(across) > 0:
        noise = _MARGIN * _SIGMAS_PER_MEDIAN * np.median(along / ranges**2)
        draft.estimate(f"{key}.depth_noise", noise, "times the square of the range")
    elif np.median(across) > _LOPSIDED * np.median(along) > 0:
        noise = _MARGIN * _SIGMAS_PER_MEDIAN * np.median(across / ranges)
        draft.estimate(f"{key}.bearing_noise", noise, "in radians")


def _add_detector(
    draft: Draft, settings: Settings, name: str, links: Mapping[str, Links], area: float
) -> None:
    key, own, kind = f"detector.{name}", links[name], settings.detector[name].type
    clutter = max(own.clutter_in_a_scan, _LEAST_CLUTTER)
    draft.estimate(f"{key}.measurement_noise", _MARGIN * own.noise, "standard deviation of x and y")
    draft.estimate(f"{key}.z_noise", _MARGIN * own.noise)
    draft.estimate(f"{key}.clutter_density", clutter / area, f"{clutter:.2g} false in a scan")
    seen = min(max(own.detection_probability(), 0.5), 0.95) if len(own) >= ENOUGH else 0.9
    table = {kind: seen}
    for other, theirs in links.items():
        other_kind = settings.detector[other].type
        if other_kind != kind and len(theirs) >= ENOUGH:
            reach = GATE * _MARGIN * math.hypot(own.noise, theirs.noise)
            # Who mistakes whose objects cannot be told here, so each stays best at its own type.
            share = min(theirs.share_seen_by(own.cloud, reach), 0.6 * seen)
            if share > table.get(other_kind, draft.values["confusion"]):
                table[other_kind] = share
    for other_kind, probability in table.items():
        draft.estimate(f"{key}.detection_probability.{other_kind}", probability)
