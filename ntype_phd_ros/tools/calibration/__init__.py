"""Learn the model from data, with or without truth: what `ntype-phd calibrate` does."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.settings.resolve import leaves
from ntype_phd_ros.tools.calibration.clutter import covered_area, learn_clutter
from ntype_phd_ros.tools.calibration.detection import Cell, learn_detection
from ntype_phd_ros.tools.calibration.evidence import Evidence
from ntype_phd_ros.tools.calibration.existence import learn_existence
from ntype_phd_ros.tools.calibration.motion import learn_motion
from ntype_phd_ros.tools.calibration.noise import learn_noise
from ntype_phd_ros.tools.calibration.objects import learn_objects
from ntype_phd_ros.tools.calibration.recording import Recording
from ntype_phd_ros.tools.calibration.self_labelling import self_labelled
from ntype_phd_ros.tools.survey.draft import Draft

ROUNDS_WITHOUT_TRUTH = 2


class Calibration(NamedTuple):
    draft: Draft  # its guesses are the keys that had too little data, and keep their old values
    table: list[Cell]


def calibrate(
    recordings: Sequence[Recording],
    start: Config,
    fixed: Mapping[str, Any] | None = None,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> Calibration:
    """Learn from the recordings' truth. With none, take turns at tracking and learning.

    `fixed` holds values that are not to be learned.
    """
    if all(recording.objects is not None for recording in recordings):
        return _learn(Evidence(recordings, start, has_truth=True), start, fixed or {})
    config = start
    for done in range(ROUNDS_WITHOUT_TRUTH):
        progress(done, ROUNDS_WITHOUT_TRUTH)
        calibration = _learn(self_labelled(recordings, config, start), start, fixed or {})
        config = calibration.draft.config()
    return calibration


def _learn(evidence: Evidence, start: Config, fixed: Mapping[str, Any]) -> Calibration:
    given = {**start.to_dict(), "detectors": start.detectors}
    draft = Draft(dict(given))
    table = learn_detection(evidence, draft)
    if start.space == "image":  # It learns its noises as it runs, and takes only the confusion.
        draft = _with_confusion_only(given, draft, start)
        _fix(draft, fixed)
        return Calibration(draft, table)
    detectors = range(len(start.detectors))
    areas = [covered_area(evidence, detector) for detector in detectors]
    for detector in detectors:
        learn_noise(evidence, detector, draft)
        learn_clutter(evidence, detector, areas[detector], draft)
    learn_objects(evidence, areas, draft)
    for kind in range(len(start.types)):
        learn_motion(evidence, kind, draft)
    _fix(draft, fixed)
    learn_existence(evidence, draft)
    _fix(draft, fixed)
    for key, _, value in leaves(start):  # A default that the data bears out needs no line.
        if draft.values.get(key) == value and key not in given and key not in draft.comments:
            del draft.values[key]
    return Calibration(draft, table)


def _with_confusion_only(given: Mapping[str, Any], learned: Draft, start: Config) -> Draft:
    draft = Draft(dict(given))
    for name, detector in start.detector.items():
        for kind in start.types:
            key = f"detector.{name}.detection_probability.{kind}"
            if kind != detector.type and key in learned.comments:
                draft.set(key, learned.values[key], learned.comments[key])
    return draft


def _fix(draft: Draft, fixed: Mapping[str, Any]) -> None:
    for key, value in fixed.items():
        draft.set(key, value, "given, not learned")
