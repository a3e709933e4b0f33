"""The replay node in its own process, over DDS."""

from itertools import pairwise

import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection3DArray

from ntype_phd_ros.formats.messages.definitions import TF_TYPE
from ntype_phd_ros.formats.messages.encode import encode_transforms
from ntype_phd_ros.formats.messages.objects import detections_from_object
from support.bag_formats import some_entries, write_mcap
from support.wire import STAMP_NS, some_transforms


def test_a_loop_starts_with_the_first_message_and_static_transforms_stay_latched(ros, tmp_path):
    # Two static publishers, recorded at time 0 as happens before the first /clock.
    static = [("/tf_static", TF_TYPE, 0, encode_transforms([one])) for one in some_transforms(2)]
    bag = write_mcap(tmp_path / "a.mcap", static + some_entries(5))
    player = ros.start("replay_node", {"bag": str(bag), "rate": 4, "loop": True})
    ros.wait_for_output(player, "waiting for a subscriber to /boxes")
    ros.wait_for_publisher("/clock")  # its last
    clock = ros.record(Clock, "/clock")
    best_effort = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
    scans = ros.record(Detection3DArray, "/boxes", best_effort)

    def jumps_back():
        times = [tick.clock.sec * 10**9 + tick.clock.nanosec for tick in clock]
        return [later for earlier, later in pairwise(times) if later < earlier]

    ros.wait_for(lambda: len(scans) >= 10 and jumps_back(), "two rounds")
    stamps = [detections_from_object(scan).stamp_ns for scan in scans[:10]]
    assert stamps == [STAMP_NS + step * 10**8 for step in range(5)] * 2
    assert set(jumps_back()) == {0}
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    late = ros.record(TFMessage, "/tf_static", latched)
    ros.wait_for(lambda: late, "the static transforms")
    assert [item.child_frame_id for item in late[0].transforms] == ["l", "ll"]
    assert player.stop() == 0


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({}, "no detection topic to play. The bag has /tf"),
        ({"bag": "absent"}, "no such file"),
        ({"rate": 0}, "rate is 0, but must be a number above 0"),
    ],
)
def test_a_refusal_is_one_message_and_status_2(ros, tmp_path, parameters, cause):
    bag = write_mcap(tmp_path / "a.mcap", some_entries(1)[:1])
    player = ros.start("replay_node", {"bag": str(bag), **parameters})
    assert ros.wait_for_exit(player) == 2
    assert cause in player.output()
    assert "Traceback" not in player.output()
