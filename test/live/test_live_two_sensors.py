"""A bag with a lidar and a camera, replayed to the node over DDS."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import CameraInfo
from vision_msgs.msg import Detection3DArray

from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.messages.objects import detections_from_object
from ntype_phd_ros.offline import track_input
from support import two_sensors as rig
from support.live import LATCHED

pytest.importorskip("rosbags")


@pytest.mark.thorough
def test_live_tracks_equal_the_commands_and_diagnostics_name_a_turned_camera(ros, tmp_path):
    bag, config = rig.write_bag(tmp_path / "bag", turn=2.0), tmp_path / "both.yaml"
    write_config(config, rig.CONFIG.to_dict(), {}, "")
    offline = {step.stamp_ns: step.tracks for step in track_input(rig.CONFIG, bag)}

    # The player does not wait for the tracker, so on a busy machine a scan can seem late.
    patience = {"latency": 1.0, "transform_timeout": 1.0}
    ros.start("tracker_node", {"use_sim_time": True, **patience}, config=config)
    ros.wait_for_publisher("/ntype_phd_tracker/tracks")
    heard = ros.record(Detection3DArray, "/ntype_phd_tracker/tracks")
    reports = ros.record(DiagnosticArray, "/diagnostics")
    latched = ros.record(CameraInfo, "/camera/camera_info", LATCHED)
    player = ros.start("replay_node", {"bag": str(bag), "rate": 2})
    assert ros.wait_for_exit(player) == 0
    assert latched

    live = {m.stamp_ns: m for m in map(detections_from_object, heard) if m.class_ids}
    assert len(live) > 25
    for stamp, message in live.items():
        np.testing.assert_allclose(message.box_positions, offline[stamp].positions, atol=1e-6)
    said = [status.message for report in reports for status in report.status]
    assert any("degrees left" in text for text in said)
