"""The worked examples of docs/integration.md, each taken from the page as it stands."""

import math
import re
from pathlib import Path

import pytest
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection2D, Detection2DArray

from benchmarks.live.rig import SECOND, TRACKER, Rig, dropped, stamp_ns
from ntype_phd_ros import Config
from support.live import LATCHED, START, assign, hypothesis, places, scan, stamp, transform

PAGE = (Path(__file__).parents[2] / "docs" / "integration.md").read_text()


@pytest.fixture
def start(ros, tmp_path):
    def start(heading):
        section = PAGE.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
        path = tmp_path / "tracker.yaml"
        path.write_text(re.search(r"```yaml\n(.*?)```", section, re.DOTALL)[1])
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


def image_box(class_id, x, y):
    box = Detection2D(results=[hypothesis(class_id)])
    assign(box.bbox.center.position, (x, y))
    box.bbox.size_x, box.bbox.size_y = 40.0, 80.0
    return box


def test_one_yolo_topic(ros, start):
    config, rig = start("One YOLO topic"), Rig(ros, tracks_type=Detection2DArray).with_clock()
    yolo = rig.publisher("/yolo/detections", Detection2DArray)
    arrays = ros.record(Detection2DArray, f"{TRACKER}/tracks")
    for time, now in instants(rig, config):
        flickering = "truck" if round(time * 30) % 10 == 5 else "2"
        boxes = [("Person", 100 + 50 * time, 200), (flickering, 500, 300), ("dog", 50, 50)]
        message = Detection2DArray(detections=[image_box(*box) for box in boxes])
        message.header.stamp, message.header.frame_id = stamp(now), "camera"
        yolo.publish(message)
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
        assign(message.detections[0].results[0].pose.pose.position, (1, 0.2, 3 + time))
        camera.publish(message)
    (track,) = rig.tracks(now).values()
    assert track == pytest.approx(("person", 5, -1, 0.8), abs=0.05)


def test_autoware(ros, start):
    from autoware_perception_msgs import msg

    config, rig = start("Autoware"), Rig(ros).with_clock()
    topic = "/perception/object_recognition/{}/objects"
    detections = rig.publisher(topic.format("detection"), msg.DetectedObjects, qos=10)
    outputs = ros.record(msg.TrackedObjects, topic.format("tracking"))
    mount = rig.publisher("/tf_static", TFMessage, LATCHED)
    mount.publish(transform(0, "map", "base_link", (81_000, 5_000_000, 0)))
    for time, now in instants(rig, config):
        label = msg.ObjectClassification(label=msg.ObjectClassification.BUS, probability=1.0)
        bus = msg.DetectedObject(existence_probability=0.9, classification=[label])
        pose = bus.kinematics.pose_with_covariance.pose
        assign(pose.position, (10, 8 * time, 1))
        assign(pose.orientation, (0, 0, math.sqrt(0.5), math.sqrt(0.5)))
        bus.kinematics.orientation_availability = msg.DetectedObjectKinematics.AVAILABLE
        assign(bus.shape.dimensions, (11, 2.5, 3))
        message = msg.DetectedObjects(objects=[bus])
        message.header.stamp, message.header.frame_id = stamp(now), "base_link"
        detections.publish(message)
    ros.wait_for(lambda: outputs and stamp_ns(outputs[-1]) == now, "the last objects")
    (track,) = outputs[-1].objects
    position = track.kinematics.pose_with_covariance.pose.position
    velocity = track.kinematics.twist_with_covariance.twist.linear
    assert outputs[-1].header.frame_id == "map"
    assert track.classification[0].label == msg.ObjectClassification.TRUCK
    assert (position.x, position.y) == pytest.approx((81_010, 5_000_016), abs=0.1)
    assert (velocity.x, velocity.y) == pytest.approx((8, 0), abs=0.2)
    assert track.shape.dimensions.x == pytest.approx(11, abs=0.1)
    assert len({bytes(each.object_id.uuid) for array in outputs for each in array.objects}) == 1
