"""One fit of the model to the evidence, with no check of whether it is any better."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.settings.resolve import Place
from ntype_phd_ros.learning.calibration.classifier import allow_for_a_classifier
from ntype_phd_ros.learning.calibration.clutter import covered_area, learn_clutter
from ntype_phd_ros.learning.calibration.detection import Cell, learn_detection
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.existence import learn_existence
from ntype_phd_ros.learning.calibration.image_model import box_room, learn_box_noises
from ntype_phd_ros.learning.calibration.motion import learn_motion
from ntype_phd_ros.learning.calibration.noise import learn_noise
from ntype_phd_ros.learning.calibration.objects import learn_objects
from ntype_phd_ros.learning.calibration.parts import PARTS, SCORES, Part, part_of
from ntype_phd_ros.learning.calibration.priors import draw_to_start
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.rare_types import COMMON_TYPES, MANY_TYPES

_WELL_ATTESTED = 20  # objects


class Fit(NamedTuple):
    start: Config
    fixed: Mapping[str, Any]
    learned: Draft  # what it has `written` was learned; its guesses name what had too little data
    table: list[Cell]
    has_truth: bool

    def has(self, part: Part) -> bool:
        return any(part_of(self.learned.place(key).field) == part for key in self.learned.written)

    def draft(self, parts: Collection[Part] = PARTS) -> Draft:
        """Return the starting config with these parts of the fit."""
        given = {**self.start.to_dict(), "detectors": self.start.detectors}
        draft = Draft(given, guesses=self.learned.guesses)
        if SCORES in parts and self.has(SCORES) and self.has_truth:
            draft.values = without_floors(given)
        for key in self.learned.written:
            part = part_of(self.learned.place(key).field)
            if part in parts or (part is None and parts):
                draft.set(key, self.learned.values[key], self.learned.comments.get(key, ""))
        for key, value in self.fixed.items():
            draft.set(key, value, "given, not learned")
        return draft


def without_floors(values: dict[str, Any]) -> dict[str, Any]:
    """The fused filter needs no `min_score` once truth has shown what low scores mean."""
    if values.get("filter") != "fused":
        return values
    return {key: value for key, value in values.items() if not key.endswith(".min_score")}


def fit(
    evidence: Evidence, start: Config, fixed: Mapping[str, Any], parts: Collection[Part] = PARTS
) -> Fit:
    """Learn the model, and then which tracks are real under these `parts` of it."""
    names = {"types": start.types, "detectors": start.detectors}
    work = Draft({**start.to_dict(), **names})
    table = _learn_model(evidence, work)
    draw_to_start(work, start, evidence)
    allow_for_a_classifier(evidence, work)
    found = Fit(start, fixed, Draft(names, guesses=work.guesses), table, evidence.has_truth)
    rare = _rare_types(evidence)
    _keep(work, found, rare)
    if SCORES in parts:
        work = Draft(found.draft(parts).values, guesses=work.guesses)
        learn_existence(evidence, start, work)
        _keep(work, found, rare)
    return found


def _learn_model(evidence: Evidence, draft: Draft) -> list[Cell]:
    detectors = range(len(evidence.settings.detectors))
    table = learn_detection(evidence, draft)
    room_of = box_room if evidence.in_image else covered_area
    rooms = [room_of(evidence, detector) for detector in detectors]
    if evidence.in_image:
        learn_box_noises(evidence, draft)
    for detector in detectors:
        if not evidence.in_image:
            learn_noise(evidence, detector, draft)
        learn_clutter(evidence, detector, rooms[detector], draft)
    learn_objects(evidence, rooms, draft)
    if not evidence.in_image:
        noises = draft.config()
        for kind in range(len(evidence.settings.types)):
            learn_motion(evidence, kind, noises, draft)
    return table


def _rare_types(evidence: Evidence) -> set[str]:
    """Among many types, those with few objects keep what they share, for a short config."""
    counts, names = evidence.objects_of_each_type(), evidence.settings.types
    if len(names) <= MANY_TYPES:
        return set()
    uncommon = (-counts).argsort(kind="stable")[COMMON_TYPES:]
    return {names[kind] for kind in uncommon if counts[kind] < _WELL_ATTESTED}


def _keep(work: Draft, found: Fit, rare: set[str]) -> None:
    for key in work.written:
        place, subject = work.place(key), None
        if place.group == "detector" and place.name:
            subject = found.start.detector[place.name].type
        elif place.field != "existence_offset":  # That offset must follow the slopes of all.
            subject = place.name
        if subject not in rare and not is_fixed(place, key, found.start, found.fixed):
            found.learned.set(key, work.values[key], work.comments.get(key, ""))


def is_fixed(place: Place, key: str, start: Config, fixed: Mapping[str, Any]) -> bool:
    """Whether the key was given, by its own name or by a shorthand."""
    keys = [f"{place.group}.{place.name}.{place.field}", f"all_{place.group}s.{place.field}"]
    if place.kind and place.name:
        is_other_type = place.kind != start.detector[place.name].type
        if place.field == "detection_probability" and is_other_type:
            keys = ["confusion"]
        keys.append(f"all_detectors.{place.field}.{place.kind}")
    return any(name in fixed for name in (key, *keys))
