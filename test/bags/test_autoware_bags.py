"""Bags of Autoware's objects, under the package's present name and its former one."""

import numpy as np
import pytest
from autoware_perception_msgs.msg import TrackedObjects
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.rosbag2 import Reader

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.bags.decoders import load_types
from ntype_phd_ros.formats.configs.file import find_config
from ntype_phd_ros.formats.messages.decode import decode_detections
from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES, definition_text
from ntype_phd_ros.formats.messages.encode import encode_detections
from support import autoware
from support.bag_formats import read_all, write_mcap
from support.wire import STAMP_NS, assert_same_detections

TOPIC = "/perception/object_recognition/detection/centerpoint/objects"
OBJECTS = "/ntype_phd_tracker/objects"
PRESENT = INPUT_TYPES["DetectedObjects"]
FORMER = "autoware_auto_perception_msgs/msg/DetectedObjects"
DEFINITION = definition_text(PRESENT).replace("autoware_", "autoware_auto_")
CORNERS = [(1, 0), (1, 2), (2, 0)]


def scan(step):
    objects = [
        autoware.detected("car", (10 + 0.5 * step, 0), 0, autoware.AVAILABLE, twist=(5, 0)),
        autoware.detected("unknown", (5, 9), shape=autoware.POLYGON, footprint=CORNERS),
    ]
    return serialize_message(autoware.detected_objects(STAMP_NS + step * 10**8, objects, "map"))


def write(path, type_name=FORMER, definitions=DEFINITION):
    entries = [(TOPIC, type_name, STAMP_NS + step * 10**8, scan(step)) for step in range(15)]
    return str(write_mcap(path, entries, definitions=definitions))


def assert_has_the_scene(message):
    car, cluster = sorted(message.objects, key=lambda item: item.shape.type)
    assert car.kinematics.twist_with_covariance.twist.linear.x == pytest.approx(5, abs=0.3)
    assert car.kinematics.orientation_availability == autoware.AVAILABLE
    np.testing.assert_allclose(autoware.footprint_of(cluster), [6 + 9j, 6 + 11j, 7 + 9j], atol=0.01)


@pytest.mark.parametrize(
    ("type_name", "definitions"),
    [(PRESENT, True), (FORMER, DEFINITION), (FORMER, False)],
    ids=["present", "former", "former with no definition"],
)
def test_a_bag_is_tracked_into_a_bag_of_objects(tmp_path, type_name, definitions):
    bag = write(tmp_path / "in.mcap", type_name, definitions)
    assert main(["track", bag, "--config", "autoware", "--out", str(tmp_path / "out")]) == 0
    with Reader(tmp_path / "out") as reader:
        *_, last = (data for channel, _, data in reader.messages() if channel.topic == OBJECTS)
    assert_has_the_scene(deserialize_message(last, TrackedObjects))


def test_init_takes_the_former_package(tmp_path):
    assert main(["init", write(tmp_path / "in.mcap"), "--out", str(tmp_path / "c.yaml")]) == 0
    detector = Config.load(tmp_path / "c.yaml").detector["car"]
    assert (detector.topic, detector.message) == (TOPIC, "DetectedObjects")


def test_a_former_layout_with_other_fields_is_named(tmp_path):
    other = DEFINITION.replace("pose_with_covariance", "centroid")
    records, _ = read_all(write(tmp_path / "in.mcap", definitions=other))
    assert "has other fields" in str(records[0].content)


def test_a_definition_in_idl_may_include_other_files():
    def part(name, head, field):
        body = f"module p {{ module msg {{ struct {name} {{ {field}; }}; }}; }};"
        return f"{'=' * 80}\nIDL: p/msg/{name}\n{head}\n{body}\n"

    text = part("A", '#include "p/msg/B.idl"', "p::msg::B b") + part("B", "", "uint8 label")
    assert load_types("p/msg/A", text).deserialize_cdr(b"\0\1\0\0\7", "p/msg/A").b.label == 7


def test_shapes_outlive_being_written_again():
    read = decode_detections("DetectedObjects", scan(0))
    again = decode_detections("DetectedObjects", encode_detections("DetectedObjects", read))
    assert_same_detections(again, read)


@pytest.mark.thorough
def test_the_former_package_is_replayed_into_the_node_as_the_present_one(ros, tmp_path):
    ros.start("tracker_node", {"use_sim_time": True}, config=find_config("autoware"))
    published = ros.record(TrackedObjects, OBJECTS)
    ros.connect("/ntype_phd_tracker")
    player = ros.start("replay_node", {"bag": write(tmp_path / "in.mcap"), "rate": 2})
    assert ros.wait_for_exit(player) == 0
    assert_has_the_scene([message for message in published if len(message.objects) == 2][-1])
