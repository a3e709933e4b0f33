"""Parameters for a camera whose image boxes show objects on the ground."""

import math
from dataclasses import dataclass

from ntype_phd_ros.core.network_image import FITS
from ntype_phd_ros.core.settings.parameter import parameter


@dataclass(frozen=True)
class CameraSettings:
    existence_per_camera: float = parameter(
        1.5,
        "Fused: cue of existence: the log-odds that a camera beside 3D detectors reports it while "
        "it is in view.",
        low=0.0,
        high=100.0,
    )


@dataclass(frozen=True)
class CameraDetectorSettings:
    camera_info: str = parameter(
        "",
        "Fused: the `CameraInfo` topic by which this detector's image boxes show objects on the "
        "ground.",
        tunable=False,
    )
    camera_calibration: str = parameter(
        "",
        "Fused: a file from ROS's `camera_calibration`, which is used in place of `camera_info`.",
        tunable=False,
    )
    camera_pose: str = parameter(
        "0 0 0 0 0 0",
        "For a CSV: `x y z yaw pitch roll` of the camera in the detections' frame, in metres and "
        "radians. With no turn it looks along x.",
        tunable=False,
    )
    rectified: bool = parameter(
        False, "The camera's boxes are in its rectified image, not in the raw one.", tunable=False
    )
    network_size: str = parameter(
        "",
        "The width and height, such as `640x640`, of the network's input, if the boxes are in its "
        "pixels and not in the camera's.",
        tunable=False,
    )
    network_fit: str = parameter(
        "centre",
        "How the image went into that input: padded on both sides, padded to the right and below, "
        "or stretched.",
        choices=FITS,
        tunable=False,
    )

    @property
    def camera(self) -> str:
        """What tells this detector's camera from others; empty if its boxes are not of one."""
        if self.camera_calibration:
            return f"{self.camera_calibration} {self.camera_pose} {self.camera_info}"
        return self.camera_info

    @property
    def camera_mount(self) -> tuple[float, ...]:
        """The numbers of `camera_pose`, or none if it is not six finite ones."""
        try:
            numbers = tuple(map(float, self.camera_pose.replace(",", " ").split()))
        except ValueError:
            return ()
        return numbers if len(numbers) == 6 and all(map(math.isfinite, numbers)) else ()
