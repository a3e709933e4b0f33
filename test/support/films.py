"""Small videos and bags of images, made by PyAV's and rosbags' own writers."""

import io
from functools import cache

import av
import numpy as np
from PIL import Image
from rosbags.typesys import Stores, get_typestore

RAW, COMPRESSED = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
SIZE = 320, 240
GREY = 90


def plain(size=SIZE):
    return np.full((size[1], size[0], 3), GREY, np.uint8)


def write_video(path, count=6, rate=10, size=SIZE, codec="mpeg4", noise=False):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate)
        stream.width, stream.height = size
        for number in range(count):
            values = plain(size)
            if noise:
                values = np.random.default_rng(number).integers(0, 255, values.shape, np.uint8)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(values, "rgb24")))
        container.mux(stream.encode())


def read_video(path):
    """Return the times and the pixels of the frames."""
    with av.open(str(path)) as container:
        frames = list(container.decode(video=0))
    return [f.time for f in frames], [f.to_ndarray(format="rgb24").astype(int) for f in frames]


@cache
def types_of(is_ros1):
    return get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)


def image_message(values, encoding, stamp_ns=0, frame="camera", is_ros1=False, **fields):
    """Return the type and the bytes. `jpeg` and `png` are compressed, as are given bytes."""
    store = types_of(is_ros1)
    stamp = store.types["builtin_interfaces/msg/Time"](*divmod(stamp_ns, 10**9))
    header = store.types["std_msgs/msg/Header"](*[7] * is_ros1, stamp, frame)
    if encoding in ("jpeg", "png") and not isinstance(values, bytes):
        Image.fromarray(values).save(file := io.BytesIO(), encoding)
        values = file.getvalue()
    if isinstance(values, bytes):
        kind, given = COMPRESSED, {"format": encoding, "data": np.frombuffer(values, np.uint8)}
    else:
        data = np.frombuffer(values.tobytes(), np.uint8)
        kind, (height, width) = RAW, values.shape[:2]
        given = {"height": height, "width": width, "encoding": encoding, "data": data}
        given |= {"is_bigendian": int(values.dtype.byteorder == ">"), "step": len(data) // height}
    message = store.types[kind](header, **given | fields)
    return kind, bytes((store.serialize_ros1 if is_ros1 else store.serialize_cdr)(message, kind))
