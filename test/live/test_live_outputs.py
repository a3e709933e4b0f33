"""What the tracker publishes, and when."""

import os
import signal
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from rclpy.qos import ReliabilityPolicy
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from vision_msgs.msg import Detection3DArray
from visualization_msgs.msg import Marker, MarkerArray

from benchmarks.live.rig import BEST_EFFORT, TRACKER, Rig, points_of, stamp_ns
from support.live import PERIOD, PLAIN, Scene, frozen, places, scan
from support.ros import RosGraph


@pytest.fixture(scope="module")
def running():
    """Shared, so not for a test that reads counts or warnings: they outlive a reset."""
    with RosGraph() as ros:
        scene = Scene(ros)
        yield scene
        assert "Traceback" not in scene.process.output()


@pytest.fixture
def scene(running):
    running.connect()
    return running


def test_each_output_describes_the_same_tracks(scene):
    ros = scene.graph
    clouds = ros.record(PointCloud2, f"{TRACKER}/states", BEST_EFFORT)
    markers = ros.record(MarkerArray, f"{TRACKER}/markers")
    scene.connect()
    for number in range(20):
        tracks = scene.step([(10 + 0.5 * number, 0, 1)], [(0, 20)])
    ros.wait_for(lambda: clouds and stamp_ns(clouds[-1]) == scene.now, "states")
    points = np.sort(points_of(clouds[-1]), order="type")
    assert places(tracks) == [("bike", 0, 20), ("car", 19.5, 0)]
    assert [tracks[str(label)].type for label in points["id"]] == ["car", "bike"]
    assert points["vx"] == pytest.approx([5, 0], abs=0.1)
    assert clouds[-1].header.frame_id == "odom"
    for name in ("tracks", "states", "markers"):
        (publisher,) = ros.node.get_publishers_info_by_topic(f"{TRACKER}/{name}")
        assert publisher.qos_profile.reliability == ReliabilityPolicy.RELIABLE

    def shown():
        visible = set()
        for marker in (marker for array in markers for marker in array.markers):
            if marker.action == Marker.DELETEALL:
                visible.clear()
            (visible.add if marker.action == Marker.ADD else visible.discard)(
                (marker.ns, marker.id)
            )
        return visible

    assert shown()
    assert scene.step(count=15) == {}
    ros.wait_for(lambda: not shown(), "the markers to be deleted")


def test_empty_arrays_go_on_and_a_new_object_gets_a_new_id(scene):
    first = scene.step([(10, 0)], count=6)
    scene.step(count=10)
    assert all(scene.step() == {} for _ in range(30))
    second = scene.step([(10, 0)], count=6)
    assert len(first) == len(second) == 1
    assert first.keys() != second.keys()


def test_blind_tells_dead_detectors_from_an_empty_road(scene):
    blind = scene.graph.record(Bool, f"{TRACKER}/blind")
    scene.connect()
    seen = len(scene.stamps)

    def is_blind():
        scene.settle()
        scene.graph.wait_for(lambda: len(blind) == len(scene.stamps) - seen, "one for each tick")
        return blind[-1].data

    assert scene.step(count=3) == {} and not is_blind()
    for _ in range(15):
        scene.move_clock()
    assert scene.tracks(scene.stamps[-1]) == {} and is_blind()
    for _ in range(3):  # The first wait for scans that they may have overtaken.
        scene.move_clock()
        scene.car.publish(scan(scene.now))
        scene.bike.publish(scan(scene.now))
        scene.settle()
    assert not is_blind()
    assert scene.stamps[seen:] == sorted(scene.stamps[seen:])


def test_reset_forgets_the_tracks_and_reuses_no_id(scene):
    before = scene.step([(10, 0)], count=6)
    assert scene.graph.call(Trigger, f"{TRACKER}/reset").success
    assert scene.step() == {}
    after = scene.step([(10, 0)], count=6)
    assert min(map(int, after)) > max(map(int, before))


@pytest.mark.parametrize("clock_first", [True, False])
def test_scans_on_the_ticks_are_each_published_once_and_at_once(scene, clock_first):
    scene.step()
    seen, expected = len(scene.stamps), []
    for _ in range(20):
        scene.now += PERIOD
        expected.append(scene.now)
        if clock_first:
            scene.move_clock(0)
        scene.car.publish(scan(scene.now, [(10, 0)]))
        scene.bike.publish(scan(scene.now))
        scene.tracks(scene.now)  # and the clock has not moved on
        scene.move_clock(0)
    assert scene.stamps[seen:] == expected


def test_at_once_no_scan_time_is_skipped_after_a_stall(ros):
    scene = Scene(ros, {"publish_at_once": True})
    scene.step()
    times = [scene.now + PERIOD * number for number in (1, 2, 4, 5, 6)]
    messages = [(scan(time, [(10, 0)]), scan(time)) for time in times]
    with frozen(scene.process):
        for scene.now, (cars, bikes) in zip(times, messages, strict=True):
            scene.set_clock(scene.now)
            scene.car.publish(cars)
            scene.bike.publish(bikes)
    scene.settle()
    for _ in range(8):  # the step after the hole waits for scans that may have been overtaken
        scene.move_clock()
    scene.tracks(times[-1])
    assert set(times) <= set(scene.stamps)


