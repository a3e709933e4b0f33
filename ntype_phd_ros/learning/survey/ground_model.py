"""The model for places on the ground: physical priors in metres, else the data's own scale."""

import math
from collections import Counter
from collections.abc import Mapping

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.learning.survey.confusion import add_confusion
from ntype_phd_ros.learning.survey.detector_model import add_detector, add_view
from ntype_phd_ros.learning.survey.disagreement import add_disagreement
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.findings import Findings, look_at
from ntype_phd_ros.learning.survey.grouping import join_same_objects
from ntype_phd_ros.learning.survey.heights import add_climbing
from ntype_phd_ros.learning.survey.kinds import kind_named
from ntype_phd_ros.learning.survey.links import Cloud, Triples
from ntype_phd_ros.learning.survey.noise import DEFAULT_NOISE, covered_area, find_noises
from ntype_phd_ros.learning.survey.rare_types import rare_types, share_values
from ntype_phd_ros.learning.survey.recognition import find_kinds
from ntype_phd_ros.learning.survey.score_model import add_scores
from ntype_phd_ros.learning.survey.type_model import add_physical_type, add_unitless_type
from ntype_phd_ros.pipeline.prepare.ego_motion import CURE

_COASTING = "s for which an unseen track is published"
_SURVIVAL_IN_A_STEP = 0.99
_SURVIVAL_IN_TRAFFIC = 0.9  # after a second


def add_ground_model(draft: Draft, settings: Settings, clouds: Mapping[str, Cloud]) -> None:
    """`settings` say only how the input is wired."""
    found = _findings(draft, clouds)
    join_same_objects(draft, settings, found)
    settings = draft.config()
    area = covered_area(clouds, max(own.noise for own in found.values()))
    period = max(1 / settings.rate, *(cloud.period for cloud in clouds.values()))
    type_of = {name: detector.type for name, detector in settings.detector.items()}
    # A detector that was wired to see every type says nothing of which type an object is.
    typed = {
        name: own
        for name, own in found.items()
        if sum(map(bool, settings.detector[name].detection_probability.values())) == 1
    }
    by_type = {
        kind: max((typed[name] for name in typed if type_of[name] == kind), key=_evidence)
        for kind in settings.types
    }
    kinds = {} if settings.in_pixels else find_kinds(draft, by_type)
    if kinds:
        _add_physical_lifetimes(draft, period)
    else:
        _add_unitless_lifetimes(draft, period)

    best_known = max(found.values(), key=_evidence)
    for name, own in by_type.items():
        if kinds:
            add_physical_type(draft, name, kinds.get(name), own, best_known, area, period)
        else:
            add_unitless_type(draft, name, own, best_known, area, period)
        keeps_to_the_ground = kind_named(name) and kinds.get(name) is kind_named(name)
        if not keeps_to_the_ground:
            add_climbing(draft, f"type.{name}", own)
    for name in settings.types:
        peers = {other: own for other, own in found.items() if type_of[other] == name}
        for other, own in peers.items():
            own_area = covered_area({other: own.cloud}, own.noise) if len(peers) > 1 else area
            add_detector(draft, settings, other, own, kinds.get(name), own_area)
        if len(peers) > 1:
            add_disagreement(draft, peers, period)
    add_view(draft, clouds)
    views = max(Counter(type_of.values()).values())
    add_scores(draft, found, by_type, period, views)
    if kinds:
        draft.estimate("coast_time", max(0.4 / views, 1.5 * period), _COASTING)
        _allow_for_ego_motion(draft, best_known)

    rare = rare_types(by_type)
    add_confusion(draft, type_of, {n: typed[n] for n in typed if type_of[n] not in rare}, kinds)
    share_values(draft, rare, type_of)


def _evidence(own: Findings) -> int:
    return len(own.links)


def _findings(draft: Draft, clouds: Mapping[str, Cloud]) -> dict[str, Findings]:
    triples = {name: Triples(cloud) for name, cloud in clouds.items()}
    noises = find_noises(triples)
    draft.guesses.append(
        "Noise, speed, clutter and confusion are rough. They come from detections that line up "
        "over three scans, and are in the data's own unit of length."
        if noises
        else "Nothing is seen in three scans in a row, so noise and speed are guesses for metres."
    )
    return look_at(triples, noises or dict.fromkeys(triples, DEFAULT_NOISE))


def _allow_for_ego_motion(draft: Draft, own: Findings) -> None:
    """With no poses, standing, steering and the stillness of clutter are all seen wrongly."""
    if not own.cloud.has_poses and own.seems_to_move:
        draft.doubt(f"the roadside seems to move. {CURE}. Until then, velocities are relative")
        draft.values.pop("existence_per_motion", None)
        for name in draft.values["types"]:
            draft.set(f"type.{name}.motion", "free")


def _add_physical_lifetimes(draft: Draft, period: float) -> None:
    """Each is a time in traffic, or at a low rate as many scans as it takes to show."""
    draft.estimate("forget_time", max(3.0, 20 * period), "s in which it can get its id back")
    draft.estimate("evidence_time", max(3.0, 30 * period), "s over which old evidence fades")
    draft.set("occlusion_rate", 0.05, "times a second that an object is hidden")
    draft.estimate("occlusion_time", max(1.0, 4 * period), "s for which it stays so")
    draft.set("own_rate_trials", 12.0, "some objects are much harder to detect than others")
    draft.set("startup_births", 30.0, "many objects are there from the start")
    draft.set("all_types.survival", _SURVIVAL_IN_TRAFFIC, "after one second")


def _add_unitless_lifetimes(draft: Draft, period: float) -> None:
    draft.estimate("coast_time", 1.5 * period, _COASTING)
    draft.estimate("forget_time", max(3.0, 10 * period), "s in which it can get its id back")
    draft.estimate("evidence_time", 100 * period, "s over which old evidence of type fades")
    draft.set("startup_births", 10.0, "many objects are there from the start")
    survival = _SURVIVAL_IN_A_STEP ** (1 / period)
    digits = 2 + math.ceil(-math.log10(max(1 - survival, 1e-12)))
    draft.estimate("all_types.survival", survival, "after one second", digits)
