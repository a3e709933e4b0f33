"""`sensor_msgs/Image` and `CompressedImage`, from bytes of ROS 2 or ROS 1 to a picture."""

import io
import re
import warnings
from struct import error as StructError
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.messages.cdr import Reader

RAW_TYPE, COMPRESSED_TYPE = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
_FORMATS = ("JPEG", "PNG", "TIFF", "WEBP", "BMP")
_PNG = b"\x89PNG"
_DEPTH_HEADER = 12  # bytes that compressedDepth puts before its PNG
_NAMED = re.compile(r"(rgba?|bgra?|mono|bayer_(?:rggb|bggr|gbrg|grbg))(8|16)")
_OPENCV = re.compile(r"(8u|8s|16u|16s|32s|32f|64f)c([134])")
# The bytes of two pixels, as places of the first Y, U and V.
_YUV422 = {
    **dict.fromkeys(("yuv422", "uyvy"), (1, 0, 2)),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), (0, 1, 3)),
}
_YUV420 = {"nv12": (0, 1), "nv21": (1, 0)}  # the places of U and V, in a plane after that of Y
_BRIGHTEST = 99.5  # percent of the pixels, where an image has no fixed range


class ImageMessage(NamedTuple):
    stamp_ns: int
    frame: str
    encoding: str  # the `format` of a compressed image
    data: bytes
    layout: tuple[int, int, int, bool] | None  # a raw image's height, width, step and byte order


class _Ros1Reader(Reader):
    """ROS 1 has no padding, no zero after a string, and a counter before the stamp."""

    def __init__(self, data: bytes) -> None:
        super().__init__(b"\0\1\0\0" + data[4:])

    def numbers(self, codes: str, alignment: int) -> tuple[Any, ...]:
        return super().numbers(codes, 1)

    def string(self) -> str:
        return self.block(self.numbers("I", 1)[0], 1).decode(errors="replace")


def decode_image(data: bytes, type_name: str, is_ros1: bool = False) -> ImageMessage:
    try:
        reader = _Ros1Reader(data) if is_ros1 else Reader(data)
        stamp_ns, frame = reader.header()
        layout = None
        if type_name == RAW_TYPE:
            height, width = reader.numbers("II", 4)
            encoding = reader.string()
            (is_big,), (step,) = reader.numbers("?", 1), reader.numbers("I", 4)
            layout = height, width, step, is_big
        else:
            encoding = reader.string()
        return ImageMessage(
            stamp_ns, frame, encoding, reader.block(reader.numbers("I", 4)[0], 1), layout
        )
    except StructError:
        raise InputError(f"a message of {len(data)} bytes is cut off") from None


def picture_of(message: ImageMessage) -> Image.Image:
    """Return it in RGB. Depths, and other images of more than 8 bits, are scaled to be seen."""
    encoding = message.encoding.lower()
    if message.layout is None:
        picture = _decompressed(message)
        if len(picture.getbands()) > 1 or picture.mode in ("1", "P"):
            return picture.convert("RGB")
        mosaic = re.match(r"bayer_([rgb]{4})\d", encoding)
        return _from_one_channel(np.asarray(picture), mosaic[1] if mosaic else "mono")
    if encoding in _YUV422 or encoding in _YUV420:
        return _from_yuv(message, encoding)
    if named := _NAMED.fullmatch(encoding):
        order, kind = named[1], f"u{int(named[2]) // 8}"
    elif typed := _OPENCV.fullmatch(encoding):
        order = {"1": "mono", "3": "bgr", "4": "bgra"}[typed[2]]
        kind = f"{typed[1][-1].replace('s', 'i')}{int(typed[1][:-1]) // 8}"
    else:
        raise InputError(
            f"the encoding {message.encoding!r:.80} is none of rgb, bgr, rgba, bgra, mono and "
            "bayer in 8 or 16 bits, yuv422, yuv422_yuy2, nv12, nv21 and OpenCV's types"
        )
    channels = len(order) if order.startswith(("rgb", "bgr")) else 1
    values = _values(message, kind, channels, message.layout[0])
    if channels > 1:
        return Image.fromarray(_eight_bits(values[..., [order.index(c) for c in "rgb"]]))
    return _from_one_channel(values[..., 0], order[-4:])