@pytest.mark.parametrize("slices_between_scans", [2, 4, 6, 9, 12, 1000])
def test_the_output_keeps_its_rate_whatever_the_scans_do(scene, slices_between_scans):
    """Scans come at 30, 15, 10, 6.7 and 5 Hz, or only once."""
    scene.step()
    seen = len(scene.stamps)
    for number in range(1, 6 * 15 + 1):
        scene.move_clock(PERIOD // 6)
        if number % slices_between_scans == 0:
            scene.car.publish(scan(scene.now, [(10, 0)]))
            scene.bike.publish(scan(scene.now))
    scene.graph.wait_for(lambda: len(scene.stamps) - seen >= 14, "1.5 s of output")
    scene.settle()
    assert len(scene.stamps) - seen <= 16
    assert all(earlier <= later for earlier, later in pairwise(scene.stamps[seen:]))


def test_tracks_can_be_carried_forward_to_now(scene):
    assert scene.set(predict_to_current_time=True).successful
    try:
        for number in range(20):
            scene.move_clock()
            scene.car.publish(scan(scene.now - PERIOD // 2, [(number, 0)]))
            scene.bike.publish(scan(scene.now - PERIOD // 2))
            tracks = scene.tracks(scene.now)
        assert places(tracks) == [("car", 19.5, 0)]
    finally:
        scene.set(predict_to_current_time=False)


def test_autoware_is_not_loaded_unless_asked_for(scene):
    loaded = Path(f"/proc/{scene.process.pid}/maps").read_text()
    assert "vision_msgs" in loaded
    assert "autoware" not in loaded


def test_on_wall_time_empty_arrays_come_before_any_scan_and_ctrl_c_ends_it(ros):
    process = ros.start("tracker_node", {**PLAIN, "use_sim_time": False, "rate": 50.0})
    arrays = ros.record(Detection3DArray, f"{TRACKER}/tracks")
    ros.wait_for(lambda: len(arrays) >= 5, "empty arrays")
    assert all(not array.detections and array.header.frame_id == "odom" for array in arrays)

    rig, car = Rig(ros), ros.node.create_publisher(Detection3DArray, "/detections/car", 10)
    rig.connect()
    for number in range(20):
        car.publish(scan(1_000_000 * PERIOD + number * PERIOD, [(10, 0)]))
    ros.wait_for_output(process, "use_sim_time")

    os.kill(process.pid, signal.SIGINT)  # `ros2 launch` repeats the terminal's
    assert process.stop(signal.SIGINT) == 0
    assert "Traceback" not in process.output()


BREAK_MARKERS = """
from ntype_phd_ros.formats.messages.markers import MarkerBuilder
MarkerBuilder.encode = lambda *_: 1 / 0
"""


def test_an_unread_output_is_not_encoded_and_a_fault_in_one_stops_no_tracking(ros):
    scene = Scene(ros, prelude=BREAK_MARKERS)
    before = scene.step([(10, 0)], count=6)
    assert "ZeroDivisionError" not in scene.process.output()
    ros.record(MarkerArray, f"{TRACKER}/markers")
    scene.connect()
    after = scene.step([(10, 0)], count=6)
    assert scene.process.output().count("ZeroDivisionError") == 1
    assert places(before) == places(after) == [("car", 10, 0)]


def test_two_trackers_run_side_by_side(ros):
    remappings = {"/front": ["__ns:=/front"], "": ["__node:=rear", "detections/car:=/rear_cars"]}
    rigs = [Rig(ros, "/front/ntype_phd_tracker").with_clock(), Rig(ros, "/rear")]
    for rules in remappings.values():
        arguments = [word for rule in rules for word in ("-r", rule)]
        ros.start("tracker_node", {**PLAIN, "types": ["car"]}, ros_args=arguments)
    publishers = [rigs[0].publisher("/front/detections/car"), rigs[1].publisher("/rear_cars")]
    for rig in rigs:
        rig.connect()
    for now in range(100 * PERIOD, 106 * PERIOD, PERIOD):
        rigs[0].set_clock(now)
        for publisher, x in zip(publishers, (10, -10), strict=True):
            publisher.publish(scan(now, [(x, 0)]))
        found = [places(rig.tracks(now)) for rig in rigs]
    assert found == [[("car", 10, 0)], [("car", -10, 0)]]
    expected = {"front/ntype_phd_tracker: detector car", "rear: detector car"}
    ros.wait_for(
        lambda: expected <= {s.name for array in rigs[0].diagnostics for s in array.status},
        "both trackers' diagnostics",
    )
