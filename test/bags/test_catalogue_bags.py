"""The catalogue's messages in bags: found by `init`, tracked, and replayed."""

import numpy as np
import pytest
from derived_object_msgs.msg import ObjectArray
from radar_msgs.msg import RadarTracks
from rclpy.serialization import serialize_message
from rosbags import rosbag1
from rosbags.typesys import get_types_from_msg
from yolo_msgs.msg import DetectionArray

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.bags.decoders import load_types
from ntype_phd_ros.formats.bags.reader import open_bag
from ntype_phd_ros.formats.messages.catalogue import CATALOGUE
from ntype_phd_ros.formats.messages.decode import decode_detections
from ntype_phd_ros.formats.messages.definitions import (
    FORMER_LAYOUTS,
    INPUT_TYPES,
    LAYOUTS,
    TF_TYPE,
    definition_text,
    under_former_name,
)
from ntype_phd_ros.offline import track_input
from support import bag_formats, detectors
from support.live import PERIOD, START, assign, scan, transform
from support.rig import OPTICAL
from support.wire import assert_same_detections

STEPS = 20


def entry(topic, message, now):
    type_name = INPUT_TYPES.get(type(message).__name__, TF_TYPE)
    return topic, type_name, now, serialize_message(message)


def drive(**makers):
    """A vehicle at 5 m/s, and a car ahead at 8 m/s. Each maker takes a stamp and its place."""
    entries = [entry("/tf_static", transform(0, "base_link", "camera", (0, 0, 1), OPTICAL), START)]
    for step in range(STEPS + 1):
        now, time = START + step * PERIOD, step / 10
        entries.append(entry("/tf", transform(now, "odom", "base_link", (5 * time, 0, 0)), now))
        for topic, make in makers.items():
            entries.append(entry("/" + topic, make(now, (10 + 3 * time, 4, 0.5)), now))
    return entries


def maker(kind):
    velocity = (3, 0) if kind == "RadarTracks" else (8, 0)
    return lambda now, place: detectors.cars(kind, now, [place], velocity)


def init(tmp_path, entries, *options, definitions=True):
    bag = bag_formats.write_mcap(tmp_path / "in.mcap", entries, definitions=definitions)
    assert main(["init", str(bag), "--out", str(tmp_path / "c.yaml"), *options]) == 0
    return Config.load(tmp_path / "c.yaml"), bag


def topics_of(config):
    return sorted({detector.topic for detector in config.detector.values()})


@pytest.mark.parametrize("definitions", [True, False], ids=["defined", "with no definitions"])
@pytest.mark.parametrize("kind", CATALOGUE)
def test_init_finds_the_topic_and_its_config_follows_the_car(tmp_path, kind, definitions):
    config, bag = init(tmp_path, drive(front=maker(kind)), definitions=definitions)
    (detector,) = config.detector.values()
    assert (detector.topic, detector.message, detector.invert_y) == ("/front", kind, False)
    tracks = list(track_input(config, bag))[-1].tracks
    if kind == "YoloResult":
        np.testing.assert_allclose(tracks.positions[:, :2], [[160, 40]], atol=2)
    else:
        np.testing.assert_allclose(tracks.positions, [[26, 4, 0.5]], atol=0.1)
        np.testing.assert_allclose(tracks.velocities, [[8, 0]], atol=0.2)


def flat_yolo(now, place):
    item = detectors.yolo_detection("car", (10 * place[0], 40))
    return detectors.stamped(DetectionArray(detections=[item]), now, "camera")


def test_of_yolos_topics_init_takes_the_one_that_says_most(tmp_path):
    flat = {"yolo/detections": flat_yolo, "yolo/tracking": flat_yolo}
    config, _ = init(tmp_path, drive(**flat))
    assert (topics_of(config), config.space) == (["/yolo/detections"], "image")
    (tmp_path / "c.yaml").unlink()
    config, _ = init(tmp_path, drive(**flat, **{"yolo/detections_3d": maker("DetectionArray")}))
    assert (topics_of(config), config.frame) == (["/yolo/detections_3d"], "odom")


def test_yolos_empty_messages_are_in_the_frame_of_its_boxes(tmp_path):
    def blinking(now, place):  # no transform reaches the header's frame
        return detectors.cars("DetectionArray", now, [place] * (now % (4 * PERIOD) < 3 * PERIOD))

    config, bag = init(tmp_path, drive(yolo=blinking))
    warnings = []
    assert len(list(track_input(config, bag, warn=warnings.append))) == STEPS + 1
    assert warnings == []


def test_a_radars_tracks_are_detections_and_standing_is_no_type(tmp_path):
    def radar(now, place):
        moving = detectors.radar_track(place, (3, 0), 2)
        others = [detectors.radar_track((5, y), (0, 0), n) for y, n in ((-20, 1), (20, 32002))]
        return detectors.stamped(RadarTracks(tracks=[moving, *others]), now, "base_link")

    config, _ = init(tmp_path, drive(**{"radar/tracks": radar, "zed": maker("ObjectsStamped")}))
    assert sorted(config.types) == ["Car", "truck", "unknown"]
    assert config.detector["unknown"].classes == ("unknown", "static", "dynamic")


