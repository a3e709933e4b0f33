"""One detection message as plain arrays: what every reader hands to the pipeline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class DetectionMessage:
    """A message's values as they were sent: unchecked, and in the message's own frame.

    Class, score, pose and covariance are those of each detection's best hypothesis. NaN marks
    what the message does not hold. An image box has its pixels in x and y, its width and height
    in the first two sizes, and its angle as a rotation about z.
    """

    stamp_ns: int
    frame: str
    class_ids: Sequence[str]  # [n], "" where there is no hypothesis
    scores: Floats  # [n]
    box_positions: Floats  # [n, 3]
    box_orientations: Floats  # [n, 4] quaternions x, y, z, w
    sizes: Floats  # [n, 3]
    pose_positions: Floats  # [n, 3]
    covariances: Floats  # [n, 3, 3] of the position
    velocities: Floats | None = None  # [n, 3] along the axes of `frame`
    # The 3D boxes of a message that has image boxes too. Its frame is "" if they name none.
    in_metres: "DetectionMessage | None" = None
    # Only Autoware's objects have these. `outlines` has the codes.
    shapes: Ints | None = None  # [n]
    availabilities: Ints | None = None  # [n], what each orientation means
    corner_counts: Ints | None = None  # [n], 0 for all but polygons
    corners: Floats | None = None  # [corners, 3] of one polygon after another, about its own pose

    def mirrored(self) -> "DetectionMessage":
        """Return the same detections with the y axis reversed."""
        signs = np.array([1.0, -1.0, 1.0])
        return replace(
            self,
            box_positions=self.box_positions * signs,
            box_orientations=self.box_orientations * (*-signs, 1.0),
            pose_positions=self.pose_positions * signs,
            covariances=self.covariances * np.outer(signs, signs),
            velocities=None if self.velocities is None else self.velocities * signs,
            corners=None if self.corners is None else self.corners * signs,
        )


@dataclass(frozen=True)
class Transform:
    """The pose of the frame `child` in the frame `parent`, unchecked."""

    stamp_ns: int
    parent: str
    child: str
    translation: tuple[float, float, float]
    rotation: tuple[float, float, float, float]  # x, y, z, w


@dataclass(frozen=True)
class CameraInfo:
    """A camera's calibration, unchecked. The names are those of `sensor_msgs/CameraInfo`."""

    frame: str
    size: tuple[int, int]  # width and height
    k: tuple[float, ...]  # [9]
    p: tuple[float, ...] = (0.0,) * 12
    d: tuple[float, ...] = ()
    distortion_model: str = ""
    binning: tuple[int, int] = (0, 0)
    roi: tuple[int, int, int, int] = (0, 0, 0, 0)  # x, y, width and height
    r: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
