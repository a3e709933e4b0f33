"""Between arrays and the runs of float64 values that messages hold.

pose     x, y, z, a quaternion, and a 6 x 6 covariance
3D box   x, y, z, a quaternion, length, width, height
2D box   x, y, angle, width, height
"""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.pipeline.detections import DetectionMessage

POSE = 43
BOX_3D = 10
BOX_2D = 5


def as_detections(
    header: tuple[int, str],
    class_ids: Sequence[str],
    scores: Sequence[float],
    poses: Floats,
    boxes: Floats,
) -> DetectionMessage:
    if boxes.shape[1] == BOX_2D:
        flat, boxes = boxes, np.full((len(boxes), BOX_3D), np.nan)
        boxes[:, :2], boxes[:, 7:9] = flat[:, :2], flat[:, 3:]
        with np.errstate(invalid="ignore"):  # the angle may be infinite
            boxes[:, 3:7] = quaternions(flat[:, 2])
    return DetectionMessage(
        stamp_ns=header[0],
        frame=header[1],
        class_ids=class_ids,
        scores=np.array(scores, dtype=float),
        box_positions=boxes[:, :3],
        box_orientations=boxes[:, 3:7],
        sizes=boxes[:, 7:],
        pose_positions=poses[:, :3],
        covariances=poses[:, 7:].reshape(-1, 6, 6)[:, :3, :3].copy(),
    )


def beats(score: float, best: float) -> bool:
    """Whether a later hypothesis replaces the best so far. NaN loses to any number."""
    return score > best or (best != best and score == score)


def quaternions(yaws: Floats) -> Floats:
    turned = np.zeros((len(yaws), 4))
    turned[:, 2], turned[:, 3] = np.sin(yaws / 2), np.cos(yaws / 2)
    return turned


def covariance_rows(covariances: Floats) -> Floats:
    """Return [n, k, k] matrices as the top left corners of 6 x 6 ones, each in a row of 36."""
    count, size, _ = covariances.shape
    full = np.zeros((count, 6, 6))
    full[:, :size, :size] = covariances
    return full.reshape(count, 36)


def pose_rows(positions: Floats, orientations: Floats, covariances: Floats) -> Floats:
    return np.concatenate([positions, orientations, covariance_rows(covariances)], axis=1)
