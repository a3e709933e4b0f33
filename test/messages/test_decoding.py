"""Input messages: our bytes-to-arrays against what rclpy writes and reads."""

import math
import struct
import tracemalloc
from functools import cache

import numpy as np
import pytest
from autoware_perception_msgs import msg as autoware
from geometry_msgs import msg as geometry
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosgraph_msgs.msg import Clock
from vision_msgs import msg as vision

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings.model import AUTOWARE_LABELS
from ntype_phd_ros.formats.messages.catalogue import CATALOGUE
from ntype_phd_ros.formats.messages.decode import decode_detections, decode_transforms
from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES, TF_TYPE, definition_text, fields
from ntype_phd_ros.formats.messages.encode import (
    WRITTEN_KINDS,
    encode_clock,
    encode_detections,
    encode_transforms,
)
from ntype_phd_ros.formats.messages.layout import message_class
from ntype_phd_ros.formats.messages.objects import detections_from_object, transforms_from_object
from ntype_phd_ros.formats.messages.values import write_message
from support import detectors
from support.wire import assert_same_detections, some_detections, some_transforms

KINDS = [*INPUT_TYPES, "TFMessage"]
TYPE_NAMES = {**INPUT_TYPES, "TFMessage": TF_TYPE}
PRIMITIVES = {
    "bool": st.booleans(),
    "int8": st.integers(-1, 3),
    "uint8": st.sampled_from([0, 1, 2, 5, 7, 200]),
    "int16": st.integers(-(2**15), 2**15 - 1),
    "uint16": st.sampled_from([0, 1, 32001, 65535]),
    "int32": st.integers(-(2**31), 2**31 - 1),
    "uint32": st.integers(0, 2**32 - 1),
    "float32": st.floats(-(2.0**100), 2.0**100, width=32) | st.just(math.nan),
    "float64": st.floats(),
    "string": st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=9),
}
COVARIANCES = st.integers(-9, 9).map(lambda start: np.arange(36.0) + start)


def values(element, brackets):
    if brackets == "[36]":
        return COVARIANCES
    one = messages(element)
    if brackets in ("[]", "[<=3]"):
        return st.lists(one, max_size=3)
    return one.map(lambda value: [value] * int(brackets[1:-1])) if brackets else one


def messages(kind):
    """Any value of a message type, with sequences short and strings of every alignment."""
    if kind in PRIMITIVES:
        return PRIMITIVES[kind]
    parts = {name: values(element, brackets) for name, element, brackets in fields(kind)}
    return st.fixed_dictionaries(parts).map(lambda values: message_class(kind)(**values))


@cache
def typestore(type_name):
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(definition_text(type_name), type_name))
    return store


def big_endian(data, type_name):
    """rclpy writes only the machine's byte order, so rosbags turns the bytes round."""
    store = typestore(type_name)
    message = store.deserialize_cdr(data, type_name)
    return bytes(store.serialize_cdr(message, type_name, little_endian=False))


def decode(kind, data):
    return decode_transforms(data) if kind == "TFMessage" else decode_detections(kind, data)


def sample(kind):
    if kind == "TFMessage":
        return encode_transforms(some_transforms(3))
    if kind in WRITTEN_KINDS:
        return encode_detections(kind, some_detections(3))
    places = [(1, 2, 3)] * (1 if kind == "ObjectsStamped" else 3)  # its skeletons are long
    return write_message(INPUT_TYPES[kind], detectors.cars(kind, 5, places))


@pytest.mark.parametrize("kind", KINDS)
@settings(phases=[Phase.generate])  # shrinking messages this large takes minutes
@given(data=st.data())
def test_any_message_decodes_as_rclpy_does_in_both_byte_orders(kind, data):
    type_name = TYPE_NAMES[kind]
    little = serialize_message(data.draw(messages(type_name)))
    # rosbags refuses the spare bytes that rclpy can leave at the end.
    size = len(write_message(type_name, deserialize_message(little, message_class(type_name))))
    big = big_endian(little[:size], type_name)
    assert (little[1], big[1]) == (1, 0)
    for wire in (little, big):
        message = deserialize_message(wire, message_class(type_name))
        if kind == "TFMessage":
            assert repr(decode(kind, wire)) == repr(transforms_from_object(message))  # NaN too
        else:
            assert_same_detections(decode(kind, wire), detections_from_object(message))


