"""Learn how far each detector's boxes are from the objects, and what makes that worse."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.settings import DetectorSettings
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.fitting import half_turn, is_enough, shrunk_mean, spread
from ntype_phd_ros.learning.calibration.recording import SIZE, XY, YAW, Z
from ntype_phd_ros.learning.survey.draft import Draft

# Perfect data would otherwise give a filter that believes nothing but perfect data.
_LEAST_NOISE_IN_GATES, _LEAST_YAW_NOISE, _LEAST_SIZE_NOISE = 0.02, 0.01, 0.05
_LAG = 2  # detections; next neighbours share too much of their error

Trend = dict[str, tuple[float, float]]  # for score and for range: the typical value, and the slope


def learn_noise(evidence: Evidence, detector: int, draft: Draft) -> None:
    settings, own = evidence.settings, evidence.own_types[detector]
    key = f"detector.{settings.detectors[detector]}"
    hits, errors = errors_of(evidence, evidence.hits(detector, own))
    if not is_enough(evidence.ids(hits)):
        draft.guesses.append(f"the noise of {settings.detectors[detector]}")
        return
    trend = _learn_trend(evidence, detector, hits, errors, draft)
    least = _LEAST_NOISE_IN_GATES * evidence.gates[detector]
    weights, errors = evidence.weights(hits), errors / noise_scale(evidence, hits, trend)[:, None]
    for name, column, floor in (("z_noise", Z, least), ("yaw_noise", YAW, _LEAST_YAW_NOISE)):
        if np.isfinite(errors[:, column]).any():
            draft.estimate(f"{key}.{name}", max(spread(errors[:, column], weights), floor))
    own_noise = spread(errors[:, XY], weights)
    for kind, type_name in enumerate(settings.types):
        hits, errors = errors_of(evidence, evidence.hits(detector, kind))
        noise = own_noise
        if is_enough(evidence.ids(hits)):
            scale = noise_scale(evidence, hits, trend)[:, None]
            noise = spread(errors[:, XY] / scale, evidence.weights(hits))
        draft.estimate(f"{key}.measurement_noise.{type_name}", max(noise, least))
        _learn_sizes(evidence, detector, kind, draft)


def trend_of(detector: DetectorSettings) -> Trend:
    return {
        name: (getattr(detector, f"typical_{name}"), getattr(detector, f"noise_per_{name}"))
        for name in ("score", "range")
    }


def noise_scale(evidence: Evidence, hits: Ints, trend: Trend) -> Floats:
    """Return the factor on the noise of each detection."""
    logs = np.zeros(len(hits))
    for name, values in (("score", evidence.detection_score), ("range", evidence.detection_range)):
        typical, slope = trend[name]
        logs += np.nan_to_num(values[hits] - typical) * slope
    return np.exp(logs.clip(-1, 1))


def errors_of(evidence: Evidence, hits: Ints) -> tuple[Ints, Floats]:
    """Return the hits whose errors can be told, and those errors as boxes [n, 7]."""
    hits, errors = box_errors(evidence, hits)
    if not len(hits):
        return hits, errors
    # Where one direction has a noise of its own, `measurement_noise` is that of the other.
    own = evidence.detector(evidence.detection_detector[hits[0]])
    if bool(own.depth_noise) != bool(own.bearing_noise):
        local = errors[:, XY] @ [1, 1j] * np.exp(-1j * np.angle(evidence.rays(hits)))
        errors[:, XY] = (local.imag if own.depth_noise else local.real)[:, None]
    return hits, errors


def box_errors(evidence: Evidence, hits: Ints) -> tuple[Ints, Floats]:
    """The same, in all directions."""
    boxes = evidence.detection_box[hits]
    if evidence.has_truth:
        errors = boxes - evidence.object_box[evidence.detection_owner[hits]]
        errors[:, YAW] = half_turn(errors[:, YAW])
        return hits, errors
    # A track has followed the noise. A line through an earlier and a later detection has not.
    ids, times = evidence.ids(hits), evidence.times[evidence.detection_step[hits]]
    gaps = times[_LAG:] - times[:-_LAG]
    is_next = (ids[_LAG:] == ids[:-_LAG]) & (gaps > 0)
    is_next &= gaps < 1.6 * np.median(gaps[is_next]) if is_next.any() else False
    before = np.flatnonzero(is_next[:-_LAG] & is_next[_LAG:])
    middle = before + _LAG
    moves = boxes[_LAG:] - boxes[:-_LAG]
    moves[:, YAW] = half_turn(moves[:, YAW])
    share = (gaps[middle] / (gaps[before] + gaps[middle]))[:, None]
    errors = share * moves[before] - (1 - share) * moves[middle]
    return hits[middle], errors / np.sqrt(1 + share**2 + (1 - share) ** 2)


def _learn_trend(
    evidence: Evidence, detector: int, hits: Ints, errors: Floats, draft: Draft
) -> Trend:
    """Fit the log of the position error as a line in score and range."""
    key = f"detector.{evidence.settings.detectors[detector]}"
    trend = trend_of(evidence.detector(detector))
    distances, roots = np.hypot(*errors[:, XY].T), np.sqrt(evidence.weights(hits))
    logs = np.log(distances + 0.1 * distances.mean() + 1e-12)
    columns = {"score": evidence.detection_score[hits], "range": evidence.detection_range[hits]}
    columns = {name: values for name, values in columns.items() if np.isfinite(values).all()}
    design = np.column_stack([np.ones(len(hits)), *(v - v.mean() for v in columns.values())])
    slopes = np.linalg.lstsq(design * roots[:, None], logs * roots, rcond=None)[0][1:]
    # A better score or a shorter range is never worse: a fit that says so is chance.
    for name, slope in zip(columns, slopes, strict=True):
        sensible = min(slope, 0.0) if name == "score" else max(slope, 0.0)
        # Where the start has a point of reference it stays, so that the two can be blended.
        typical = trend[name][0] or float(np.average(columns[name], weights=roots**2))
        draft.estimate(f"{key}.typical_{name}", typical, digits=3)
        draft.estimate(f"{key}.noise_per_{name}", sensible)
        trend[name] = typical, sensible
    return trend


def _learn_sizes(evidence: Evidence, detector: int, kind: int, draft: Draft) -> None:
    settings, hits = evidence.settings, evidence.hits(detector, kind)
    key, type_name = f"detector.{settings.detectors[detector]}", settings.types[kind]
    true = evidence.object_box[evidence.detection_owner[hits], SIZE]
    logs = np.log(evidence.detection_box[hits, SIZE] / true)
    is_known = np.isfinite(logs).any(axis=1)
    if not is_enough(evidence.ids(hits[is_known])):
        if kind != evidence.own_types[detector] and np.isfinite(evidence.object_box[:, SIZE]).any():
            draft.set(f"{key}.size_noise.{type_name}", 1.0)  # too rare to know what it draws
        return
    weights = evidence.weights(hits)
    for side, values in zip(SIDES, logs.T, strict=True):
        if (known := np.isfinite(values)).any():
            bias = shrunk_mean(values[known], weights[known], evidence.ids(hits[known]))
            draft.estimate(f"{key}.{side}_ratio.{type_name}", np.exp(bias), digits=3)
            values -= bias
    noise = max(spread(logs, weights), _LEAST_SIZE_NOISE)
    draft.estimate(f"{key}.size_noise.{type_name}", noise)
