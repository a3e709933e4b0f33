"""`sensor_msgs/CameraInfo`, from and to bytes and objects."""

from types import SimpleNamespace
from typing import Any

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.messages.cdr import read_message
from ntype_phd_ros.formats.messages.definitions import CAMERA_INFO_TYPE
from ntype_phd_ros.formats.messages.values import reader_of, write_message
from ntype_phd_ros.pipeline.detections import CameraInfo

_read = reader_of(CAMERA_INFO_TYPE)


def decode_camera_info(data: bytes) -> CameraInfo:
    return read_message("CameraInfo", data, lambda reader: camera_info_from_object(_read(reader)))


def camera_info_from_object(message: Any) -> CameraInfo:
    def numbers(name: str) -> tuple[float, ...]:  # ROS 1 has capitals
        return tuple(map(float, getattr(message, name if hasattr(message, name) else name.upper())))

    try:
        roi = message.roi
        return CameraInfo(
            frame=message.header.frame_id,
            size=(message.width, message.height),
            k=numbers("k"),
            r=numbers("r"),
            p=numbers("p"),
            d=numbers("d"),
            distortion_model=message.distortion_model,
            binning=(message.binning_x, message.binning_y),
            roi=(roi.x_offset, roi.y_offset, roi.width, roi.height),
        )
    except (AttributeError, TypeError) as error:
        raise InputError(f"this version of CameraInfo has other fields: {error}") from None


def encode_camera_info(info: CameraInfo) -> bytes:
    """It has no stamp, as the tracker reads none."""
    message = SimpleNamespace(
        header=SimpleNamespace(frame_id=info.frame),
        roi=SimpleNamespace(
            **dict(zip(("x_offset", "y_offset", "width", "height"), info.roi, strict=True))
        ),
        **dict(zip(("width", "height"), info.size, strict=True)),
        **dict(zip(("binning_x", "binning_y"), info.binning, strict=True)),
        **{name: getattr(info, name) for name in ("k", "r", "p", "d", "distortion_model")},
    )
    return write_message(CAMERA_INFO_TYPE, message)
