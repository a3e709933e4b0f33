"""Blindness and the rate over DDS. `test/pipeline/test_blind.py` has the many cases."""

import math

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Bool

from benchmarks.live.rig import TRACKER
from support.live import Scene, scan


def test_bad_positions_and_a_lost_publisher_are_blindness_and_the_rate_holds(ros):
    scene = Scene(ros, {"all_detectors.silence_is_empty": True})
    blind = ros.record(Bool, f"{TRACKER}/blind")
    scene.connect()
    seen = len(scene.stamps)

    def is_blind_after(periods, cars=None):
        before = len(scene.stamps)
        for _ in range(periods):
            scene.move_clock()
            if cars:
                scene.car.publish(scan(scene.now, cars))
                scene.settle()
        ros.wait_for(lambda: len(blind) == len(scene.stamps) - seen, "one for each tick")
        assert len(scene.stamps) - before >= periods - 1, "a tick for each tick of /clock"
        return blind[-1].data

    assert not is_blind_after(5, [(10, 0)])
    assert is_blind_after(15, [(math.nan, 0)])
    status = scene.statuses()["filter"]
    assert status.level == DiagnosticStatus.ERROR and status.message.startswith("blind")
    assert not is_blind_after(5, [(10, 0)])
    assert not is_blind_after(20)

    ros.node.destroy_publisher(scene.car)
    ros.wait_for(lambda: scene.statuses()["car"].level == DiagnosticStatus.ERROR, "a dead detector")
    assert is_blind_after(15)
