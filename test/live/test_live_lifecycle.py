"""The tracker as a managed node."""

import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from std_msgs.msg import Bool

from benchmarks.live.rig import TRACKER, Rig
from support.live import PERIOD, PLAIN, START, Scene, places, scan, start_tracker


def state(ros):
    return ros.call(GetState, f"{TRACKER}/get_state").current_state.label


def change(ros, label="", number=0):
    request = ChangeState.Request(transition=Transition(id=number, label=label))
    return ros.call(ChangeState, f"{TRACKER}/change_state", request).success


def set_parameter(ros, name, value):
    request = SetParametersAtomically.Request(
        parameters=[Parameter(name, value=value).to_parameter_msg()]
    )
    answer = ros.call(SetParametersAtomically, f"{TRACKER}/set_parameters_atomically", request)
    return answer.result.successful


def test_it_starts_by_itself_and_can_be_paused(ros):
    scene = Scene(ros)
    blind = ros.record(Bool, f"{TRACKER}/blind")
    scene.connect()
    assert state(ros) == "active"
    before = scene.step([(10, 0)], count=6)

    assert not change(ros, number=Transition.TRANSITION_CONFIGURE)
    assert change(ros, "deactivate") and state(ros) == "inactive"
    ros.wait_for(lambda: blind and blind[-1].data, "a last word on ~/blind")
    seen = len(scene.stamps)
    for _ in range(6):
        scene.move_clock()
        scene.car.publish(scan(scene.now, [(-30, 0)]))
    scene.settle()
    assert len(scene.stamps) == seen

    assert change(ros, "activate")
    assert scene.step() == {}, "neither the old track nor the scans of the pause count"
    after = scene.step([(10, 0)], count=6)
    assert min(map(int, after)) > max(map(int, before))

    assert change(ros, "shutdown") and state(ros) == "finalized"
    ros.wait_for(lambda: not scene.car.get_subscription_count(), "the topics to go")
    assert scene.process.stop() == 0 and "Traceback" not in scene.process.output()


def test_a_manager_can_start_it_and_wire_it_anew(ros):
    process = start_tracker(ros, {**PLAIN, "autostart": False, "detector.car.topic": "a b"})
    assert state(ros) == "unconfigured"
    assert not change(ros, "configure") and state(ros) == "unconfigured"
    ros.wait_for_output(process, "cannot configure: detector.car.topic is 'a b'")

    rig, now = Rig(ros).with_clock(), START
    for types, topic in ((["car", "bike"], "/front"), (["car"], "/rear")):
        cars = rig.publisher(topic)
        assert set_parameter(ros, "types", types) and set_parameter(ros, "latency", 0.0)
        assert set_parameter(ros, "detector.car.topic", topic)
        assert change(ros, "configure") and state(ros) == "inactive"
        assert not set_parameter(ros, "detector.car.topic", "/other")
        assert change(ros, "activate")
        rig.connect()
        for _ in range(6):
            now += PERIOD
            rig.set_clock(now)
            rig.settle()
            cars.publish(scan(now, [(10, 0)]))
            tracks = rig.tracks(now)
        assert places(tracks) == [("car", pytest.approx(10), 0)]
        assert ros.node.count_publishers(f"{TRACKER}/tracks") == 1
        assert change(ros, "deactivate") and change(ros, "cleanup")
        ros.wait_for(lambda: not ros.node.count_publishers(f"{TRACKER}/tracks"), "the topics to go")
    assert "Traceback" not in process.output()
