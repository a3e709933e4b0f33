"""What the fields of the catalogue's messages mean. `test_decoding` has their bytes."""

import numpy as np
import pytest
from derived_object_msgs.msg import Object, ObjectArray
from radar_msgs.msg import RadarTracks
from rclpy.serialization import deserialize_message, serialize_message
from yolo_msgs.msg import DetectionArray
from zed_msgs.msg import ObjectsStamped

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings import DetectorSettings
from ntype_phd_ros.core.settings.parameter import declarations
from ntype_phd_ros.formats.messages.catalogue import CATALOGUE
from ntype_phd_ros.formats.messages.decode import decode_detections
from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES
from ntype_phd_ros.formats.messages.encode import encode_detections
from ntype_phd_ros.formats.messages.layout import as_object
from ntype_phd_ros.formats.messages.values import write_message
from support import detectors
from support.wire import STAMP_NS, some_detections

PLACE = (8.0, 2.0, 0.5)
COVARIANCE = [[1, 0.25, 0], [0.25, 2, 0.5], [0, 0.5, 3]]
NAN = [np.nan] * 3


def read(message):
    return decode_detections(type(message).__name__, serialize_message(message))


def test_a_config_can_name_every_message_and_no_other():
    assert sorted(declarations(DetectorSettings)["message"].choices) == sorted(INPUT_TYPES)


@pytest.mark.parametrize("kind", CATALOGUE)
def test_an_object_outlives_being_written_and_built_by_its_layout(kind):
    message = detectors.cars(kind, STAMP_NS, [PLACE, PLACE])
    wire = write_message(INPUT_TYPES[kind], message)
    assert deserialize_message(wire, type(message)) == message == as_object(type(message), wire)
    with pytest.raises(InputError, match=f"{kind} is only read"):
        encode_detections(kind, some_detections(1))


def test_yolo_has_pixels_in_the_image_and_metres_in_a_frame_of_their_own():
    items = [
        detectors.yolo_detection("", (10, 20)),
        detectors.yolo_detection("car", (30, 40), PLACE),
        detectors.yolo_detection("dog", (50, 60), PLACE, "elsewhere"),
    ]
    found = read(detectors.stamped(DetectionArray(detections=items), STAMP_NS, "camera"))
    solid = found.in_metres
    assert (found.frame, solid.frame, solid.stamp_ns) == ("camera", "base_link", STAMP_NS)
    assert found.class_ids == solid.class_ids == ["2", "car", "dog"]
    assert found.box_positions[:, :2].tolist() == [[10, 20], [30, 40], [50, 60]]
    assert (found.sizes[1, :2].tolist(), solid.sizes[1].tolist()) == ([40, 80], [4, 2, 1.5])
    np.testing.assert_array_equal(solid.pose_positions, [NAN, PLACE, NAN])
    assert np.isnan(solid.box_orientations).all()


def test_a_yolo_result_has_the_outer_header():
    found = read(detectors.cars("YoloResult", STAMP_NS, [PLACE], frame="camera"))
    assert (found.stamp_ns, found.frame, found.class_ids) == (STAMP_NS, "camera", ["car"])
    assert found.box_positions[0, :2].tolist() == [80, 20]


def test_zed_gives_percentages_and_width_height_length_and_guesses_at_hidden_objects():
    labels = [("Vehicle", "Bus", 0), ("cone", "3", 1), ("", "4", 1), ("Body_7", "", 1)]
    hidden = [("Person", "Person", 2), ("Person", "Person", 3)]
    found = read(ObjectsStamped(objects=[detectors.zed_object(PLACE, *x) for x in labels + hidden]))
    assert found.class_ids == ["Bus", "cone", "4", "person"]
    assert (found.scores[0], found.sizes[0].tolist()) == (0.9, [4, 2, 1.5])
    assert (tuple(found.box_positions[0]), found.covariances[0].tolist()) == (PLACE, COVARIANCE)
    assert found.velocities is None


def test_a_radar_track_has_a_velocity_and_no_score_or_heading():
    tracks = [detectors.radar_track(PLACE, (-3, 1), n) for n in (0, 1, 2, 32000, 32007, 32008)]
    found = read(RadarTracks(tracks=tracks))
    assert found.class_ids == ["unknown", "static", "dynamic", "unknown", "pedestrian", "32008"]
    assert (found.velocities[0].tolist(), found.covariances[0].tolist()) == ([-3, 1, 0], COVARIANCE)
    assert np.isnan(found.scores).all() and np.isnan(found.box_orientations).all()


def test_a_derived_object_counts_only_what_it_says_is_valid():
    objects = [
        detectors.derived_object(PLACE, (3, 1)),
        detectors.derived_object(PLACE, object_classified=False),
        detectors.derived_object(PLACE, detection_level=1, classification=40),
    ]
    found = read(ObjectArray(objects=objects))
    assert found.class_ids == ["car", "unknown", "40"]
    np.testing.assert_array_equal(found.scores, [0.8, np.nan, 0.8])
    np.testing.assert_array_equal(found.velocities, [[3, 1, 0], NAN, [0, 0, 0]])


@pytest.mark.parametrize(
    ("shape", "dimensions", "size", "has_yaw"),
    [
        (0, [], NAN, False),
        (1, [4, 2, 1], [4, 2, 1], True),
        (1, [4], [4, np.nan, np.nan], True),
        (2, [0.5], [1, 1, 1], False),
        (3, [1.5, 0.25], [0.5, 0.5, 1.5], False),
        (4, [1.5, 0.25], [0.5, 0.5, 1.5], False),
        (5, [2], [3, 1, 2], True),
    ],
)
def test_each_solid_gives_the_box_around_it(shape, dimensions, size, has_yaw):
    found = read(ObjectArray(objects=[detectors.derived_object(PLACE, (0, 0), shape, dimensions)]))
    np.testing.assert_array_equal(found.sizes, [size])
    assert np.isfinite(found.box_orientations).all() == has_yaw


def test_the_spare_bytes_that_rclpy_leaves_after_objects_with_no_shape_may_be_anything():
    message = ObjectArray(objects=[Object() for _ in range(9)])
    wire = write_message(INPUT_TYPES["ObjectArray"], message)
    spare = len(serialize_message(message)) - len(wire)
    assert len(decode_detections("ObjectArray", wire + b"\xaa" * spare).class_ids) == 9
    with pytest.raises(InputError, match="follow its last field"):
        decode_detections("ObjectArray", wire + b"\xaa" * 200)


def test_a_pose_has_a_heading_only_if_it_is_turned():
    message = detectors.cars("PoseArray", STAMP_NS, [PLACE, PLACE])
    message.poses[1].orientation.z, message.poses[1].orientation.w = 0.6, 0.8
    found = read(message)
    assert (found.class_ids, tuple(found.box_positions[0])) == (["", ""], PLACE)
    np.testing.assert_array_equal(found.box_orientations, [[np.nan] * 4, [0, 0, 0.6, 0.8]])
