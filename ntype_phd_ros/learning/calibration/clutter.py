"""Learn how dense false detections are, and how their scores differ."""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.fitting import MIN_ROWS, Prior, is_enough, logistic
from ntype_phd_ros.learning.calibration.recording import XY
from ntype_phd_ros.learning.survey.draft import Draft

_POINTS_IN_HULL = 200
_ANY_LEVEL = 30.0  # log-odds
_LEAST_TELLING = 0.2  # change in log-odds over one standard deviation of the scores


def covered_area(evidence: Evidence, detector: int) -> float | None:
    """Return the area over which one scan's false detections fall, if it can be told."""
    rows = evidence.clutter(detector)
    if len(rows) < MIN_ROWS:
        rows = np.flatnonzero(evidence.detection_detector == detector)
    local = evidence.detection_range[rows] * np.exp(1j * evidence.detection_bearing[rows])
    points = evidence.detection_box[rows, XY]
    if np.isfinite(local).all():
        points = np.column_stack([local.real, local.imag])
    # In short stretches, since with no pose the area may move with the vehicle.
    stretches = np.array_split(points, max(1, len(points) // _POINTS_IN_HULL))
    areas = [area for area in map(_uniform_area, stretches) if area]
    return float(np.median(areas)) if areas else None


def _uniform_area(points: Floats) -> float | None:
    if len(points) < MIN_ROWS:
        return None
    try:
        hull = ConvexHull(points - points[0])
    except QhullError:  # all on one line
        return None
    # The share of a uniform sample that is on its hull is the share of the area outside it.
    return float(hull.volume / max(1 - len(hull.vertices) / len(points), 0.5))


def learn_clutter(evidence: Evidence, detector: int, area: float | None, draft: Draft) -> None:
    key = f"detector.{evidence.settings.detectors[detector]}"
    false, scans = evidence.clutter(detector), int(evidence.looked[:, detector].sum())
    _learn_scores(evidence, detector, false, draft)
    key += ".box_clutter_density" if evidence.in_image else ".clutter_density"
    if area is None or scans < MIN_ROWS:
        return
    density = (len(false) + 1) / scans / area
    if evidence.in_image:
        # False boxes crowd around objects, so spreading them evenly only gives a floor.
        density = max(density, evidence.detector(detector).box_clutter_density)
    draft.estimate(key, density, f"{len(false) / scans:.2g} false detections in a scan")


def _learn_scores(evidence: Evidence, detector: int, false: Ints, draft: Draft) -> None:
    """Fit each type's odds against clutter."""
    settings, scores = evidence.settings, evidence.detection_score
    key, own = f"detector.{settings.detectors[detector]}", evidence.detector(detector)
    if np.isnan(scores[evidence.detection_detector == detector]).all():
        return
    false = false[np.isfinite(scores[false])]
    typical_range = draft.values.get(f"{key}.typical_range", own.typical_range)
    lines = {}
    for kind, type_name in enumerate(settings.types):
        hits = evidence.hits(detector, kind)
        hits = hits[np.isfinite(scores[hits])]
        if is_enough(evidence.ids(hits)) and len(false) >= MIN_ROWS:
            rows = np.concatenate([hits, false])
            level, slope, range_slope = _log_ratio_line(evidence, rows, len(hits), typical_range)
            tells = slope * scores[rows].std() > _LEAST_TELLING
            lines[type_name] = (slope, -level / slope, -range_slope / slope) if tells else (0, 0, 0)
    own_line = lines.get(settings.types[evidence.own_types[detector]])
    if own_line is None:
        draft.guesses.append(f"the scores of {settings.detectors[detector]}")
        return
    for type_name in settings.types:
        # Where a confusion is too rare to fit, its scores must not favour either type.
        slope, midpoint, per_range = lines.get(type_name, own_line)
        draft.estimate(f"{key}.score_slope.{type_name}", slope)
        draft.estimate(f"{key}.score_midpoint.{type_name}", midpoint, digits=3)
        draft.estimate(f"{key}.midpoint_per_range.{type_name}", per_range)


def _log_ratio_line(evidence: Evidence, rows: Ints, hits: int, typical_range: float) -> Floats:
    """Return the level, and the slopes in score and in range, of the log likelihood ratio.

    The first `hits` rows are objects. Taking out the odds that range alone gives leaves the ratio
    of the scores' densities at a given range.
    """
    is_object = np.arange(len(rows)) < hits
    weights = np.ones(len(rows))
    weights[:hits] = evidence.weights(rows[:hits])
    beyond = np.nan_to_num(evidence.detection_range[rows] - typical_range) * (typical_range > 0)
    by_range = np.column_stack([beyond, beyond**2])
    level, *slopes = _line(by_range, is_object, weights, 0.0)
    features = np.column_stack([evidence.detection_score[rows], beyond])
    return _line(features, is_object, weights, level + by_range @ slopes)


def _line(features: Floats, outcomes: Mask, weights: Floats, offsets: Floats | float) -> Floats:
    """Return the level and the slopes, which stay finite where the outcomes never overlap."""
    centre = features.mean(axis=0)
    sigmas = np.append(_ANY_LEVEL, 1 / (features.std(axis=0) + 1e-12))
    design = np.column_stack([np.ones(len(features)), features - centre])
    level, *slopes = logistic(design, outcomes, weights, Prior(0 * sigmas, sigmas), offsets)
    return np.array([level - centre @ slopes, *slopes])
