"""How large each detector's errors on the ground are, and of which kind."""

import math
from collections.abc import Mapping

import numpy as np

from ntype_phd_ros.core.arrays import Mask
from ntype_phd_ros.learning.survey.links import (
    ENOUGH,
    SIGMAS_PER_MEDIAN,
    Cloud,
    Links,
    Triples,
    gate_radius,
)
from ntype_phd_ros.learning.survey.scores import on_one_scale, two_heaps

DEFAULT_NOISE = 0.5
# Linking sees only the well-behaved detections, and real errors have long tails.
MARGIN = 1.5
_MOST_CHANCE_LINKS = 0.2
_LEAST_SIDE = 50.0  # of the area, in standard deviations
_LOPSIDED = 3.0  # errors in one direction over those in the other


def find_noises(triples: Mapping[str, Triples]) -> dict[str, float] | None:
    """Return each detector's noise. One with too few objects borrows the best-known figure."""
    clouds = {name: own.cloud for name, own in triples.items()}
    trusted = _best_scored(clouds)
    found = {
        name: max(noise, own.least_noise())
        for name, own in triples.items()
        if (noise := own.noise(trusted[name])) is not None
    }
    if not found:
        return None
    area = covered_area(clouds, min(found.values()))
    counts = {name: len(Links(triples[name], found[name], trusted[name])) for name in found}
    # In nothing but clutter, the gate widens until chance fills it.
    sound = [n for n in found if _gated_area(clouds[n], found[n]) < _MOST_CHANCE_LINKS * area]
    shared = found[max(sound or found, key=counts.__getitem__)]
    noises = {n: found[n] if n in sound and counts[n] >= ENOUGH else shared for n in clouds}
    return {name: noise if noise > 1e-9 else DEFAULT_NOISE for name, noise in noises.items()}


def _gated_area(cloud: Cloud, noise: float) -> float:
    return math.pi * gate_radius(noise) ** 2 * len(cloud) / len(cloud.times)


def _best_scored(clouds: Mapping[str, Cloud]) -> dict[str, Mask]:
    trusted = {name: np.ones(len(cloud), dtype=bool) for name, cloud in clouds.items()}
    for names in on_one_scale(clouds):
        scores = np.concatenate([clouds[name].scores for name in names])
        scores = np.sort(scores[~np.isnan(scores)])
        if len(scores) >= 2 * ENOUGH and scores[0] < scores[-1]:
            least = min(two_heaps(scores), scores[-ENOUGH])
            trusted.update({name: ~(clouds[name].scores < least) for name in names})
    return trusted


def covered_area(clouds: Mapping[str, Cloud], noise: float) -> float:
    """Return the area that the sensors cover. Even one object on a line has some room."""
    points = np.vstack([cloud.seen_from_sensor for cloud in clouds.values()])
    low, high = np.percentile(points, [2, 98], axis=0) if len(points) else np.zeros((2, 2))
    return float(np.maximum(high - low, _LEAST_SIDE * noise).prod())


def ray_noise(triples: Triples, peak: float) -> tuple[str, float, str] | None:
    """Return a key, a value and its unit, if errors lie along the ray or across it.

    A stereo camera errs along the ray, and a radar across it. It shows best far off.
    """
    ranges, along, across = triples.errors_by_ray()
    is_object = np.minimum(along, across) < peak  # Clutter is far off in both directions.
    ranges, along, across = ranges[is_object], along[is_object], across[is_object]
    if len(ranges) < 3 * ENOUGH or not (far := ranges > np.percentile(ranges, 60)).any():
        return None
    ranges, along, across = ranges[far], along[far], across[far]
    per_median = MARGIN * SIGMAS_PER_MEDIAN
    if np.median(along) > _LOPSIDED * np.median(across) > 0:
        noise = float(np.median(along / ranges**2))
        return "depth_noise", per_median * noise, "times the square of the range"
    if np.median(across) > _LOPSIDED * np.median(along) > 0:
        return "bearing_noise", per_median * float(np.median(across / ranges)), "in radians"
    return None
