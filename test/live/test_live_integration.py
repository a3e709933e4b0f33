"""The worked examples of docs/vehicle.md and camera.md, each taken from its page as it stands."""

import math
import re
from pathlib import Path

import pytest
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection2DArray

from benchmarks.live.rig import SECOND, TRACKER, Rig, dropped, stamp_ns
from ntype_phd_ros import Config
from ntype_phd_ros.formats.configs.file import find_config, write_config
from support.live import LATCHED, START, assign, places, scan, transform

DOCS = Path(__file__).parents[2] / "docs"
PAGE = "\n".join((DOCS / name).read_text(encoding="utf-8") for name in ("vehicle.md", "camera.md"))


@pytest.fixture
def start(ros, tmp_path):
    def start(heading, over=None):
        section = PAGE.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
        path = tmp_path / "tracker.yaml"
        path.write_text(re.search(r"```yaml\n(.*?)```", section, re.DOTALL)[1])
        if over:  # the example holds only what to change in a copy of a shipped config
            shipped, changes = (Config.load(each).to_dict() for each in (over, path))
            kept = {key: value for key, value in shipped.items() if not key.startswith("detector.")}
            write_config(path := tmp_path / "copy.yaml", {**kept, **changes}, {}, "")
        remappings = [word for rule in re.findall(r"-r '(.*)'", section) for word in ("-r", rule)]
        ros.start("tracker_node", {"use_sim_time": True}, config=path, ros_args=remappings)
        return Config.load(path)

    return start


def instants(rig, config, seconds=2):
    """Yield each scan's time in seconds and its stamp, and let the tracker read what is sent."""
    rig.connect()
    for number in range(round(seconds * config.rate) + 1):
        now = START + round(number * SECOND / config.rate)
        rig.set_clock(now)
        yield number / config.rate, now
        rig.settle()


def test_three_lidar_detectors(ros, start):
    config, rig = start("Three lidar detectors"), Rig(ros).with_clock()
    cars, people, cyclists = (rig.publisher(d.topic) for d in config.detector.values())
    tf = rig.publisher("/tf", TFMessage)
    for time, now in instants(rig, config):
        tf.publish(transform(now, "odom", "lidar", (10 * time, 0, 0)))
        walker, rider = (30 - 10 * time, -6 + time), (20 - 5 * time, 3)
        confused = [rider] if round(time * 10) % 5 < 2 else []
        cars.publish(scan(now, [(40 - 10 * time, 5)], "lidar"))
        people.publish(scan(now, [walker, *confused], "lidar", size=(0.8, 0.6, 1.7)))
        cyclists.publish(scan(now, [rider], "lidar", size=(1.8, 0.6, 1.7)))
    assert places(rig.tracks(now), 0) == [
        ("car", 40, 5),
        ("cyclist", 30, 3),
        ("pedestrian", 30, -4),
    ]


def test_one_yolo_topic(ros, start):
    from yolo_msgs.msg import DetectionArray

    from support.detectors import stamped, yolo_detection

    config = start("Image boxes", over="camera")
    rig = Rig(ros, tracks_type=Detection2DArray).with_clock()
    yolo = rig.publisher("/yolo/detections", DetectionArray)
    arrays = ros.record(Detection2DArray, f"{TRACKER}/tracks")
    for time, now in instants(rig, config):
        flickering = "truck" if round(time * 30) % 10 == 5 else "car"
        boxes = [("Person", (100 + 50 * time, 200)), (flickering, (500, 300)), ("dog", (50, 50))]
        message = DetectionArray(detections=[yolo_detection(*box) for box in boxes])
        yolo.publish(stamped(message, now, "camera"))
    ros.wait_for(lambda: arrays and stamp_ns(arrays[-1]) == now, "the last tracks")
    tracks = {track.results[0].hypothesis.class_id: track.bbox for track in arrays[-1].detections}
    assert sorted(tracks) == ["car", "person"]
    assert (tracks["person"].center.position.x, tracks["person"].size_y) == pytest.approx(
        (200, 80), abs=1
    )
    assert len({track.id for array in arrays for track in array.detections}) == 2
    assert arrays[-1].header.frame_id == "camera"
    assert ros.node.count_subscribers("/yolo/detections") == 1
    assert ros.node.count_subscribers("/tf") == 0
    assert dropped(rig.statuses()["person"]) == {"detections of an unmapped class": 61}


