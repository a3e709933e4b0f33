"""The simulator and the tracker as processes, over DDS."""

import time

import numpy as np
import pytest
from rcl_interfaces.srv import GetParameters
from rosgraph_msgs.msg import Clock
from vision_msgs.msg import Detection3DArray
from visualization_msgs.msg import MarkerArray

from ntype_phd_ros import Tracker
from ntype_phd_ros.nodes.launching import tracker_parameters
from ntype_phd_ros.nodes.simulator.scores import HeardTracks
from ntype_phd_ros.scoring import compare
from ntype_phd_ros.simulation.scenario import Scenario, truth_table
from support.live import frozen


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def positions(array):
    centres = [detection.bbox.center.position for detection in array.detections]
    return np.reshape([(centre.x, centre.y) for centre in centres], (-1, 2))


def labels(array):
    return [(each.id, each.results[0].hypothesis.class_id) for each in array.detections]


def start_tracker(ros, scenario, filter, name):
    """Returns the process and the list that its tracks will fill."""
    heard = ros.record(Detection3DArray, f"/{name}/tracks")
    parameters = tracker_parameters(scenario, filter)
    process = ros.start("tracker_node", parameters, ros_args=["-r", f"__node:={name}"])
    ros.connect(f"/{name}")
    return process, heard


def assert_tracks_equal_the_librarys(ros, heard, scenario, filter):
    ros.wait_for(
        lambda: heard and seconds(heard[-1].header.stamp) >= scenario.duration, "the last tracks"
    )
    # A tick can repeat a stamp, and one before the first scans has nothing to tell.
    live = {seconds(array.header.stamp): array for array in heard}
    tracker, total = Tracker(scenario.config(filter)), 0
    for frame in scenario.frames():
        expected = tracker.update(frame.time_ns / 1e9, frame.scans)
        array = live[expected.time]
        assert labels(array) == list(zip(map(str, expected.ids), expected.types, strict=True))
        np.testing.assert_allclose(positions(array), expected.positions[:, :2], atol=1e-6)
        total += len(expected)
    assert total > 8 * scenario.duration


@pytest.mark.parametrize(("speed", "filters"), [(10, ["phd"]), (1e6, ["phd", "fused"])])
@pytest.mark.thorough
def test_live_tracks_equal_the_librarys_at_any_speed(ros, speed, filters):
    scene = {"seed": 3, "confusion": 0.3, "duration": 35}
    scenario = Scenario(**scene)
    heard = {name: start_tracker(ros, scenario, name, name)[1] for name in filters}
    simulator = ros.start("simulator_node", {**scene, "speed": speed, "trackers": len(filters)})
    assert ros.wait_for_exit(simulator, timeout=120) == 0
    for name in filters:
        assert_tracks_equal_the_librarys(ros, heard[name], scenario, name)
        comparison = compare(HeardTracks(heard[name]).table(), truth_table(scenario.frames()))
        (row,) = (line for line in simulator.output().splitlines() if line.startswith(f"/{name}"))
        assert row.split()[1] == f"{comparison.ospa().mean():.1f}"
    assert "1 of 35 s: 12 targets" in simulator.output()


@pytest.mark.thorough
def test_a_late_tracker_that_stalls_loses_nothing(ros):
    scenario = Scenario(duration=60)
    simulator = ros.start("simulator_node", {"duration": 60, "speed": 40, "trackers": 1})
    truth = ros.record(Detection3DArray, "/ntype_phd_simulator/truth")
    ros.wait_for_output(simulator, "waiting for 1 tracker")
    ros.wait_for_publisher("/ntype_phd_simulator/truth")
    ros.call(GetParameters, "/ntype_phd_simulator/get_parameters")  # it has matched us too
    with frozen(simulator):  # or it plays as soon as it finds the tracker, and we may not have
        tracker, heard = start_tracker(ros, scenario, "phd", "late")
    ros.wait_for(lambda: len(heard) > 3, "some tracks")
    with frozen(tracker):
        stalled = time.monotonic()
        ros.wait_for(lambda: time.monotonic() > stalled + 1.6, "longer than the whole run")
    assert ros.wait_for_exit(simulator, timeout=120) == 0
    assert_tracks_equal_the_librarys(ros, heard, scenario, "phd")
    ros.wait_for(lambda: len(truth) == 60, "all the truth")


def test_a_plain_subscriber_gets_the_whole_scene(ros):
    scene = {"types": 2, "targets": 5, "clutter": 1, "duration": 6}
    frames = list(Scenario(**scene).frames())
    simulator = ros.start("simulator_node", {**scene, "speed": 50}, ros_args=["-r", "__ns:=/lab"])
    ros.wait_for_publisher("/clock")  # its last
    scans = [ros.record(Detection3DArray, f"/lab/detections/type{n}") for n in (1, 2)]
    truth = ros.record(Detection3DArray, "/lab/ntype_phd_simulator/truth")
    markers = ros.record(MarkerArray, "/lab/ntype_phd_simulator/markers")
    clock = ros.record(Clock, "/clock")
    assert ros.wait_for_exit(simulator) == 0
    ros.wait_for(lambda: all(len(got) == 6 for got in (*scans, truth)), "every frame")

    for number, frame in enumerate(frames):
        assert labels(truth[number]) == list(zip(frame.ids, frame.types, strict=True))
        np.testing.assert_array_equal(positions(truth[number]), frame.states[:, :2])
        for got, scan in zip(scans, frame.scans, strict=True):
            assert seconds(got[number].header.stamp) == frame.time_ns / 1e9
            np.testing.assert_array_equal(positions(got[number]), scan.positions[:, :2])
    times = [seconds(message.clock) for message in clock]
    assert times[0] == 0.1 and times == sorted(set(times))
    drawn = [point.x for m in markers[0].markers if m.ns == "truth" for point in m.points]
    assert drawn == frames[0].states[:, 0].tolist()
    assert {seconds(marker.lifetime) for marker in markers[0].markers} == {3.0}


def test_ctrl_c_ends_it_quietly(ros):
    simulator = ros.start("simulator_node")
    ros.wait_for_output(simulator, "waiting for a subscriber")
    assert simulator.stop() == 0
    assert "Traceback" not in simulator.output()


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"confusion": 1.5}, "confusion is 1.5, but must be a number from 0 to 1"),
        ({"sped": 2}, "no parameter sped; the nearest is speed"),
    ],
)
def test_a_bad_parameter_is_one_message(ros, parameters, complaint):
    simulator = ros.start("simulator_node", parameters)
    assert ros.wait_for_exit(simulator) == 2
    assert complaint in simulator.output()
    assert "Traceback" not in simulator.output()
