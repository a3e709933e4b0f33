"""Each camera's latest calibration, and where the camera stands for a scan."""

import re
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ntype_phd_ros.core import network_image
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import DetectorSettings, Settings
from ntype_phd_ros.pipeline.detections import CameraInfo
from ntype_phd_ros.pipeline.locate.geometry import IDENTITY, Pose

_OPTICAL_AXES = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])  # in a body frame
_UPRIGHT = 0.7  # the cosine of the tilt up to which a frame's z points up
_MODELS = ("plumb_bob", "rational_polynomial", "equidistant")
_EYE = re.compile(r"(?<![a-z])(?:left|right|infra[12])")  # a RealSense's infra2 is its right
_ROTATION_TOLERANCE = 0.01  # depthai-ros rounds the diagonal of R to 1


class Cameras:
    def __init__(self, settings: Settings) -> None:
        self.detectors = {name: own for name, own in settings.detector.items() if own.camera}
        self._known: dict[str, CameraInfo] = {}  # by detector
        self._faults: dict[str, str] = {}

    def add(self, source: str, info: CameraInfo) -> None:
        """`source` is a `camera_info` topic or a `camera_calibration` file, as in the config."""
        for name, own in self.detectors.items():
            if source == _source(own):
                try:
                    lens_of(info, own.rectified, source)
                    self._known[name] = info
                except InputError as error:
                    self._faults[name] = f"{source} is unusable: {error}"

    def frame_of(self, name: str) -> str:
        """Return the frame that a detector's `CameraInfo` names, if it has one."""
        return self._known[name].frame if name in self._known else ""

    def fault_of(self, name: str) -> str:
        """Return why a camera's boxes cannot be used, if they cannot."""
        if name in self._known or name not in self.detectors:
            return ""
        return self._faults.get(name) or (
            f"no CameraInfo has come on {self.detectors[name].camera_info}. Publish it, or name "
            f"a file in detector.{name}.camera_calibration"
        )

    def complete(self, scans: list[Scan], frame: str, pose: Pose | None, is_table: bool) -> None:
        """Give one message's scans their camera, and boxes in that camera's pixels."""
        camera = self.placed(scans[0].detector, frame, pose, is_table)
        for scan in scans:
            scan.camera, own = camera, self.detectors[scan.detector]
            if (network := network_image.size_of(own.network_size)) is not None:
                scale, shift = network_image.to_image(network, own.network_fit, camera.size)
                scan.positions[:, :2] = scan.positions[:, :2] * scale + shift
                if scan.sizes is not None:
                    scan.sizes[:, :2] *= scale

    def placed(self, name: str, frame: str, pose: Pose | None, is_table: bool) -> Camera:
        """Return a detector's camera, given the pose of its scan's frame."""
        own, pose = self.detectors[name], pose or IDENTITY
        info = replace(self._known[name], frame=frame)  # a file names no frame
        lens = lens_of(info, own.rectified, _source(own))
        position, rotation = np.array(pose.translation), pose.matrix()
        # Some drivers name the camera's body, whose z points up, and not its optical frame.
        if is_table or (rotation[2, 2] > _UPRIGHT and "optical" not in frame.lower()):
            offset, turn = _mount(own)
            position, rotation = position + rotation @ offset, rotation @ turn @ _OPTICAL_AXES
        return lens._moved(position + rotation @ lens.position, rotation @ lens.rotation)


@lru_cache(maxsize=256)
def lens_of(info: CameraInfo, is_rectified: bool, source: str = "") -> Camera:
    """Return the camera of the image that a detector gets, in the frame that `info` names."""
    k, p = np.reshape(info.k, (3, 3)), np.reshape(info.p, (3, 4))
    is_fisheye = info.distortion_model == "equidistant"
    matrix, distortion = k, info.d
    has_p = p[0, 0] > 0 and p[1, 1] > 0
    if uses_p := has_p and (is_rectified or not (any(info.d) or is_fisheye)):
        matrix, distortion, is_fisheye = p[:, :3], (), False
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
    with np.errstate(invalid="ignore"):  # `Camera` refuses what is not finite.
        matrix = crop @ matrix
    pose = _pose_in_frame(info, source, uses_p) if has_p else (np.zeros(3), np.eye(3))
    return Camera(matrix, size, *pose, distortion=distortion, is_fisheye=is_fisheye)


def _pose_in_frame(info: CameraInfo, source: str, is_rectified: bool) -> tuple[Floats, Floats]:
    """Return the position and rotation of the raw or the rectified camera.

    R turns the raw camera's axes into the rectified ones. The last column of P places the second
    camera of a stereo pair in the first one's frame. A RealSense stamps both with that frame,
    while a ZED gives each its own, so that tf holds the baseline already.
    """
    p = np.reshape(info.p, (3, 4))
    baseline = -np.linalg.solve(np.triu([*p[:2, :3], (0, 0, 1)]), p[:, 3])  # P = K [I | -c]
    framed = _eye_in(info.frame)
    if baseline.any() and framed not in ("", _eye_in(source) or "right"):
        return baseline, np.eye(3)  # in the other camera's frame, to which this R does not apply
    if not is_rectified:
        return np.zeros(3), np.eye(3)
    axes = _rectification(info).T
    return np.zeros(3) if framed else axes @ baseline, axes


def _eye_in(name: str) -> str:
    """Return "left" or "right" for a frame, topic or file that is named so, and else nothing."""
    last = ["", *_EYE.findall(name.lower())][-1]
    return {"infra1": "left", "infra2": "right"}.get(last, last)


def _rectification(info: CameraInfo) -> Floats:
    """Return the rotation nearest to R, which a single camera's driver may leave at zero."""
    r = np.reshape(info.r, (3, 3)) if any(info.r) else np.eye(3)
    if (np.abs(r) < 2).all() and np.linalg.det(r) > 0:
        left, stretches, right = np.linalg.svd(r)
        if np.abs(stretches - 1).max() <= _ROTATION_TOLERANCE:
            return left @ right
    raise InputError(f"its rectification matrix R is {r.tolist()}, which is not a rotation")


def _source(detector: DetectorSettings) -> str:
    return detector.camera_calibration or detector.camera_info


def _mount(detector: DetectorSettings) -> tuple[Floats, Floats]:
    *offset, yaw, pitch, roll = detector.camera_mount
    (cy, cp, cr), (sy, sp, sr) = np.cos([yaw, pitch, roll]), np.sin([yaw, pitch, roll])
    turn = np.array([[cy, -sy, 0], [sy, cy, 0], [0, 0, 1]]) @ [[cp, 0, sp], [0, 1, 0], [-sp, 0, cp]]
    return np.array(offset), turn @ [[1, 0, 0], [0, cr, -sr], [0, sr, cr]]
