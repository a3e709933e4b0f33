"""`--hindsight` with a bag for its input or its output."""

import os

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rclpy.serialization import serialize_message

from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.bags.writer import BagWriter
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES
from support import autoware, two_sensors
from support.sketches import GROUND, only, track
from support.street import MS, START_NS, Street, message

HINDSIGHT = "--hindsight"
TOPICS = {name: f"/detections/{name}" for name in ("car", "pedestrian", "cyclist")}


def messages(path):
    """Return by topic the time and the message of each record."""
    found = {}
    with open(path, "rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        for _, channel, record, decoded in reader.iter_decoded_messages():
            found.setdefault(channel.topic.split("/")[-1], []).append((record.log_time, decoded))
    return found


def test_a_bag_has_the_online_topics_and_times_and_the_tracks_of_the_csv():
    Street(steps=15).write_bag("in", TOPICS)
    words = [*GROUND, "--set", "publish_objects=true"]
    assert main(["track", "in", *words, "--out", "online.mcap"]) == 0
    assert main(["track", "in", *words, "--out", "out.mcap", HINDSIGHT]) == 0
    online, found, rows = (
        messages("online.mcap"),
        messages("out.mcap"),
        track("in", *words, HINDSIGHT),
    )
    assert found.keys() == online.keys() >= {"tracks", "objects", "diagnostics"}
    assert all([t for t, _ in found[topic]] == [t for t, _ in online[topic]] for topic in online)
    boxes = [box.bbox.center.position.x for _, m in found["tracks"] for box in m.detections]
    poses = [one.kinematics.pose_with_covariance for _, m in found["objects"] for one in m.objects]
    assert len(boxes) > 80 and boxes == pytest.approx(rows["x"].tolist())
    assert [pose.pose.position.x for pose in poses] == pytest.approx(boxes)
    assert sorted(os.listdir()) == ["in", "online.mcap", "out.csv", "out.mcap"]


def test_autoware_s_objects_keep_their_outlines():
    topic = "/perception/object_recognition/detection/centerpoint/objects"
    corners = [(1, 0), (1, 2), (2, 0)]
    cluster = autoware.detected("unknown", (5, 9), shape=autoware.POLYGON, footprint=corners)
    with BagWriter("in") as bag:
        for stamp in range(START_NS, START_NS + 1500 * MS, 100 * MS):
            data = serialize_message(autoware.detected_objects(stamp, [cluster], "map"))
            bag.write(topic, INPUT_TYPES["DetectedObjects"], stamp, data)
    assert main(["track", "in", "--config", "autoware", "--out", "out.mcap", HINDSIGHT]) == 0
    ticks = [sent.objects for _, sent in messages("out.mcap")["objects"]]
    assert len(ticks) > 10 and all(len(one.shape.footprint.points) == 3 for (one,) in ticks)


def write_car(stamps_ms, places, delay_ms=0):
    with BagWriter("in") as bag:
        for number, (stamp, x) in enumerate(zip(stamps_ms, places, strict=True)):
            for name, topic in TOPICS.items():
                cars = [[x, 0.0, 0.8]] * (name == "car")
                sent = message(
                    START_NS + stamp * MS, "odom", cars, sizes=[(4, 1.7, 1.5)] * len(cars)
                )
                received = START_NS + (100 * number + delay_ms) * MS
                bag.write_detections(topic, "Detection3DArray", sent, received)


@pytest.mark.parametrize("name", ["fused", "phd"])
def test_nothing_is_joined_or_smoothed_across_a_jump_back_in_time(name):
    """The second pass goes on just where the first one ends."""
    write_car([*range(0, 4000, 100)] * 2, 10 + 0.5 * np.arange(80))
    found = track("in", *GROUND, "--set", f"filter={name}", HINDSIGHT)
    first, second = (only(found, found["id"] == label) for label in (1, 2))
    assert len(first["id"]) + len(second["id"]) == len(found["id"]) and len(second["id"]) > 30
    for one, start in ((first, 10), (second, 30)):
        assert one["x"] == pytest.approx(start + 5 * (one["time"] - START_NS / 1e9), abs=0.05)


def test_a_tick_that_is_stamped_between_scans_has_the_place_of_its_stamp():
    write_car(range(0, 2000, 100), 10 + np.arange(20), delay_ms=130)
    words = "--set", "predict_to_current_time=true", "--out", "out.mcap"
    assert main(["track", "in", *GROUND, *words, HINDSIGHT]) == 0
    ticks = [m for _, m in messages("out.mcap")["tracks"] if m.detections]
    times = np.array(
        [m.header.stamp.sec * 10**9 + m.header.stamp.nanosec - START_NS for m in ticks]
    )
    assert len(ticks) > 15 and (times % (100 * MS)).any()
    places = [m.detections[0].bbox.center.position.x for m in ticks]
    assert places == pytest.approx((10 + times / 1e8).tolist(), abs=0.05)


def test_a_camera_sharpens_the_smoothed_tracks():
    write_config("both.yaml", two_sensors.CONFIG.to_dict(), {}, "")
    errors = []
    for name, until in (("both", np.inf), ("lidar", 0)):
        bag = two_sensors.write_bag(name, steps=30, camera_until=until or 1)
        found = track(bag, "--config", "both.yaml", HINDSIGHT)
        assert len(set(found["id"])) == len(two_sensors.OBJECTS)
        errors.append(
            np.abs(found["y"][:, None] - [y for *_, y in two_sensors.OBJECTS]).min(1).mean()
        )
    assert errors[0] < errors[1] / 2