def test_a_depth_camera(ros, start):
    config, rig = start("A depth camera"), Rig(ros).with_clock()
    camera = rig.publisher("/oak/nn/spatial_detections")
    mount = rig.publisher("/tf_static", TFMessage, LATCHED)
    mount.publish(transform(0, "odom", "oak_optical", (0, 0, 1), (-0.5, 0.5, -0.5, 0.5)))
    for time, now in instants(rig, config):
        message = scan(now, [(320, 240)], "oak_optical", "15", size=(90, 200, 0.01))
        assign(message.detections[0].results[0].pose.pose.position, (1, -0.2, 3 + time))  # y is up
        camera.publish(message)
    (track,) = rig.tracks(now).values()
    assert track == pytest.approx(("person", 5, -1, 0.8), abs=0.05)


def test_a_radar(ros, start):
    from radar_msgs.msg import RadarTracks

    from support.detectors import radar_track, stamped

    config, rig = start("A radar"), Rig(ros).with_clock()
    radar, tf = rig.publisher("/radar/tracks", RadarTracks), rig.publisher("/tf", TFMessage)
    for time, now in instants(rig, config, seconds=1):
        tf.publish(transform(now, "odom", "radar", (20 * time, 0, 0)))
        parked = radar_track((60 - 20 * time, 5), (-20, 0), classification=1)
        ahead = radar_track((30 + 2 * time, 0), (2, 0), classification=2)
        radar.publish(stamped(RadarTracks(tracks=[parked, ahead]), now, "radar"))
    assert places(rig.tracks(now)) == [("vehicle", 52, 0), ("vehicle", 60, 5)]


def test_autoware(ros):
    from autoware_perception_msgs import msg

    from support import autoware

    section = PAGE.partition("\n## Autoware\n")[2]
    remapping = re.search(r"-r '(.*)'", section)[1]
    path = find_config(re.search(r"config/(\w+).yaml", section)[1])
    ros.start("tracker_node", {"use_sim_time": True}, config=path, ros_args=["-r", remapping])
    config, rig = Config.load(path), Rig(ros).with_clock()
    topic = "/perception/object_recognition/{}/objects"
    detections = rig.publisher(topic.format("detection/centerpoint"), msg.DetectedObjects, qos=10)
    outputs = ros.record(msg.TrackedObjects, topic.format("tracking"))
    mount = rig.publisher("/tf_static", TFMessage, LATCHED)
    mount.publish(transform(0, "map", "base_link", (81_000, 5_000_000, 0)))
    outline = {"shape": autoware.POLYGON, "footprint": [(1, 0), (1, 2), (2, 0)]}
    for time, now in instants(rig, config):
        moving = {"size": (11, 2.5, 3), "twist": (8, 0)}
        bus = autoware.detected("bus", (10, 8 * time), math.pi / 2, autoware.AVAILABLE, **moving)
        heap = autoware.detected("unknown", (30, 0), **outline)
        detections.publish(autoware.detected_objects(now, [bus, heap]))
    ros.wait_for(lambda: outputs and stamp_ns(outputs[-1]) == now, "the last objects")
    bus, heap = sorted(outputs[-1].objects, key=lambda item: item.shape.type)
    origin = 81_000 + 5_000_000j
    velocity = bus.kinematics.twist_with_covariance.twist.linear
    assert outputs[-1].header.frame_id == "map"
    assert bus.classification[0].label == msg.ObjectClassification.BUS
    assert autoware.place_of(bus) - origin == pytest.approx(10 + 16j, abs=0.1)
    assert (velocity.x, velocity.y) == pytest.approx((8, 0), abs=0.2)
    assert bus.shape.dimensions.x == pytest.approx(11, abs=0.1)
    assert bus.kinematics.orientation_availability == autoware.AVAILABLE
    assert (bus.kinematics.is_stationary, heap.kinematics.is_stationary) == (False, True)
    assert autoware.footprint_of(heap) - origin == pytest.approx([31, 31 + 2j, 32], abs=0.01)
    assert len({bytes(each.object_id.uuid) for array in outputs for each in array.objects}) == 2
