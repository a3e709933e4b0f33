"""Learn the model from data, with or without truth: what `ntype-phd calibrate` does."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from ntype_phd_ros.config import Config
from ntype_phd_ros.tools.calibration.check import Verdict, check, held_back
from ntype_phd_ros.tools.calibration.detection import Cell
from ntype_phd_ros.tools.calibration.evidence import Evidence
from ntype_phd_ros.tools.calibration.fit import fit
from ntype_phd_ros.tools.calibration.parts import PARTS, SIZES, Part
from ntype_phd_ros.tools.calibration.recording import Recording
from ntype_phd_ros.tools.calibration.self_labelling import given_sizes, self_labelled
from ntype_phd_ros.tools.survey.draft import Draft

# The work in passes over the data that is held back, for the progress bar.
_FIRST_FIT, _TRIALS, _LAST_FIT = 5, len(PARTS) + 2, 7


class Calibration(NamedTuple):
    draft: Draft  # its guesses name what had too little data, and keeps its starting values
    parts: tuple[Part, ...]  # that were taken from the fit
    table: list[Cell]
    verdict: Verdict | None  # None if there was too little data to hold any back
    evidence: Evidence


def calibrate(
    recordings: Sequence[Recording],
    start: Config,
    fixed: Mapping[str, Any] | None = None,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> Calibration:
    """Fit on two thirds of the data, check on the rest, and fit the better parts on all of it.

    `fixed` holds values that are not to be learned. `start` has them too.
    """
    fixed, total, done = fixed or {}, _FIRST_FIT + _TRIALS + _LAST_FIT, count(_FIRST_FIT)
    has_truth = all(recording.objects is not None for recording in recordings)

    def evidence_of(some: Sequence[Recording]) -> Evidence:
        return Evidence(some, start, True) if has_truth else self_labelled(some, start, fixed)

    progress(0, total)
    seen, unseen = held_back(recordings)
    verdict = None
    if unseen:
        first = fit(evidence_of(seen), start, fixed)
        verdict = check(first, evidence_of(unseen), lambda: progress(next(done), total))
    parts = verdict.better if verdict else ()
    if given_sizes(start, fixed).any() and not has_truth:
        parts = (*parts, SIZES)  # The detections cannot tell whether what the user knows is better.
    evidence = evidence_of(recordings)
    last = fit(evidence, start, fixed, parts)
    return Calibration(last.draft(parts), parts, last.table, verdict, evidence)
