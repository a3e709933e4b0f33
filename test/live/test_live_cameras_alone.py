"""A bag of three cameras and no lidar, replayed to the node over DDS."""

import numpy as np
import pytest
from vision_msgs.msg import Detection3DArray

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.messages.objects import detections_from_object
from ntype_phd_ros.offline import track_input
from support import crowd

pytest.importorskip("rosbags")


def test_live_tracks_are_in_metres_and_equal_the_commands(ros, tmp_path):
    bag, config = crowd.write_bag(tmp_path / "bag"), tmp_path / "my.yaml"
    assert main(["init", bag, "--out", str(config)]) == 0
    offline = {step.stamp_ns: step.tracks for step in track_input(Config.load(config), bag)}

    # The player does not wait for the tracker, so on a busy machine a scan can seem late.
    patience = {"latency": 1.0, "transform_timeout": 1.0}
    ros.start("tracker_node", {"use_sim_time": True, **patience}, config=config)
    ros.wait_for_publisher("/ntype_phd_tracker/tracks")
    heard = ros.record(Detection3DArray, "/ntype_phd_tracker/tracks")
    assert ros.wait_for_exit(ros.start("replay_node", {"bag": bag, "rate": 2})) == 0

    live = [message for message in map(detections_from_object, heard) if message.class_ids]
    assert len(live) > 10 and {message.frame for message in live} == {"map"}
    for message in live:
        assert len(message.class_ids) == len(crowd.HEIGHTS)
        expected = offline[message.stamp_ns].positions
        np.testing.assert_allclose(message.box_positions, expected, atol=1e-6)
