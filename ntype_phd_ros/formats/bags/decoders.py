"""How to read a channel's messages, whichever release of ROS recorded them."""

import re
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.compression import ZSTD_MAGIC, decompress
from ntype_phd_ros.formats.bags.storage import Channel
from ntype_phd_ros.formats.messages.camera_info import (
    camera_info_from_object,
    decode_camera_info,
    encode_camera_info,
)
from ntype_phd_ros.formats.messages.decode import decode_detections, decode_transforms
from ntype_phd_ros.formats.messages.definitions import (
    FORMER_LAYOUTS,
    LAYOUTS,
    TF_TYPE,
    definition_text,
)
from ntype_phd_ros.formats.messages.encode import encode_again, encode_transforms
from ntype_phd_ros.formats.messages.objects import detections_from_object, transforms_from_object
from ntype_phd_ros.pipeline.detections import CameraInfo, DetectionMessage, Transform

Content = DetectionMessage | CameraInfo | list[Transform]


def _old_vision_msgs(hypothesis: str, tracking: str) -> dict[str, str]:
    start = "std_msgs/Header header, vision_msgs/ObjectHypothesisWithPose[] results, vision_msgs"
    return {
        **LAYOUTS,  # its 2D box has the same bytes as the old one
        "vision_msgs/ObjectHypothesisWithPose": hypothesis,
        "vision_msgs/Detection2D": (
            f"{start}/BoundingBox2D bbox, sensor_msgs/Image source{tracking}"
        ),
        "vision_msgs/Detection3D": (
            f"{start}/BoundingBox3D bbox, sensor_msgs/PointCloud2 source{tracking}"
        ),
    }


# Bags from before Iron may hold no definitions. By package, the layouts to try after today's.
_OLD_LAYOUTS = {
    "vision_msgs": [
        _old_vision_msgs(  # 2.0
            "string id, float64 score, geometry_msgs/PoseWithCovariance pose",
            ", bool is_tracking, string tracking_id",
        ),
        _old_vision_msgs("int64 id, float64 score, geometry_msgs/Pose pose", ""),  # 1.0
    ],
    "derived_object_msgs": [  # before Humble
        {**LAYOUTS, "shape_msgs/SolidPrimitive": "uint8 type, float64[<=3] dimensions"}
    ],
}


class Decoder:
    """Uses the fast codec unless the bag's own definition, or the bytes, show another layout."""

    def __init__(self, channel: Channel, rewrite: bool) -> None:
        if channel.encoding not in ("cdr", "ros1"):
            raise InputError(
                f"{channel.topic} is encoded as {channel.encoding!r}, but must be cdr or ros1"
            )
        self._channel, self._rewrite = channel, rewrite
        self._kind = kind = channel.type_name.rpartition("/")[2]
        is_tf = kind.upper() == "TFMESSAGE"
        self._type_name = TF_TYPE if is_tf else channel.type_name
        self._fast: Callable[[bytes], Content]
        self._from_object: Callable[[Any], Content]
        self._fast = decode_transforms if is_tf else partial(decode_detections, kind)
        self._from_object = transforms_from_object if is_tf else detections_from_object
        if kind == "CameraInfo":
            self._fast, self._from_object = decode_camera_info, camera_info_from_object

        self._own_types = self._types_if_different()
        if channel.encoding == "ros1" and self._own_types is None:
            raise InputError(f"the definition of {channel.type_name} on {channel.topic} is damaged")

    def decode(self, data: bytes) -> tuple[Content, bytes | None]:
        """Return the content, and its bytes if they are in today's layout or are to be so."""
        if self._channel.encoding == "cdr" and data.startswith(ZSTD_MAGIC):
            data = decompress("zstd", data)  # rosbag2's compression by message
        if self._own_types is not None:
            return self._through_objects(self._own_types, data)
        try:
            return self._fast(data), data
        except InputError:
            for types in self._old_types:
                try:
                    return self._through_objects(types, data)
                except InputError:
                    continue
            raise

    def _types_if_different(self) -> Any:
        layouts = LAYOUTS if self._type_name.replace("/msg/", "/") in LAYOUTS else FORMER_LAYOUTS
        channel, ours = self._channel, definition_text(self._type_name, layouts)
        if channel.encoding == "cdr" and channel.definition in ("", ours):
            return None
        try:
            types = load_types(self._type_name, channel.definition)
            digest = types.hash_rihs01(self._type_name)
        except Exception:  # the parser fails in many ways; go on as if there were no definition
            return None
        is_same = digest == load_types(self._type_name, ours).hash_rihs01(self._type_name)
        return None if is_same and channel.encoding == "cdr" else types

    @cached_property
    def _old_types(self) -> list[Any]:
        if self._channel.definition:
            return []
        old = _OLD_LAYOUTS.get(self._type_name.partition("/")[0], [])
        texts = [definition_text(self._type_name, layouts) for layouts in old]
        return [load_types(self._type_name, text) for text in texts]

    def _through_objects(self, types: Any, data: bytes) -> tuple[Content, bytes | None]:
        read = types.deserialize_ros1 if self._channel.encoding == "ros1" else types.deserialize_cdr
        try:
            message = read(data, self._type_name)
        except Exception as error:  # generated code, whose failures are not declared
            raise InputError(
                f"a message of {len(data)} bytes is not a {self._type_name}: {error}"
            ) from None
        content = self._from_object(message)
        if not self._rewrite:
            return content, None
        if isinstance(content, DetectionMessage):
            return content, encode_again(self._kind, message, content)
        if isinstance(content, CameraInfo):
            return content, encode_camera_info(content)
        return content, encode_transforms(content)


@cache
def load_types(type_name: str, definition: str) -> Any:
    """Return a rosbags type store that holds this one definition."""
    time = "builtin_interfaces/msg/Time"  # ROS 1 has it built in
    found = get_types_from_msg(definition_text(time), time)
    if parts := re.split(r"(?m)^=+\nIDL: .*\n", definition)[1:]:
        for part in parts:
            # The parser refuses includes, and each included file is a part of its own.
            found.update(get_types_from_idl(re.sub(r"(?m)^#include.*$", "", part)))
    else:
        found.update(get_types_from_msg(definition, type_name))
    types = get_typestore(Stores.EMPTY)
    types.register(found)
    return types