def _decompressed(message: ImageMessage) -> Image.Image:
    data = message.data
    if data.startswith(_PNG, _DEPTH_HEADER):
        data = data[_DEPTH_HEADER:]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            picture = Image.open(io.BytesIO(data), formats=_FORMATS)
            picture.load()
    except Image.UnidentifiedImageError:
        raise InputError(
            f"an image of the format {message.encoding!r:.80} is none of {', '.join(_FORMATS)}"
        ) from None
    except Exception as error:  # Pillow's decoders fail in many ways
        raise InputError(
            f"an image of the format {message.encoding!r:.80} is damaged: {error}"
        ) from None
    return picture


def _values(message: ImageMessage, kind: str, channels: int, rows: int) -> NDArray[Any]:
    """Return [rows, width, channels], without the padding of each row."""
    assert message.layout is not None
    height, width, step, is_big = message.layout
    item = np.dtype((">" if is_big else "<") + kind)
    filled = width * channels * item.itemsize
    step = step or filled  # Some drivers leave it out.
    if not height or not width or step < filled or len(message.data) < rows * step:
        raise InputError(
            f"{len(message.data)} bytes in rows of {step} are no {message.encoding} image of "
            f"{width} by {height} pixels"
        )
    strides = step, channels * item.itemsize, item.itemsize
    return np.ndarray((rows, width, channels), item, message.data, strides=strides)


def _eight_bits(values: NDArray[Any]) -> NDArray[np.uint8]:
    if values.dtype == np.uint8:
        return np.ascontiguousarray(values)
    known = np.where(np.isfinite(values), values, 0).astype(float)
    top = np.percentile(known[::4, ::4], _BRIGHTEST) or known.max() or 1.0
    return (255 * (known / top).clip(0, 1)).astype(np.uint8)


def _from_one_channel(values: NDArray[Any], pattern: str) -> Image.Image:
    """Of a Bayer mosaic, make one pixel of each two by two, and enlarge that to its size."""
    mosaic = _eight_bits(values)
    if pattern == "mono":
        return Image.fromarray(mosaic).convert("RGB")
    height, width = mosaic.shape
    even = np.pad(mosaic, [(0, height % 2), (0, width % 2)], "reflect")
    planes = [even[place // 2 :: 2, place % 2 :: 2] for place in map(pattern.find, "rgb")]
    return Image.fromarray(np.dstack(planes)).resize((width, height), Image.Resampling.BILINEAR)


def _from_yuv(message: ImageMessage, encoding: str) -> Image.Image:
    assert message.layout is not None
    height, width, _, _ = message.layout
    if width % 2 or (height % 2 and encoding in _YUV420):
        raise InputError(f"a {encoding} image of {width} by {height} pixels has an odd side")
    if encoding in _YUV422:
        rows = _values(message, "u1", 2, height).reshape(height, -1)
        luma, *chroma = _YUV422[encoding]
        y, (u, v) = rows[:, luma::2], (rows[:, place::4].repeat(2, 1) for place in chroma)
    else:
        rows = _values(message, "u1", 1, height * 3 // 2)[..., 0]
        y = rows[:height]
        u, v = (rows[height:, place::2].repeat(2, 0).repeat(2, 1) for place in _YUV420[encoding])
    # Cameras use 16 to 235 for Y and 16 to 240 for U and V, and Pillow expects the whole range.
    full = (np.dstack([y, u, v]) - np.array([16, 128, 128])) * (1.164, 1.138, 1.138)
    planes = (full + np.array([0.5, 128.5, 128.5])).clip(0, 255).astype(np.uint8)
    return Image.frombytes("YCbCr", (width, height), planes.tobytes()).convert("RGB")