def hypothesis(class_id, score, x=0.0):
    result = vision.ObjectHypothesisWithPose()
    result.hypothesis.class_id, result.hypothesis.score = class_id, score
    result.pose.pose.position.x = x
    result.pose.covariance = np.arange(36.0) + x
    return result


def test_the_best_hypothesis_decides_and_the_header_of_the_array_rules():
    results = [hypothesis("a", math.nan), hypothesis("b", -2.0, 5.0), hypothesis("c", -3.0)]
    first = vision.Detection3D(results=results)
    first.header.frame_id = "other"
    first.bbox.center.position = geometry.Point(x=1.0, y=2.0, z=3.0)
    first.bbox.size = geometry.Vector3(x=4.0, y=5.0, z=6.0)
    message = vision.Detection3DArray(detections=[first, vision.Detection3D()])
    message.header.frame_id, message.header.stamp.sec, message.header.stamp.nanosec = "f", 3, 4

    found = decode("Detection3DArray", serialize_message(message))

    assert (found.stamp_ns, found.frame, found.class_ids) == (3_000_000_004, "f", ["b", ""])
    np.testing.assert_array_equal(found.scores, [-2, np.nan])
    np.testing.assert_array_equal(found.pose_positions, [[5, 0, 0], [np.nan] * 3])
    assert found.covariances[0].tolist() == [[5, 6, 7], [11, 12, 13], [17, 18, 19]]
    assert found.box_positions[0].tolist() == [1, 2, 3]
    assert found.box_orientations[0].tolist() == [0, 0, 0, 1]
    assert found.sizes[0].tolist() == [4, 5, 6]


def test_an_image_box_has_pixels_and_an_angle():
    centre = vision.Pose2D(position=vision.Point2D(x=320.0, y=240.0), theta=math.pi / 3)
    box = vision.BoundingBox2D(center=centre, size_x=30.0, size_y=80.0)
    message = vision.Detection2DArray(detections=[vision.Detection2D(bbox=box)])
    found = decode("Detection2DArray", serialize_message(message))
    np.testing.assert_array_equal(found.box_positions, [[320, 240, np.nan]])
    np.testing.assert_array_equal(found.sizes, [[30, 80, np.nan]])
    np.testing.assert_allclose(found.box_orientations, [[0, 0, 0.5, math.sqrt(0.75)]])


def test_autoware_shapes_flags_and_scores():
    label, shape = autoware.ObjectClassification, autoware.Shape
    classes = [label(label=label.CAR, probability=0.25), label(label=label.BUS, probability=0.75)]
    objects = [autoware.DetectedObject(classification=classes) for _ in range(3)]
    for item, kind in zip(
        objects, (shape.BOUNDING_BOX, shape.CYLINDER, shape.POLYGON), strict=True
    ):
        item.shape = shape(type=kind, dimensions=geometry.Vector3(x=4.0, y=2.0, z=1.5))
    box, _, polygon = objects
    box.existence_probability = 0.5
    box.kinematics.has_position_covariance = True
    box.kinematics.orientation_availability = autoware.DetectedObjectKinematics.AVAILABLE
    polygon.shape.footprint.points = [
        geometry.Point32(x=x, y=y) for x, y in [(-1.0, 0.0), (2.0, 1.0)]
    ]

    found = decode("DetectedObjects", serialize_message(autoware.DetectedObjects(objects=objects)))

    assert found.class_ids == ["bus"] * 3
    assert found.scores.tolist() == [0.5, 0.75, 0.75]
    assert found.sizes.tolist() == [[4, 2, 1.5], [4, 4, 1.5], [3, 1, 1.5]]
    assert np.isnan(found.box_orientations).all(axis=1).tolist() == [False, True, False]
    assert np.isnan(found.covariances).all(axis=(1, 2)).tolist() == [False, True, True]
    assert [getattr(label, name.upper()) for name in AUTOWARE_LABELS] == list(range(12))


