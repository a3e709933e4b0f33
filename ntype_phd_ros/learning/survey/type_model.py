"""How the objects of each type move, how large they are, and how often new ones come."""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.findings import Findings
from ntype_phd_ros.learning.survey.kinds import Kind, kind_named
from ntype_phd_ros.learning.survey.links import ENOUGH
from ntype_phd_ros.learning.survey.noise import MARGIN

_BIRTHS_IN_A_STEP, _BIRTHS_IN_A_SECOND = 0.02, 0.1  # for each object in view
_MANOEUVRES_IN_A_STEP = 0.003
_FEWEST_OBJECTS = 0.3  # in view: a type that this recording lacks may yet come
_LEAST_SWERVE = 0.1  # acceleration times a step squared, in units of the noise
_SPREAD_PER_TOP_SPEED = 0.6
_SIZE_PRIOR = 50  # detections that a kind's own size counts as
# Errors that last, in metres in a second: those of the sensor's pose, and a share of the length.
_POSE_DRIFT, _DRIFT_PER_LENGTH = 0.1, 0.02


def add_physical_type(
    draft: Draft,
    name: str,
    kind: Kind | None,
    own: Findings,
    best_known: Findings,
    area: float,
    period: float,
) -> None:
    key = f"type.{name}"
    if kind is None:
        draft.set(f"{key}.motion", "walks")
        _add_size(draft, key, own.size)
        _add_seen_motion(draft, key, own, best_known, period)
    else:
        draft.set(f"{key}.motion", kind.motion)
        trust = own.count / (own.count + _SIZE_PRIOR) if kind is kind_named(name) else 1.0
        size = own.size**trust * np.power(kind.size, 1 - trust)
        _add_size(draft, key, np.where(np.isnan(own.size), kind.size, size))
        _add_kind(draft, key, kind, own)
    births = _BIRTHS_IN_A_SECOND * period * max(own.objects_in_a_scan, _FEWEST_OBJECTS)
    draft.estimate(f"{key}.birth_density", births / area, f"{births:.2g} new objects in a scan")


def add_unitless_type(
    draft: Draft, name: str, own: Findings, best_known: Findings, area: float, period: float
) -> None:
    """Every length comes from the data and every time from its rate."""
    key = f"type.{name}"
    _add_seen_motion(draft, key, own, best_known, period)
    births, spread = _BIRTHS_IN_A_STEP * max(own.objects_in_a_scan, 1.0), 2 * MARGIN * own.noise
    draft.estimate(f"{key}.birth_position_std", spread)
    weight = births / area * 2 * math.pi * spread**2
    draft.estimate(f"{key}.birth_weight", weight, f"{births:.2g} new objects in a scan")


def _add_size(draft: Draft, key: str, size: Floats) -> None:
    for side, value in zip(SIDES, size.tolist(), strict=True):
        if not math.isnan(value):
            draft.estimate(f"{key}.{side}", value)


def _add_kind(draft: Draft, key: str, kind: Kind, own: Findings) -> None:
    """The data may show faster or wilder motion. Calmer motion is no promise for the next drive."""
    seen = _SPREAD_PER_TOP_SPEED * own.top_speed if len(own.links) >= ENOUGH else 0.0
    draft.set(f"{key}.size_spread", kind.size_spread)
    draft.set(f"{key}.size_drift", 0.005)
    draft.set(f"{key}.still_share", kind.still_share)
    draft.estimate(f"{key}.speed", max(kind.speed, seen))
    draft.estimate(f"{key}.birth_velocity_std", max(kind.speed, seen))
    acceleration = max(kind.acceleration, own.links.acceleration(own.noise))
    draft.estimate(f"{key}.process_noise", acceleration)
    draft.estimate(f"{key}.position_drift", _POSE_DRIFT + _DRIFT_PER_LENGTH * kind.size[0])
    if kind.motion == "drives":
        draft.set(f"{key}.turn_noise", 0.1)


def _add_seen_motion(
    draft: Draft, key: str, own: Findings, best_known: Findings, period: float
) -> None:
    moving = own if len(own.links) >= ENOUGH else best_known
    noise, period = MARGIN * own.noise, own.cloud.period or period
    acceleration = MARGIN * moving.links.acceleration(moving.noise)
    acceleration = max(acceleration, _LEAST_SWERVE * noise / period**2)
    speed = max(_SPREAD_PER_TOP_SPEED * moving.top_speed, noise / period)
    draft.estimate(f"{key}.process_noise", acceleration, "acceleration")
    draft.estimate(f"{key}.birth_velocity_std", speed, "speed")
    draft.estimate(f"{key}.vertical_noise", noise / math.sqrt(period))
    why = "sudden changes of velocity in a second, as nothing is known of the type"
    draft.estimate(f"{key}.manoeuvre_rate", _MANOEUVRES_IN_A_STEP / period, why)
