"""What drivers mean by their numbers, where they differ: velocities, and the origin of a box."""

from collections.abc import Mapping, Sequence

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.kinds import PEDESTRIAN, kind_named
from ntype_phd_ros.learning.survey.links import ENOUGH, Cloud, Links, Triples
from ntype_phd_ros.learning.survey.sampling import Player, sample_scans

_LEAST_OWN_SPEED = 0.5  # m/s


def add_conventions(
    draft: Draft, wired: Config, clouds: Mapping[str, Cloud], players: Sequence[Player]
) -> None:
    for name, cloud in clouds.items():
        if _is_carlas_vehicle(wired, name, cloud):
            draft.set(f"detector.{name}.position_at_bottom", True, "as CARLA gives a vehicle's")
    moving = [n for n, c in clouds.items() if c.has_poses and not np.isnan(c.velocities).all()]
    if not moving:
        return
    is_relative = {name: wired.detector[name].has_relative_velocities for name in moving}
    other_way = {name: "ground" if is_relative[name] else "sensor" for name in moving}
    changes = {f"detector.{name}.velocity_reference": way for name, way in other_way.items()}
    others = sample_scans(wired.replace(changes), players)
    for topic in dict.fromkeys(wired.detector[name].topic for name in moving):
        names = [name for name in moving if wired.detector[name].topic == topic]
        votes = [vote for name in names for vote in _votes(clouds[name], others[name])]
        if len(votes) >= ENOUGH and np.mean(votes) > 0.5:
            for name in names:
                why = "only so do the velocities agree with how the objects move"
                draft.set(f"detector.{name}.velocity_reference", other_way[name], why)
                is_relative[name] = not is_relative[name]
        if wired.detector[names[0]].message == "RadarTracks" or np.any(votes):
            way = "relative to the sensor" if is_relative[names[0]] else "over the ground"
            unsure = ". It hardly moved, so check velocity_reference" * (len(votes) < ENOUGH)
            draft.guesses.append(f"The velocities on {topic} are {way}{unsure}.")


def _votes(cloud: Cloud, other: Cloud) -> list[bool]:
    """For each object seen while moving: does its velocity in `other` fit its motion better?"""
    triples = Triples(cloud)
    noise = triples.noise(np.ones(len(cloud), dtype=bool))
    if noise is None or len(cloud) != len(other):
        return []
    rows, seen = Links(triples, max(noise, triples.least_noise())).velocities()
    mine, theirs = cloud.velocities[rows], other.velocities[rows]
    tells = np.hypot(*(mine - theirs).T) > _LEAST_OWN_SPEED
    return list((np.hypot(*(theirs - seen).T) < np.hypot(*(mine - seen).T))[tells])


def _is_carlas_vehicle(wired: Config, name: str, cloud: Cloud) -> bool:
    """Its bridge is certain of every class. Its walkers are at their centre."""
    own = wired.detector[name]
    if own.message != "ObjectArray" or kind_named(own.type) is PEDESTRIAN or not len(cloud):
        return False
    is_centred = np.median(np.abs(cloud.z / cloud.sizes[:, 2] - 0.5)) < 0.2
    return ("carla" in own.topic or bool((cloud.scores == 1).all())) and not is_centred
