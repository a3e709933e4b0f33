"""Learn the image space's own parameters. All are in box sizes.

Noise and acceleration start where the filter's own learning settles. `box_clutter_density` is only
ever raised, since false boxes crowd around objects. With no truth, so is `box_drift`: too little of
it swaps neighbours, and only truth would show that.
"""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.sensors.image import ImageModel
from ntype_phd_ros.core.tracker import RecordingTracker
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.fitting import MIN_ROWS, is_enough
from ntype_phd_ros.learning.calibration.recording import SIZE, XY
from ntype_phd_ros.learning.survey.draft import Draft

_FASTEST, _FASTEST_SIGMAS = 0.99, 2.0  # the quantile of speeds that a newborn's prior must cover
_PAUSE = 3600.0  # seconds


def box_room(evidence: Evidence, detector: int) -> float | None:
    """Return the room for boxes: the image in box areas, times the spread of their log sizes."""
    boxes = evidence.detection_box[evidence.detection_detector == detector]
    boxes = boxes[np.isfinite(boxes[:, SIZE][:, :2]).all(axis=1)]
    if len(boxes) < MIN_ROWS:
        return None
    logs = np.log(boxes[:, SIZE][:, :2])
    # As a Gaussian's entropy has it. The last term is for boxes that all lie on one line.
    places = np.sqrt(boxes[:, XY].var(axis=0) / np.exp(2 * logs.mean(axis=0)) + 0.1).prod()
    sizes = math.sqrt(np.linalg.det(np.cov(logs.T) + 0.01 * np.eye(2)))
    return float((2 * math.pi * math.e) ** 2 * places * sizes)


def learn_box_noises(evidence: Evidence, draft: Draft) -> None:
    """The filter adapts its noises as it runs. Let it start from where they settle."""
    settings = draft.config().replace(learn_noise=True)
    noises, of_motion = np.zeros((len(settings.detectors), 4)), np.zeros((len(settings.types), 4))
    # One tracker, so that what it has learned carries over the pause to the next recording.
    tracker, stride = RecordingTracker(settings), evidence.times.max() + _PAUSE
    steps = (scans for recording in evidence.recordings for scans in recording.scans)
    for record in map(tracker.step, evidence.times + stride * evidence.recording, steps):
        models = [one.model for one in record.associations if isinstance(one.model, ImageModel)]
        noises += sum(model.log_noise for model in models) / len(evidence.times)
        of_motion += sum(m.log_process_noise / len(models) for m in models) / len(evidence.times)

    for detector, (name, own) in enumerate(settings.detector.items()):
        if is_enough(evidence.ids(evidence.hits(detector, evidence.own_types[detector]))):
            draft.estimate(f"detector.{name}.box_noise", own.box_noise * _factor(noises[detector]))
    for kind, (name, of_type) in enumerate(settings.type.items()):
        if is_enough(evidence.object_id[evidence.object_type == kind]):
            key, sideways, width = f"type.{name}", of_motion[kind, :2], of_motion[kind, 2:]
            draft.estimate(f"{key}.box_acceleration", of_type.box_acceleration * _factor(sideways))
            drift = _factor(width) if evidence.has_truth else max(_factor(width), 1.0)
            draft.estimate(f"{key}.box_drift", of_type.box_drift * drift)
            _learn_speed(evidence, kind, key, draft)


def _factor(log_variances: Floats) -> float:
    return math.exp(log_variances.mean() / 2)


def _learn_speed(evidence: Evidence, kind: int, key: str, draft: Draft) -> None:
    rows = np.flatnonzero(evidence.object_type == kind)
    boxes, times = evidence.object_box[rows], evidence.times[evidence.object_step[rows]]
    is_next = (np.diff(evidence.object_id[rows]) == 0) & (np.diff(times) > 0)
    steps = (np.diff(boxes[:, 0]) / boxes[1:, SIZE.start])[is_next]  # in widths
    speeds = np.abs(steps / np.diff(times)[is_next])
    if np.isfinite(speeds).sum() >= MIN_ROWS:
        draft.estimate(f"{key}.box_speed", np.nanquantile(speeds, _FASTEST) / _FASTEST_SIGMAS)