@pytest.mark.parametrize("kind", WRITTEN_KINDS)
@pytest.mark.parametrize("count", [0, 4])
def test_rclpy_reads_the_detections_that_we_write(kind, count):
    sent = some_detections(count)
    wire = encode_detections(kind, sent)
    read = detections_from_object(deserialize_message(wire, message_class(INPUT_TYPES[kind])))
    assert (read.stamp_ns, read.frame, read.class_ids) == (sent.stamp_ns, "lidar", sent.class_ids)
    held = 2 if kind == "Detection2DArray" else 3
    np.testing.assert_array_equal(read.box_positions[:, :held], sent.box_positions[:, :held])
    np.testing.assert_array_equal(read.sizes[:, :held], sent.sizes[:, :held])
    np.testing.assert_allclose(read.box_orientations, sent.box_orientations, atol=1e-15)
    np.testing.assert_array_equal(read.scores, sent.scores)
    np.testing.assert_array_equal(read.covariances, sent.covariances)


def test_rclpy_reads_the_transforms_and_the_clock_that_we_write():
    message = deserialize_message(encode_transforms(some_transforms(9)), message_class(TF_TYPE))
    assert transforms_from_object(message) == some_transforms(9)
    clock = deserialize_message(encode_clock(5_000_000_007), Clock).clock
    assert (clock.sec, clock.nanosec) == (5, 7)
    with pytest.raises(InputError, match="does not fit a ROS stamp"):
        encode_clock(2**31 * 10**9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_message_cut_at_any_byte_is_refused(kind):
    wire = sample(kind)
    for size in range(len(wire)):
        with pytest.raises(InputError, match=f"of {size} bytes is not a {kind}"):
            decode(kind, wire[:size])


@pytest.mark.parametrize("kind", KINDS)
def test_a_huge_length_anywhere_allocates_nothing(kind):
    wire, refused, peak = sample(kind), 0, 0
    for start in range(4, len(wire) - 3, 4):
        tracemalloc.start()  # For each by itself, or earlier errors count until they are collected.
        try:
            decode(kind, wire[:start] + struct.pack("<I", 2**31 - 1) + wire[start + 4 :])
        except InputError as error:
            refused += "is 2147483647, but only" in str(error)
        finally:
            peak = max(peak, tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    # The count, and two lengths in each of three items. The catalogue's items may have none.
    assert refused >= (2 if kind in CATALOGUE else 7)
    assert peak < 200_000


@pytest.mark.parametrize("count", [0, 2, 4])
def test_a_count_that_is_slightly_wrong_is_refused(count):
    wire = sample("TFMessage")
    with pytest.raises(InputError):
        decode_transforms(wire[:4] + struct.pack("<I", count) + wire[8:])


def test_padding_at_the_end_is_accepted_and_other_encodings_are_not():
    wire = sample("TFMessage")
    assert decode_transforms(wire + b"\xaa" * 3) == decode_transforms(wire + bytes(64))
    with pytest.raises(InputError, match="not plain CDR"):
        decode_transforms(b"\x00\x07" + wire[2:])


def test_text_that_is_not_utf8_is_kept_readable():
    wire = sample("Detection3DArray").replace(b"pedestrian", b"pedestri\xffn")
    assert decode("Detection3DArray", wire).class_ids[1] == "pedestri\ufffdn"


def test_an_object_with_other_fields_is_refused_by_name():
    with pytest.raises(InputError, match=r"Detection3D has other fields.*detections"):
        detections_from_object(vision.Detection3D())
