"""`ntype-phd track` with a bag for its input or its output."""

import os
from itertools import pairwise

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.bags.writer import BagWriter
from ntype_phd_ros.formats.csv.read import read_objects
from ntype_phd_ros.offline import track_input
from support.street import MS, START_NS, Street, message

KIND = "Detection3DArray"
SETTINGS = ["--config", "kitti", "--set", "filter=phd"]
TOPICS = {name: f"/detections/{name}" for name in ("car", "pedestrian", "cyclist")}


def track(source, out, *more):
    return main(["track", source, *SETTINGS, "--out", out, *more])


def published(path, topic="/ntype_phd_tracker/tracks"):
    """Return the time and the message of each record, as an independent reader decodes them."""
    with open(path, "rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        return [(m.log_time, d) for _, _, m, d in reader.iter_decoded_messages(topics=[topic])]


def test_a_bag_with_a_late_detector_and_late_transforms_gives_the_tracks_of_its_csv():
    street = Street(steps=30)
    street.write_csv("in.csv", "poses.csv")
    street.write_bag("in", TOPICS, delays={"cyclist": 80 * MS, "/tf": 50 * MS})
    assert track("in.csv", "from_csv.csv", "--poses", "poses.csv") == 0
    assert track("in", "from_bag.csv") == 0
    expected, found = read_objects("from_csv.csv"), read_objects("from_bag.csv")
    assert len(set(expected.ids)) >= len(street.types)
    assert (found.ids, found.types) == (expected.ids, expected.types)
    assert found.times_ns.tolist() == expected.times_ns.tolist()
    for name, values in expected.columns.items():
        np.testing.assert_allclose(found.columns[name], values, atol=1e-6, err_msg=name)


@pytest.mark.parametrize(("out", "file"), [("out", "out/out.mcap"), ("out.mcap", "out.mcap")])
def test_an_output_bag_has_the_tracks_of_the_csv_and_can_be_written_again(out, file):
    Street(steps=15).write_bag("in", TOPICS)
    assert track("in", "out.csv") == track("in", out) == track("in", out) == 0
    rows = read_objects("out.csv")
    messages = [message for _, message in published(file)]
    assert len(messages) == 15
    boxes = [(d.id, d.bbox.center.position.x) for m in messages for d in m.detections]
    assert [number for number, _ in boxes] == rows.ids
    assert [x for _, x in boxes] == pytest.approx(rows.columns["x"].tolist())
    assert len(published(file, "/diagnostics")) == 2


def test_an_output_bag_ticks_at_the_config_s_rate_and_ends_on_the_last_step():
    Street(steps=40).write_bag("in", TOPICS)
    assert track("in", "out.mcap", "--set", "rate=2") == 0
    ticks = published("out.mcap")
    assert {b - a for (a, _), (b, _) in pairwise(ticks[1:-1])} == {500 * MS}
    stamp = ticks[-1][1].header.stamp
    assert stamp.sec * 10**9 + stamp.nanosec == START_NS + 3900 * MS


def write_cars(times_ns, junk_at=None):
    with BagWriter("in") as bag:
        for time in times_ns:
            for name, topic in TOPICS.items():
                cars = [[5.0, 0.0, 0.0]] * (name == "car")
                bag.write_detections(topic, KIND, message(time, "odom", cars), time)
        if junk_at:
            bag.write(TOPICS["car"], f"vision_msgs/msg/{KIND}", junk_at, b"\0\1\0\0junk")


def test_tracks_can_be_kept_in_the_bag_s_folder_and_written_again():
    write_cars([START_NS])
    assert track("in", "in/tracks.csv") == track("in", "in/tracks.csv") == 0


def test_a_pause_of_a_day_is_not_filled_with_ticks():
    write_cars(START_NS + (day + step * 100) * MS for day in (0, 86_400_000) for step in range(5))
    assert track("in", "out.mcap") == 0
    sizes = [len(message.detections) for _, message in published("out.mcap")]
    assert len(sizes) < 700 and (sizes[4], sizes[100], sizes[-1]) == (1, 0, 1)


def test_the_summary_counts_what_was_dropped_and_why(capsys):
    write_cars([START_NS, START_NS + 100 * MS], junk_at=START_NS + 150 * MS)
    assert track("in", "out.csv", "--set", "frame=map") == 0
    out, err = capsys.readouterr()
    assert "Dropped from car: 2 scans with no transform, 1 undecodable messages" in out
    assert "from 'odom' to 'map'" in err and "no detection in in was used" in err


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["in", "out.csv", "--set", "detector.car.topic=/cars"], "The bag has /detections/car ("),
        (["in", "out.csv", "--poses", "poses.csv"], "its own /tf is used"),
        (["in", "in"], "is the input"),
        (["in", "in/in.mcap"], "is the input"),
        (["in/metadata.yaml", "in/in.mcap"], "is the input"),
        (["in/in.mcap", "in"], "is the input"),
    ],
)
def test_a_refusal_leaves_the_bag_as_it_was(capsys, arguments, text):
    write_cars([START_NS])
    before = {entry.name: entry.stat() for entry in os.scandir("in")}
    assert track(*arguments) == 2
    assert text in capsys.readouterr().err
    after = {entry.name: entry.stat() for entry in os.scandir("in")}
    assert os.listdir() == ["in"] and after.keys() == before.keys()
    assert all(after[name].st_mtime_ns == before[name].st_mtime_ns for name in before)


@pytest.mark.parametrize("topic", ["/detections/vehicle_car", "/detections/vehicle.car"])
def test_a_bag_may_have_the_default_topic_in_either_spelling(topic):
    with BagWriter("in") as bag:
        for stamp in range(START_NS, START_NS + 500 * MS, 100 * MS):
            scan = message(stamp, "odom", [[1, 2, 3]])
            bag.write_detections(topic, "Detection3DArray", scan, stamp)
    steps = list(track_input(Config(types=["vehicle.car"]), "in"))
    assert steps[-1].tracks.types == ["vehicle.car"]