def test_a_radar_and_a_depth_camera_feed_one_track(tmp_path):
    config, bag = init(tmp_path, drive(radar=maker("RadarTracks"), zed=maker("ObjectsStamped")))
    run = track_input(config, bag)
    np.testing.assert_allclose(list(run)[-1].tracks.velocities, [[8, 0]], atol=0.2)
    assert (len(config.types), len(config.detectors), len(run.track_ids)) == (1, 2, 1)


def test_poses_are_detections_only_if_their_name_allows(tmp_path, capsys):
    poses = maker("PoseArray")
    config, _ = init(tmp_path, drive(zed=maker("ObjectsStamped"), people=poses, samples=poses))
    assert topics_of(config) == ["/people", "/zed"]
    bag = bag_formats.write_mcap(tmp_path / "amcl.mcap", drive(particlecloud=poses))
    command = ["init", str(bag), "--out", str(tmp_path / "amcl.yaml")]
    assert main(command) == 2 and "/particlecloud. --topic" in capsys.readouterr().err
    assert main([*command, "--topic", "/particlecloud"]) == 0


def oak(now, place, class_id="15", sign=-1):
    x, y, z = -place[1], 1 - place[2], place[0]
    pixel = (320 + 500 * x / z, 240 + 500 * y / z)
    message = scan(now, [pixel], "camera", class_id, size=(90, 200, 0.01))
    assign(message.detections[0].results[0].pose.pose.position, (x, sign * y, z))
    return message


def test_init_says_when_it_cannot_see_which_way_y_points(tmp_path, capsys):
    init(tmp_path, drive(oak=lambda now, _: oak(now, (10, 4, 0.5))))
    assert "do not show which way y points" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("class_id", "sign", "way"), [("15", -1, "up"), ("car", 1, "down")], ids=["2", "3"]
)
def test_init_sets_up_each_version_of_depthai(tmp_path, capsys, class_id, sign, way):
    config, bag = init(tmp_path, drive(oak=lambda now, place: oak(now, place, class_id, sign)))
    (detector,) = config.detector.values()
    assert (detector.position_field, detector.invert_y) == ("pose", sign < 0)
    assert f"On /oak, y points {way} the image" in " ".join(capsys.readouterr().out.split())
    tracks = list(track_input(config, bag))[-1].tracks
    np.testing.assert_allclose(tracks.positions, [[26, 4, 0.5]], atol=0.1)


@pytest.mark.parametrize("is_defined", [True, False])
@pytest.mark.parametrize("kind", ["DetectionArray", "ObjectsStamped"])
def test_a_package_is_read_under_its_former_name(tmp_path, kind, is_defined):
    topic, present, now, data = drive(front=maker(kind))[2]
    former = under_former_name(present)
    definitions = is_defined and definition_text(former, FORMER_LAYOUTS)
    bag = bag_formats.write_mcap(
        tmp_path / "a.mcap", [(topic, former, now, data)], "NONE", definitions
    )
    (record,), _ = bag_formats.read_all(bag)
    assert former != present
    assert_same_detections(record.content, decode_detections(kind, data))


@pytest.mark.thorough
def test_objects_from_before_humble_are_replayed_in_todays_layout(ros, tmp_path):
    topic, type_name, now, data = drive(objects=maker("ObjectArray"))[2]
    foxy = {**LAYOUTS, "shape_msgs/SolidPrimitive": "uint8 type, float64[<=3] dimensions"}
    message = bag_formats.todays_types(type_name).deserialize_cdr(data, type_name)
    old = load_types(type_name, definition_text(type_name, foxy)).serialize_cdr(message, type_name)
    entries = [(topic, type_name, now, bytes(old))]
    bag = bag_formats.write_mcap(tmp_path / "a.mcap", entries, definitions=False)
    settings = {"topic": topic, "message": "ObjectArray"}
    ros.start("tracker_node", {"use_sim_time": True, "types": ["car"], "all_detectors": settings})
    heard = ros.record(ObjectArray, topic)
    ros.start("replay_node", {"bag": str(bag)})
    expected = maker("ObjectArray")(now, (10, 4, 0.5))
    expected.objects[0].shape.polygon.points = []
    assert ros.wait_for(lambda: heard, "the objects") == [expected]


def test_a_yolo_result_of_ros_1_is_read_and_rewritten(tmp_path):
    topic, type_name, now, data = drive(yolo_result=maker("YoloResult"))[2]
    types = bag_formats.old_types("noetic")
    text = LAYOUTS["ultralytics_ros/YoloResult"].replace(", ", "\n")
    types.register(get_types_from_msg(text, type_name))
    with rosbag1.Writer(tmp_path / "a.bag") as writer:
        old = types.serialize_ros1(bag_formats.as_old(types, type_name, data), type_name)
        writer.write(writer.add_connection(topic, type_name, typestore=types), now, old)
    with open_bag(tmp_path / "a.bag", print) as bag:
        (record,) = bag.read([topic], rewrite=True)
    assert record.content.class_ids == ["3"]  # see `as_old`
    assert record.content.box_positions[0, :2].tolist() == [100, 40]
    assert_same_detections(decode_detections("YoloResult", record.data), record.content)
