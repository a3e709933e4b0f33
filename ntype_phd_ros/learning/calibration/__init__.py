"""Learn the model from data, with or without truth: what `ntype-phd calibrate` does.

Each scan is matched to the objects by Hungarian assignment. Detections of true objects that are not
a tracked type, such as vans, count neither as hits nor as clutter. One object's scans are much
alike, so it counts as at most 30 rows in a fit, and standard errors fall with more objects, not
with longer tracks.

`fit` estimates each of the `parts`, `priors` blends them with the starting values, and `check`
keeps those that do better on data that was held back. These are then fitted again on everything.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.arrays import Mask
from ntype_phd_ros.core.settings.resolve import known_keys
from ntype_phd_ros.learning.calibration import cameras
from ntype_phd_ros.learning.calibration.check import Verdict, check, fitted_steps, held_back
from ntype_phd_ros.learning.calibration.detection import Cell
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.fit import fit, is_fixed
from ntype_phd_ros.learning.calibration.parts import CAMERAS, PARTS, SIZES, Part
from ntype_phd_ros.learning.calibration.recording import Recording
from ntype_phd_ros.learning.calibration.self_labelling import given_sizes, self_labelled
from ntype_phd_ros.learning.calibration.trial import tracked
from ntype_phd_ros.learning.survey.draft import Draft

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
    fixed, ranged = fixed or {}, cameras.without_cameras(start)
    if ranged is start:
        return _calibrate(recordings, start, fixed, progress)
    usable = known_keys(ranged.types, ranged.detectors).keys() - {"detectors"}
    own = {key: value for key, value in fixed.items() if key in usable}
    first = _calibrate(list(map(cameras.without_pictures, recordings)), ranged, own, progress)
    return _with_cameras(first, recordings, start, fixed)


def _calibrate(
    recordings: Sequence[Recording],
    start: Config,
    fixed: Mapping[str, Any],
    progress: Callable[[float, float], None],
) -> Calibration:
    total, done = _FIRST_FIT + _TRIALS + _LAST_FIT, count(_FIRST_FIT)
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


def _with_cameras(
    first: Calibration, recordings: Sequence[Recording], start: Config, fixed: Mapping[str, Any]
) -> Calibration:
    """The objects that were found without the cameras show what those report."""
    draft = cameras.with_cameras_of(start, first.draft)
    before = draft.config()
    sights = cameras.find_sights(recordings, first.evidence, before)

    def fitted(steps: Mask) -> tuple[Draft, list[Cell]]:
        work = Draft(dict(draft.values), dict(draft.comments), draft.guesses)
        table = cameras.learn_cameras(sights, steps, first.evidence, before, work)
        given = {key for key in work.written if is_fixed(work.place(key), key, start, fixed)}
        work.values = {**draft.values, **{k: v for k, v in work.values.items() if k not in given}}
        return work, table

    seen, unseen, verdict = fitted_steps(recordings), held_back(recordings)[1], first.verdict
    after, table = fitted(np.ones_like(seen))
    first = first._replace(draft=draft, table=first.table + table)
    if verdict is None:
        return first
    old, new = (tracked(config, before, unseen)[1] for config in (before, fitted(seen)[0].config()))
    if new > old:
        return first._replace(draft=after, parts=(*first.parts, CAMERAS))
    return first._replace(verdict=verdict._replace(not_better=(*verdict.not_better, CAMERAS)))
