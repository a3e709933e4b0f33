"""Learn what the objects of a type are like: how they come and go, their speeds and their sizes."""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES
from ntype_phd_ros.learning.calibration.evidence import UNTRACKED, Evidence
from ntype_phd_ros.learning.calibration.fitting import is_enough, shrunk_mean
from ntype_phd_ros.learning.calibration.recording import SIZE, XY
from ntype_phd_ros.learning.survey.draft import Draft

_START_STEPS = 3  # an object this early or this late in a recording was there before or after it
_SPEED_STEPS = 5
_FASTEST_SIGMAS = 2.0
_STILL = 0.15  # of the type's root-mean-square speed
_MIN_OBJECTS = 3  # for what differs from object to object, not from scan to scan
_LEAST_SIZE_SPREAD = 0.03


def learn_objects(evidence: Evidence, areas: list[float | None], draft: Draft) -> None:
    """`areas` is what each detector covers."""
    starts, ends = _lives(evidence)
    recording, last_step = evidence.recording, len(evidence.recording) - 1
    firsts, lasts = evidence.object_step[starts], evidence.object_step[ends]
    earlier, later = firsts - _START_STEPS, lasts + _START_STEPS
    is_born = (earlier >= 0) & (recording[earlier.clip(min=0)] == recording[firsts])
    dies = (later <= last_step) & (recording[later.clip(max=last_step)] == recording[lasts])
    lifetimes = evidence.times[lasts] - evidence.times[firsts]
    types = evidence.object_type[starts]
    for kind, name in enumerate(evidence.settings.types):
        key, own = f"type.{name}", types == kind
        rows = np.flatnonzero(evidence.object_type == kind)
        if not is_enough(evidence.object_id[rows]) or not lifetimes[own].any():
            draft.guesses.append(f"the type {name}")
            continue
        deaths, time = dies[own].sum(), lifetimes[own].sum()
        survival = math.exp(-(deaths + 0.5) / time)
        draft.estimate(f"{key}.survival", survival, f"{deaths} ended in {time:.0f} s", digits=4)
        if not evidence.in_image:
            _learn_speeds(evidence, rows, key, draft)
            _learn_size(evidence, rows, key, draft)
        _learn_births(evidence, kind, int(is_born[own].sum()), areas, draft)
    tracked = types != UNTRACKED
    births_in_step = (is_born[tracked].sum() + 0.5) / len(recording)
    at_start = (~is_born[tracked]).sum() / (recording[-1] + 1)
    if at_start:
        draft.estimate("startup_births", min(at_start / births_in_step, 1000.0))


def _lives(evidence: Evidence) -> tuple[Ints, Ints]:
    """Return each object's first row and its last."""
    ids = evidence.object_id
    return np.flatnonzero(np.diff(ids, prepend=-1)), np.flatnonzero(np.diff(ids, append=-1))


def _learn_births(
    evidence: Evidence, kind: int, born: int, areas: list[float | None], draft: Draft
) -> None:
    name = evidence.settings.types[kind]
    best = int(np.argmax([len(evidence.hits(detector, kind)) for detector in range(len(areas))]))
    area, scans = areas[best], evidence.looked[:, best].sum()
    if area is None:
        return
    density = (born + 0.5) / scans / area
    key = f"type.{name}.{'box_' * evidence.in_image}birth_density"
    draft.estimate(key, density, f"{born} came in {scans} scans")
    if evidence.in_image:
        return
    spread = evidence.gates[best] / 2
    draft.estimate(f"type.{name}.birth_position_std", spread)
    draft.estimate(f"type.{name}.birth_weight", density * 2 * math.pi * spread**2)


def _learn_speeds(evidence: Evidence, rows: Ints, key: str, draft: Draft) -> None:
    early, late = rows[:-_SPEED_STEPS], rows[_SPEED_STEPS:]
    spans = evidence.times[evidence.object_step[late]] - evidence.times[evidence.object_step[early]]
    usable = (evidence.object_id[early] == evidence.object_id[late]) & (spans > 0)
    early, late, spans = early[usable], late[usable], spans[usable]
    ids = evidence.object_id[early]
    if not is_enough(ids):
        return
    speeds = np.hypot(*(evidence.object_box[late, XY] - evidence.object_box[early, XY]).T) / spans
    weights = 1 / np.bincount(ids)[ids]
    moving = speeds >= _STILL * _root_mean_square(speeds, weights)
    speed = _root_mean_square(speeds[moving], weights[moving])
    # The fastest must be found again in their second scan too, and so must one that starts to move.
    resolved = min(evidence.gates) / 6 / (np.median(spans) / _SPEED_STEPS)
    fastest = np.quantile(speeds, 0.995) / _FASTEST_SIGMAS
    draft.estimate(f"{key}.birth_velocity_std", max(speed / 2**0.5, fastest, resolved))
    if weights.sum() >= _MIN_OBJECTS - 1e-6 and speed > 0:
        draft.estimate(f"{key}.speed", speed)
        draft.estimate(f"{key}.still_share", (weights[~moving].sum() + 1) / (weights.sum() + 2))


def _root_mean_square(values: Floats, weights: Floats) -> float:
    return math.sqrt(np.average(values**2, weights=weights))


def _learn_size(evidence: Evidence, rows: Ints, key: str, draft: Draft) -> None:
    variances = []
    for side, logs in zip(SIDES, np.log(evidence.object_box[rows, SIZE]).T, strict=True):
        known = np.isfinite(logs)
        _, ids = np.unique(evidence.object_id[rows[known]], return_inverse=True)
        each = np.bincount(ids, logs[known]) / np.bincount(ids)
        if len(each) >= _MIN_OBJECTS:
            size = draft.values.get(f"{key}.{side}") or math.exp(each.mean())
            change = shrunk_mean(each - math.log(size), np.ones(len(each)), np.arange(len(each)))
            draft.estimate(f"{key}.{side}", size * math.exp(change), digits=3)
            variances.append(each.var(ddof=1))
    if variances:
        draft.estimate(f"{key}.size_spread", max(math.sqrt(np.mean(variances)), _LEAST_SIZE_SPREAD))
