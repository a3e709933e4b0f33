import io

import av
import numpy as np
import pytest
from PIL import Image

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.messages.images import decode_image, picture_of
from support.films import image_message

LEFT, RIGHT = (200, 40, 90), (20, 160, 255)
RGB = np.array([[LEFT] * 8 + [RIGHT] * 8] * 8, np.uint8)
ALPHA = np.full((8, 16, 1), 9, np.uint8)


def read(values, encoding, is_ros1=False, **fields):
    kind, data = image_message(values, encoding, 5_000_000_007, "cam", is_ros1, **fields)
    message = decode_image(data, kind, is_ros1)
    assert (message.stamp_ns, message.frame) == (5_000_000_007, "cam")
    return np.asarray(picture_of(message), int)


def by_ffmpeg(name, rows, *cell):
    frame = av.VideoFrame.from_ndarray(RGB, "rgb24").reformat(format=name)
    planes = [np.frombuffer(p, np.uint8).reshape(p.height, -1) for p in frame.planes]
    return np.vstack([plane[:, : 16 * max(cell, default=1)] for plane in planes]).reshape(
        rows, 16, *cell
    )


def mosaic(pattern):
    rows, columns = np.indices((8, 16))
    channels = np.array(["rgb".index(letter) for letter in pattern])[rows % 2 * 2 + columns % 2]
    return RGB[rows, columns, channels]


@pytest.mark.parametrize("is_ros1", [False, True])
@pytest.mark.parametrize(
    ("encoding", "values"),
    [
        ("rgb8", RGB),
        ("bgr8", RGB[..., ::-1]),
        ("8UC3", RGB[..., ::-1]),
        ("rgba8", np.dstack([RGB, ALPHA])),
        ("bgra8", np.dstack([RGB[..., ::-1], ALPHA])),
        ("rgb16", (257 * RGB.astype(int)).astype(">u2")),
        ("bgr16", (16 * RGB[..., ::-1].astype(int)).astype("<u2")),
        ("yuv422", by_ffmpeg("uyvy422", 8, 2)),
        ("yuv422_yuy2", by_ffmpeg("yuyv422", 8, 2)),
        *((f"bayer_{pattern}8", mosaic(pattern)) for pattern in ("rggb", "bggr", "gbrg", "grbg")),
        ("jpeg", RGB),
        ("png", RGB),
    ],
)
def test_each_encoding_gives_the_same_colours(encoding, values, is_ros1):
    picture = read(values, encoding, is_ros1)
    assert picture.shape == RGB.shape
    assert np.abs(picture[4, [1, 14]] - [LEFT, RIGHT]).max() <= 8


@pytest.mark.parametrize("encoding", ["nv12", "nv21"])
def test_planar_colours(encoding):
    picture = read(by_ffmpeg(encoding, 12), encoding, height=8)
    assert np.abs(picture[4, [1, 14]] - [LEFT, RIGHT]).max() <= 8


def test_the_padding_of_rows_is_left_out():
    assert np.array_equal(read(RGB, "rgb8", width=11), RGB[:, :11])


def test_depths_are_scaled_to_be_seen():
    metres = np.float32([[4, 1, np.nan, np.inf]] * 4)
    millimetres = np.uint16([[4000, 1000, 0, 0]] * 4)
    Image.fromarray(millimetres).save(file := io.BytesIO(), "png")
    packed = bytes(12) + file.getvalue(), "16UC1; compressedDepth png"
    for given in ((metres, "32FC1"), (millimetres, "16UC1"), (millimetres, "mono16"), packed):
        assert read(*given)[0, :, 1].tolist() == [255, 63, 0, 0]


@pytest.mark.parametrize(
    ("values", "encoding", "fields", "message"),
    [
        (RGB, "hsv", {}, "the encoding 'hsv' is none of"),
        (RGB, "rgb8", {"height": 2**31}, "are no rgb8 image of 16 by 2147483648"),
        (RGB, "rgba8", {}, "rows of 48 are no rgba8 image"),
        (RGB, "rgb8", {"width": 0}, "of 0 by 8"),
        (RGB, "yuv422", {"width": 5}, "odd side"),
        (b"\0\0\0\1g", "h264", {}, "format 'h264' is none of JPEG"),
        (image_message(RGB, "jpeg")[1][36:-20], "jpeg", {}, "format 'jpeg' is"),
    ],
)
def test_a_bad_image_is_refused(values, encoding, fields, message):
    with pytest.raises(InputError, match=message):
        read(values, encoding, **fields)


@pytest.mark.parametrize("is_ros1", [False, True])
def test_a_message_that_is_cut_off_is_refused(is_ros1):
    kind, data = image_message(RGB, "rgb8", is_ros1=is_ros1)
    for length in (*range(60), len(data) - 1):
        with pytest.raises(InputError):
            decode_image(data[:length], kind, is_ros1)
