"""From the bytes of an input message to arrays. Bytes that are not that message raise."""

from collections.abc import Callable
from functools import cache, partial

from ntype_phd_ros.formats.messages import autoware, rows, vision
from ntype_phd_ros.formats.messages.catalogue import CATALOGUE
from ntype_phd_ros.formats.messages.cdr import Reader, read_message
from ntype_phd_ros.formats.messages.values import reader_of
from ntype_phd_ros.pipeline.detections import DetectionMessage, Transform

_READERS: dict[str, Callable[[Reader], DetectionMessage]] = {
    "Detection3DArray": partial(vision.read_array, box_columns=rows.BOX_3D),
    "Detection2DArray": partial(vision.read_array, box_columns=rows.BOX_2D),
    "DetectedObjects": autoware.read_detected,
}


def decode_detections(kind: str, data: bytes) -> DetectionMessage:
    """`kind` is a value of a detector's `message` parameter."""
    return read_message(kind, data, _READERS.get(kind) or _reader_by_layout(kind))


@cache
def _reader_by_layout(kind: str) -> Callable[[Reader], DetectionMessage]:
    entry = CATALOGUE[kind]
    read_fields = reader_of(entry.type_name)
    return lambda reader: entry.read(read_fields(reader))


def decode_transforms(data: bytes) -> list[Transform]:
    return read_message("TFMessage", data, _read_transforms)


def _read_transforms(reader: Reader) -> list[Transform]:
    transforms = []
    for _ in range(reader.length(7 * 8)):
        stamp_ns, parent = reader.header()
        child = reader.string()
        x, y, z, qx, qy, qz, qw = reader.numbers("7d", 8)
        transforms.append(Transform(stamp_ns, parent, child, (x, y, z), (qx, qy, qz, qw)))
    return transforms
