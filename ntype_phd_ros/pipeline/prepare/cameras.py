"""Each camera's latest calibration, and where the camera stands for a scan."""

import math
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings import DetectorSettings, Settings
from ntype_phd_ros.pipeline.detections import CameraInfo
from ntype_phd_ros.pipeline.ledger import NO_CAMERA_INFO, Ledger
from ntype_phd_ros.pipeline.locate.geometry import IDENTITY, Pose

_OPTICAL_AXES = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])  # in a body frame
_UPRIGHT = 0.7  # the cosine of the tilt up to which a frame's z points up
_MODELS = ("plumb_bob", "rational_polynomial", "equidistant")
_NOTICEABLE = math.radians(1.0)


class _Known(NamedTuple):
    info: CameraInfo
    camera: Camera  # in its own optical frame


class Cameras:
    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        self.detectors = {name: own for name, own in settings.detector.items() if own.camera}
        self._ledger = ledger
        self._known: dict[str, _Known] = {}  # by detector
        self._faults: dict[str, str] = {}

    def add(self, source: str, info: CameraInfo) -> None:
        """`source` is a `camera_info` topic or a `camera_calibration` file, as in the config."""
        for name, own in self.detectors.items():
            is_new = name not in self._known or self._known[name].info != info
            if source == (own.camera_calibration or own.camera_info) and is_new:
                try:
                    self._known[name] = _Known(info, lens_of(info, own.rectified))
                except InputError as error:
                    self._faults[name] = f"{source} is unusable: {error}"

    def frame_of(self, detectors: tuple[str, ...], frame: str, is_a_loss: bool) -> str | None:
        """Return the frame of a camera's scan, or drop it and return None."""
        if known := self._known.get(name := detectors[0]):
            return known.info.frame or frame
        missing = (
            f"no CameraInfo has come on {self.detectors[name].camera_info}. Publish it, or name "
            f"a file in detector.{name}.camera_calibration"
        )
        if is_a_loss:
            cause = self._faults.get(name, missing)
            text = f"the boxes of {', '.join(detectors)} are not used, as {cause}"
            self._ledger.drop(detectors, NO_CAMERA_INFO, text)
        return None

    def placed(self, name: str, frame: str, pose: Pose | None, is_table: bool) -> Camera:
        """Return a detector's camera, given the pose of its scan's frame."""
        lens, pose = self._known[name].camera, pose or IDENTITY
        position, rotation = np.array(pose.translation), pose.matrix()
        # Some drivers name the camera's body, whose z points up, and not its optical frame.
        if is_table or (rotation[2, 2] > _UPRIGHT and "optical" not in frame.lower()):
            offset, turn = _mount(self.detectors[name])
            position, rotation = position + rotation @ offset, rotation @ turn @ _OPTICAL_AXES
        return lens._moved(position + rotation @ lens.position, rotation)

    def judge(self, name: str, turn: Floats, seems_blind: bool) -> None:
        """Warn of what the filter has found: by what angles the boxes are off, right and down."""
        own = self.detectors[name]
        alike = tuple(n for n, other in self.detectors.items() if other.camera == own.camera)
        if seems_blind:
            text = (
                f"the camera of {', '.join(alike)} reports none of the objects in its view, so it "
                "is ignored; check its lens, its calibration and its transform"
            )
            self._ledger.complain(alike, "blind camera", text)
        elif np.abs(turn).max() > _NOTICEABLE:
            right, down = np.degrees(turn)
            text = (
                f"the camera of {', '.join(alike)} points {abs(right):.1f} degrees "
                f"{'left' if right > 0 else 'right'} and {abs(down):.1f} "
                f"{'up' if down > 0 else 'down'} of where its transform says. The tracker makes "
                "up for that, but mend its mounting or its transform"
            )
            self._ledger.complain(alike, "turned camera", text)


def lens_of(info: CameraInfo, is_rectified: bool) -> Camera:
    """Return the camera of the image that a detector gets, in the optical frame."""
    k, p = np.reshape(info.k, (3, 3)), np.reshape(info.p, (3, 4))
    is_fisheye = info.distortion_model == "equidistant"
    matrix, position, distortion = k, np.zeros(3), info.d
    if p[0, 0] > 0 and p[1, 1] > 0 and (is_rectified or not (any(info.d) or is_fisheye)):
        matrix, distortion, is_fisheye = p[:, :3], (), False
        position = -np.linalg.solve(
            np.triu(np.vstack([matrix[:2], (0, 0, 1)])), p[:, 3]
        )  # P = K [I | -c]
    elif is_rectified:
        distortion, is_fisheye = (), False
    elif any(info.d) and info.distortion_model not in ("", *_MODELS):
        raise InputError(
            f"its distortion_model is {info.distortion_model!r:.80}, but must be one of "
            f"{', '.join(_MODELS)}, unless the detector is given the rectified image"
        )
    x, y, *region = info.roi
    across, down = (max(factor, 1) for factor in info.binning)
    crop = np.array([[1 / across, 0, -x / across], [0, 1 / down, -y / down], [0, 0, 1]])
    size = np.divide(region if all(region) else info.size, (across, down))
    if not any(distortion[8:]):  # OpenCV's thin prism and tilt, mostly unused
        distortion = distortion[:8]
    with np.errstate(invalid="ignore"):  # `Camera` refuses what is not finite.
        matrix = crop @ matrix
    return Camera(matrix, size, position, np.eye(3), distortion=distortion, is_fisheye=is_fisheye)


def _mount(detector: DetectorSettings) -> tuple[Floats, Floats]:
    *offset, yaw, pitch, roll = detector.camera_mount
    (cy, cp, cr), (sy, sp, sr) = np.cos([yaw, pitch, roll]), np.sin([yaw, pitch, roll])
    turn = np.array([[cy, -sy, 0], [sy, cy, 0], [0, 0, 1]]) @ [[cp, 0, sp], [0, 1, 0], [-sp, 0, cp]]
    return np.array(offset), turn @ [[1, 0, 0], [0, cr, -sr], [0, sr, cr]]
