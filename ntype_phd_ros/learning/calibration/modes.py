"""Learn which modes of motion a type needs, and how much those that stand seem to wander."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.fitting import MIN_ROWS, spread
from ntype_phd_ros.learning.calibration.recording import SIZE, XY, YAW
from ntype_phd_ros.learning.survey.draft import Draft

_SPAN, _LEAST_SCANS = 1.0, 2  # over which motion is judged: seconds, and scans
_STILL_GATES = 1.0  # an object stands if it gets no further than this in that time
_LEAST_STILL_SHARE = 0.05
_ELONGATED = 1.5  # length over width
_ALONG_ITS_AXIS = 0.25  # the median sine of the angle between course and yaw


def learn_modes(evidence: Evidence, hits: Ints, kind: int, draft: Draft) -> tuple[str, float]:
    """Set and return the type's `motion` and `position_drift`, from one detector's hits on it."""
    name = evidence.settings.types[kind]
    motion, drift = evidence.settings.type[name].motion, evidence.settings.type[name].position_drift
    if evidence.settings.in_pixels:
        return motion, drift
    later, spans = _a_second_later(evidence, hits)
    boxes, is_moving = evidence.detection_box[hits], moves(evidence, hits)
    steps, stands = boxes[later, XY] - boxes[:, XY], (spans > 0) & ~is_moving

    sines = np.abs(np.sin(np.angle(steps[is_moving] @ [1, 1j]) - boxes[is_moving, YAW]))
    length, width = boxes[:, SIZE][:, :2].T
    is_long = (length > _ELONGATED * width) & np.isfinite(boxes[:, YAW])
    if is_long.mean() > 0.5 and (len(sines) < MIN_ROWS or np.mean(sines < _ALONG_ITS_AXIS) > 0.5):
        motion = "drives"
        draft.set(f"type.{name}.motion", motion, "it is long, and does not move sideways")
    elif motion == "free" and stands.sum() >= max(_LEAST_STILL_SHARE * len(sines), MIN_ROWS):
        motion = "walks"
        draft.set(f"type.{name}.motion", motion, "some stand still")
    if motion != "free" and stands.sum() >= MIN_ROWS:
        drift = spread(steps[stands] / np.sqrt(spans[stands, None]), evidence.weights(hits)[stands])
        draft.estimate(f"type.{name}.position_drift", drift)
    return motion, drift


def moves(evidence: Evidence, hits: Ints) -> Mask:
    """Mark one detector's hits after which the object goes further than its errors explain."""
    later, spans = _a_second_later(evidence, hits)
    places = evidence.object_box[evidence.detection_owner[hits], XY]
    gate = evidence.gates[evidence.detection_detector[hits[0]]]
    return (np.hypot(*(places[later] - places).T) > _STILL_GATES * gate) & (spans > 0)


def _a_second_later(evidence: Evidence, hits: Ints) -> tuple[Ints, Floats]:
    """Return for each hit a later one of its object, and the time between; 0 if there is none."""
    ids, times = evidence.ids(hits), evidence.times[evidence.detection_step[hits]]
    period = np.median(np.diff(times)[np.diff(ids) == 0])
    count = max(round(_SPAN / max(period, 1e-3)), _LEAST_SCANS)
    later = np.minimum(np.arange(len(hits)) + count, len(hits) - 1)
    return later, (times[later] - times) * (ids[later] == ids)
