"""`--hindsight` with each kind of input and output, and what holds without it."""

import os
import tracemalloc
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rclpy.serialization import serialize_message

from benchmarks.accuracy.hindsight import IDEAS
from benchmarks.accuracy.track_files import write_ours
from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.bags.writer import BagWriter
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES
from ntype_phd_ros.hindsight.review import Review
from ntype_phd_ros.hindsight.witness import Witness
from ntype_phd_ros.tools.metrics import compare
from support import autoware, scenes, two_sensors
from support.sketches import GROUND, IMAGE, only, seconds, seen, track, tracked
from support.street import MS, START_NS, Street, message

HINDSIGHT = "--hindsight"
FILTERS = ["fused", "phd", "independent"]
TOPICS = {name: f"/detections/{name}" for name in ("car", "pedestrian", "cyclist")}


def drawn(space):
    if space == "image":
        return scenes.in_an_image(seconds=4), IMAGE
    groups = scenes.CARS, scenes.PEOPLE._replace(name="pedestrian")
    return scenes.on_the_ground(groups, seconds=4).changed(score=lambda s: 3 * s), GROUND


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("space", ["ground", "image"])
def test_only_with_the_flag_does_a_row_depend_on_later_input(space, name):
    scene, config = drawn(space)
    header, *rows = Path(scene.write()).read_text().splitlines(keepends=True)
    Path("start.csv").write_text("".join([header, *rows[: np.count_nonzero(scene.times < 2)]]))

    def starts_alike(*words):
        texts = []
        for source in ("start.csv", "in.csv"):
            assert len(track(source, *config, "--set", f"filter={name}", *words)["id"]) > 50
            texts.append(Path("out.csv").read_text())
        return texts[1].startswith(texts[0])

    assert starts_alike() and not starts_alike(HINDSIGHT)


def test_being_watched_does_not_change_the_filter():
    plain, watched = Tracker(two_sensors.CONFIG), Witness(two_sensors.CONFIG, lambda moment: None)
    random, camera = np.random.default_rng(0), two_sensors.camera_at()
    for time in seconds(0, 1):
        scans = two_sensors.lidar_scans(two_sensors.OBJECTS, random)
        scans += two_sensors.camera_scans(two_sensors.OBJECTS, camera)
        one, other = plain.update(time, scans), watched.update(time, scans)
    assert len(one) == len(two_sensors.OBJECTS)
    assert all(np.array_equal(value, getattr(other, key)) for key, value in vars(one).items())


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


def test_too_little_input_gives_a_file_with_no_rows():
    assert not len(tracked(seen("car", [0.0], x=1.0, y=1.0), *GROUND, HINDSIGHT)["id"])
    assert not len(tracked([], *GROUND, HINDSIGHT)["id"])


def test_batch_gives_the_same_and_runs_again_when_the_flag_changes():
    times = seconds(0, 1)
    tracked(seen("car", times, x=10 + times, y=0.0), *GROUND, HINDSIGHT)
    for words, is_same in (([], False), ([HINDSIGHT], True)):
        assert main(["batch", "in.csv", *GROUND, "--out", "all", "--jobs", "1", *words]) == 0
        assert (Path("all/in.csv").read_text() == Path("out.csv").read_text()) == is_same


def peak_memory(steps):
    """One object lasts throughout, and others come and go."""
    config = Config(types=["car"], filter="fused", rate=0.5, forget_time=1.0)
    review = Review(config, None)
    witness = Witness(config, review.add)
    for step in range(steps):
        places = [(0.0, 0.0), *((100.0 * lane, 1000.0 * (step // 5)) for lane in range(1, 9))]
        witness.update(2.0 * step, [Scan("car", places)])
    tracemalloc.start()
    list(review.link())
    lasting = sum(1 in tracks.ids for _, tracks in review.tracks())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    review.close()
    assert lasting == steps
    return peak


def test_memory_does_not_grow_with_the_input():
    assert peak_memory(200) < 1.5 * peak_memory(20)


def test_each_ablation_names_what_there_is():
    for _, patches in IDEAS.values():
        for target in patches:
            module, name = target.split(".")
            assert hasattr(import_module(f"ntype_phd_ros.hindsight.{module}"), name), target


def test_the_recorded_run_beats_kalman_filters_that_are_told_the_association(shared_data):
    write_ours(
        Config.load("quad", {"filter": "fused"}), shared_data / "quad", Path("out.csv"), True
    )
    assert compare("out.csv", shared_data / "quad/truth.csv").ospa().mean() < 3.2
