"""One fit of the model to the evidence, with no check of whether it is any better."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ntype_phd_ros.config import Config
from ntype_phd_ros.learning.calibration.clutter import covered_area, learn_clutter
from ntype_phd_ros.learning.calibration.detection import Cell, learn_detection
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.existence import learn_existence
from ntype_phd_ros.learning.calibration.image_model import box_room, learn_box_noises
from ntype_phd_ros.learning.calibration.motion import learn_motion
from ntype_phd_ros.learning.calibration.noise import learn_noise
from ntype_phd_ros.learning.calibration.objects import learn_objects
from ntype_phd_ros.learning.calibration.parts import PARTS, SCORES, Part, Place, places
from ntype_phd_ros.learning.calibration.priors import draw_to_start
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.rare_types import COMMON_TYPES, MANY_TYPES

_WELL_ATTESTED = 20  # objects


class Fit(NamedTuple):
    start: Config
    fixed: Mapping[str, Any]
    learned: Draft  # only what was learned; its guesses name what had too little data
    places: Mapping[str, Place]
    table: list[Cell]
    has_truth: bool

    def has(self, part: Part) -> bool:
        return any(self.places[key].part == part for key in self.learned.values)

    def draft(self, parts: Collection[Part] = PARTS) -> Draft:
        """Return the starting config with these parts of the fit."""
        given = {**self.start.to_dict(), "detectors": self.start.detectors}
        draft = Draft(given, guesses=self.learned.guesses)
        if SCORES in parts and self.has(SCORES) and self.has_truth:
            draft.values = without_floors(given)
        for key, value in self.learned.values.items():
            part = self.places[key].part
            if part in parts or (part is None and parts):
                draft.set(key, value, self.learned.comments.get(key, ""))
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
    known = places(start)
    work = _Notebook({**start.to_dict(), "detectors": start.detectors})
    table = _learn_model(evidence, work)
    draw_to_start(work, {key: known[key] for key in work.written}, start, evidence)
    found = Fit(start, fixed, Draft(guesses=work.guesses), known, table, evidence.has_truth)
    rare = _rare_types(evidence)
    _keep(work, found, rare)
    if SCORES in parts:
        work = _Notebook(found.draft(parts).values, guesses=work.guesses)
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


class _Notebook(Draft):
    """A draft that knows which keys were written since it was made."""

    def __init__(self, values: dict[str, Any], guesses: list[str] | None = None) -> None:
        super().__init__(values, guesses=[] if guesses is None else guesses)
        self.written: dict[str, None] = {}

    def set(self, key: str, value: Any, comment: str = "") -> None:
        super().set(key, value, comment)
        self.written[key] = None


def _rare_types(evidence: Evidence) -> set[str]:
    """Among many types, those with few objects keep what they share, for a short config."""
    counts, names = evidence.objects_of_each_type(), evidence.settings.types
    if len(names) <= MANY_TYPES:
        return set()
    uncommon = (-counts).argsort(kind="stable")[COMMON_TYPES:]
    return {names[kind] for kind in uncommon if counts[kind] < _WELL_ATTESTED}


def _keep(work: _Notebook, found: Fit, rare: set[str]) -> None:
    start = found.start
    for key in work.written:
        place, subject = found.places[key], None
        if place.detector is not None:
            subject = start.detector[start.detectors[place.detector]].type
        elif place.kind is not None and place.parameter != "existence_offset":
            subject = start.types[place.kind]  # That offset must follow the slopes of all.
        if subject not in rare and not is_fixed(place, key, start, found.fixed):
            found.learned.set(key, work.values[key], work.comments.get(key, ""))


def is_fixed(place: Place, key: str, start: Config, fixed: Mapping[str, Any]) -> bool:
    """Whether the key was given, by its own name or by a shorthand."""
    keys = [key]
    if place.detector is not None:
        name = start.detectors[place.detector]
        kind = start.detector[name].type if place.kind is None else start.types[place.kind]
        keys.append(f"all_detectors.{place.parameter}.{kind}")
        if place.parameter == "detection_probability" and kind != start.detector[name].type:
            keys.append("confusion")
        else:
            keys += [f"detector.{name}.{place.parameter}", f"all_detectors.{place.parameter}"]
    elif place.kind is not None:
        keys.append(f"all_types.{place.parameter}")
    return any(key in fixed for key in keys)
