"""A camera's calibration as a YAML file, in the layout of ROS's `camera_calibration`."""

from typing import Any

import yaml

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.paths import user_path
from ntype_phd_ros.formats.text import read_text
from ntype_phd_ros.pipeline.detections import CameraInfo
from ntype_phd_ros.pipeline.prepare.cameras import lens_of


def read_calibrations(settings: Settings) -> dict[str, CameraInfo]:
    """Return each file that the config names, by that name."""
    found = {}
    for name, own in settings.detector.items():
        if path := own.camera_calibration:
            try:
                found[path] = _parsed(read_text(user_path(path))[0])
                lens_of(found[path], own.rectified)
            except InputError as error:
                raise InputError(f"detector.{name}.camera_calibration {path}: {error}") from None
    return found


def _parsed(text: str) -> CameraInfo:
    try:
        # OpenCV's first line and tags are not YAML's.
        values = yaml.safe_load(text.replace("%YAML:", "#").replace("!!opencv-matrix", ""))
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"it is not YAML: {error}") from None
    if not isinstance(values, dict):
        raise InputError("it must hold image_width, image_height and camera_matrix")
    (width,), (height,) = (_numbers(values, f"image_{side}", 1) for side in ("width", "height"))
    if not 0 < min(width, height) <= max(width, height) < 2**32:
        raise InputError(f"its image is {width:g} by {height:g} pixels")
    unset = {"rectification_matrix": 9, "projection_matrix": 12, "distortion_coefficients": 0}
    values = {key: [0] * count for key, count in unset.items()} | values
    return CameraInfo(
        frame="",
        size=(int(width), int(height)),
        k=_numbers(values, "camera_matrix", 9),
        r=_numbers(values, "rectification_matrix", 9),
        p=_numbers(values, "projection_matrix", 12),
        d=_numbers(values, "distortion_coefficients", None),
        distortion_model=str(values.get("distortion_model", "")),
    )


def _numbers(values: dict[Any, Any], key: str, count: int | None) -> tuple[float, ...]:
    if key not in values:
        raise InputError(f"it has no {key}")
    given = values[key].get("data") if isinstance(values[key], dict) else values[key]
    try:
        numbers = tuple(map(float, given if isinstance(given, list) else [given]))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"its {key} must be numbers") from None
    if count not in (None, len(numbers)):
        raise InputError(f"its {key} has {len(numbers)} numbers, but must have {count}")
    return numbers
