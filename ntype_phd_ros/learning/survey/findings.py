"""What each detector's sample on the ground shows: its noise, its scores and its objects."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.learning.survey.links import ENOUGH, Links, Triples
from ntype_phd_ros.learning.survey.scores import Scale, find_scales
from ntype_phd_ros.pipeline.prepare.ego_motion import LEAST_SPEED, EgoMotion

_MOVING_CLUTTER = 0.7  # a share
_VELOCITY_ERROR = 0.7  # m/s


class Findings:
    def __init__(self, triples: Triples, noise: float, scale: Scale | None) -> None:
        self.triples, self.cloud, self.noise, self.scale = triples, triples.cloud, noise, scale
        is_strong = None if scale is None else ~(self.cloud.scores < scale.divide)
        self.links = Links(triples, noise, is_strong)
        self.is_object: Mask = self.links.is_object if is_strong is None else is_strong
        self.count = int(np.count_nonzero(self.is_object))
        scans = max(len(self.cloud.times), 1)
        self.objects_in_a_scan = self.count / scans
        self.clutter_in_a_scan = (len(self.cloud) - self.count) / scans

    @cached_property
    def size(self) -> Floats:
        """The median length, width and height, or NaN. Even a false box has its class's size."""
        sizes = self.cloud.sizes[self.is_object] if self.count else self.cloud.sizes
        sides = (side[~np.isnan(side)] for side in sizes.T)
        return np.array([np.median(side) if len(side) else np.nan for side in sides])

    @cached_property
    def triples_in_space(self) -> Triples:
        return Triples(self.cloud.in_space())

    @cached_property
    def z_noise(self) -> float | None:
        return None if np.isnan(self.cloud.z).all() else self.triples_in_space.z_noise(self.noise)

    @cached_property
    def top_speed(self) -> float:
        """A few fast objects among many that stand still must be picked up too."""
        return float(np.percentile(self.links.speeds(), 98)) if len(self.links) else 0.0

    @property
    def seems_to_move(self) -> bool:
        """For data in metres: whether the scene moves as one, or even the clutter moves."""
        rows, velocities = Links(self.triples, self.noise).velocities()
        motion = EgoMotion(_VELOCITY_ERROR)
        cuts = np.flatnonzero(np.diff(self.cloud.scan[rows])) + 1
        places = np.split(self.cloud.xy[rows], cuts)
        for scene in zip(places, np.split(velocities, cuts), strict=True):
            motion.add(*scene)
        moves = np.hypot(*velocities[~self.is_object[rows]].T) > LEAST_SPEED
        return motion.is_likely or (len(moves) >= 3 * ENOUGH and moves.mean() > _MOVING_CLUTTER)


def look_at(triples: Mapping[str, Triples], noises: Mapping[str, float]) -> dict[str, Findings]:
    peaks = {name: Links(own, noises[name]).peak_scores() for name, own in triples.items()}
    scales = find_scales({name: own.cloud for name, own in triples.items()}, peaks)
    return {name: Findings(own, noises[name], scales.get(name)) for name, own in triples.items()}
