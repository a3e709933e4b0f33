"""What reaches the tracker over DDS: bad bytes, bad wiring, transforms and clocks."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.serialization import serialize_message
from rclpy.subscription import Subscription
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection2DArray

from benchmarks.live.rig import SECOND, Rig, dropped, scan_bytes, scans_used
from support.live import (
    LATCHED,
    PERIOD,
    PLAIN,
    Scene,
    frozen,
    places,
    scan,
    start_tracker,
    transform,
)

# The paths for unknown message layouts, and for Humble's callbacks.
FALLBACKS = """
from ntype_phd_ros.formats.messages import layout
layout.has_known_layout = lambda _: False
from ntype_phd_ros.nodes.tracker import inbox
inbox.CALLBACKS_GET_INFO = False
"""


@pytest.fixture(params=[None, FALLBACKS], ids=["raw", "fallbacks"])
def scene(ros, request):
    """A tracker for each test, since counts and throttled warnings outlive a reset."""
    # Sent before the tracker starts.
    mount = ros.node.create_publisher(TFMessage, "/tf_static", LATCHED)
    mount.publish(transform(0, "base_link", "lidar", (1, 0, 2)))
    tf = ros.node.create_publisher(TFMessage, "/tf", 100)
    scene = Scene(ros, prelude=request.param)
    scene.tf = tf
    yield scene
    assert "Traceback" not in scene.process.output()


def drive_past(scene, count):
    """Drive at 10 m/s past a car parked at x = 30. Each transform comes after its scans."""
    for x in range(count):
        scene.move_clock()
        scene.car.publish(scan(scene.now, [(29 - x, 5, -1)], frame="lidar"))
        scene.bike.publish(scan(scene.now, frame="lidar"))
        scene.settle()
        scene.tf.publish(transform(scene.now, "odom", "base_link", (x, 0, 0)))
        tracks = scene.tracks(scene.now)
    return tracks


@pytest.mark.thorough(after=1)
def test_scans_are_moved_along_tf_and_a_latched_tf_static(scene):
    (track,) = drive_past(scene, 8).values()
    assert track[1:] == pytest.approx((30, 5, 1), abs=1e-6)


@pytest.mark.thorough(after=1)
def test_bad_messages_are_counted_and_the_track_keeps_its_id(scene):
    before = scene.step([(10, 0)], count=6)
    good = serialize_message(scan(scene.now, [(10, 0)]))
    lying = good[:24] + (2**20).to_bytes(4, "little") + good[28:]
    for data in (good[:40], good[:-16], lying):
        scene.car.publish(data)
    scene.tf.publish(good[:4] + b"\x07\0\0\0")
    scene.tf.publish(transform(scene.now, "odom", "base_link", (math.nan, 0, 0)))
    scene.bike.publish(scan(scene.now + 365 * 86400 * SECOND, [(0, 0)]))
    after = scene.step([(10, 0), (math.nan, 0), (1e30, 0)], count=3, size=(0, 0, math.nan))
    assert places(after) == [("car", 10, 0)]
    assert after.keys() == before.keys()

    statuses = scene.statuses()
    assert dropped(statuses["car"])["undecodable messages"] == 3
    assert sum(dropped(statuses["car"]).values()) == 3 + 6
    assert sum(dropped(statuses["bike"]).values()) == 1
    assert sum(dropped(statuses["filter"]).values()) == 2
    assert statuses["car"].level == DiagnosticStatus.WARN


@pytest.mark.thorough(after=1)
def test_a_bag_that_loops_starts_afresh_with_new_ids(scene):
    first = drive_past(scene, 30)
    # Unread when the clock jumps, since no scan waits for it.
    scene.tf.publish(transform(scene.now + 1, "odom", "base_link", (500, 0, 0)))
    scene.now -= 30 * SECOND
    second = drive_past(scene, 8)
    assert places(first) == places(second) == [("car", 30, 5)]
    assert int(*second) > int(*first)


@pytest.mark.thorough(after=1)
def test_a_scan_with_no_transform_names_both_frames(scene):
    scene.step()
    for _ in range(5):
        scene.move_clock()
        scene.car.publish(scan(scene.now, [(1, 1)], frame="radar"))
    scene.graph.wait_for_output(scene.process, "radar")
    (line,) = (line for line in scene.process.output().splitlines() if "radar" in line)
    assert "odom" in line


def test_a_late_detector_holds_a_step_for_the_latency_and_no_longer(ros):
    scene = Scene(ros, {"rate": 1, "latency": 0.25, "sensor_timeout": 5, "publish_at_once": True})
    scene.step()
    for _ in range(10):
        scene.move_clock()
    stamp_ns = scene.now
    scene.car.publish(scan(stamp_ns, [(10, 0)]))
    scene.settle()
    scene.move_clock(2 * PERIOD)
    assert stamp_ns not in scene.stamps
    scene.move_clock(PERIOD)
    scene.tracks(stamp_ns)

    # A paused clock: diagnostics go on, and nothing is published or ages.
    published = len(scene.stamps)
    assert scene.statuses()["car"].level == DiagnosticStatus.OK
    assert len(scene.stamps) == published


def assert_published(scene, stamp_ns):
    """DDS hands a burst over bit by bit, so a tick may come before its end. Allow for the next."""
    scene.settle()
    scene.move_clock()
    scene.move_clock()
    assert stamp_ns in scene.stamps


def flood(scene, count):
    """Send a burst while the tracker stands still, and return its status afterwards."""
    scene.step([(10, 0)])
    with frozen(scene.process):
        for _ in range(count):
            scene.now += PERIOD
            scene.car.publish(scan(scene.now, [(10, 0)]))
        scene.set_clock(scene.now)
    newest = scene.now
    assert_published(scene, newest)
    scene.car.publish(scan(newest + PERIOD, [(10, 0)]))
    assert_published(scene, newest + PERIOD)
    status = scene.statuses()["car"]
    assert scans_used(status) + sum(dropped(status).values()) == count + 2
    assert status.level == DiagnosticStatus.WARN
    return status


@pytest.mark.skipif(not hasattr(Subscription, "CallbackType"), reason="Humble numbers no message")
def test_what_overflows_the_queue_of_dds_is_counted(ros):
    scene = Scene(ros, {"all_detectors.queue_depth": 5, "types": ["car"]})
    assert dropped(flood(scene, 30))["messages lost on the way"] > 0


SLOW_DECODING = """
import time
from ntype_phd_ros.formats.messages import decode
quick = decode.decode_detections
decode.decode_detections = lambda *arguments: time.sleep(0.1) or quick(*arguments)
"""


def test_a_node_that_cannot_keep_up_sheds_the_oldest_scans_undecoded(ros):
    scene = Scene(ros, {"types": ["car"]}, SLOW_DECODING)
    assert dropped(flood(scene, 20))["scans shed in overload"] > 0


def test_thousands_of_detections_on_one_spot_hang_nothing(ros):
    scene = Scene(ros, {"detector.bike.reliability": "reliable"})
    before = scene.step([(10, 0)], count=6)
    scene.move_clock()
    crowd = np.random.default_rng(0).normal([0, 50, 0], 0.01, (2000, 3))
    # With no hypotheses, or the message would overflow the socket and be resent for seconds.
    scene.bike.publish(scan_bytes(scene.now, "odom", crowd, scores=math.nan))
    scene.car.publish(scan(scene.now, [(10, 0)]))
    assert before.keys() <= scene.tracks(scene.now).keys()
    assert before.keys() <= scene.step([(10, 0)], count=3).keys()


def test_publishers_that_cannot_be_heard_are_named(ros):
    parameters = {"detector.bike.reliability": "reliable", "detector.car.topic": "cars"}
    process = ros.start("tracker_node", {**PLAIN, **parameters}, ros_args=["-r", "cars:=/yolo"])
    rig = Rig(ros)
    rig.publisher("/yolo", Detection2DArray)
    rig.publisher("/detections/bike")
    rig.publisher("/tf_static", TFMessage, 10)
    for words in (
        "/yolo is published as vision_msgs/msg/Detection2DArray, but the tracker expects "
        "vision_msgs/msg/Detection3DArray",
        "/detections/bike is not heard, because of its QoS: the publisher is best_effort and the "
        "tracker asks for reliable",
        "/tf_static is not heard, because of its QoS: the publisher is volatile",
        "use_sim_time is true, but /clock has not been heard",
    ):
        ros.wait_for_output(process, words)
        assert process.output().count(words) == 1


@pytest.mark.parametrize(
    "asking", [{"publish_objects": True}, {"all_detectors.message": "DetectedObjects"}]
)
def test_missing_autoware_messages_are_named(ros, asking):
    hide = "import sys; sys.modules['autoware_perception_msgs'] = None"
    process = start_tracker(ros, {**PLAIN, **asking}, hide)
    assert ros.wait_for_exit(process) == 2
    assert "install the ROS package autoware_perception_msgs" in process.output()
    assert "Traceback" not in process.output()
