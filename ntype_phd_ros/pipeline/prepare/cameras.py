"""Each camera's latest calibration, and where the camera stands for a scan."""

from typing import NamedTuple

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


class _Known(NamedTuple):
    info: CameraInfo
    camera: Camera  # in its own optical frame


class Cameras:
    def __init__(self, settings: Settings) -> None:
        self.detectors = {name: own for name, own in settings.detector.items() if own.camera}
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

    def frame_of(self, name: str) -> str:
        """Return the frame that a detector's `CameraInfo` names, if it has one."""
        return self._known[name].info.frame if name in self._known else ""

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
        lens, pose = self._known[name].camera, pose or IDENTITY
        position, rotation = np.array(pose.translation), pose.matrix()
        # Some drivers name the camera's body, whose z points up, and not its optical frame.
        if is_table or (rotation[2, 2] > _UPRIGHT and "optical" not in frame.lower()):
            offset, turn = _mount(self.detectors[name])
            position, rotation = position + rotation @ offset, rotation @ turn @ _OPTICAL_AXES
        return lens._moved(position + rotation @ lens.position, rotation)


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
