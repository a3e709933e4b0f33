"""The catalogue's messages over DDS, from rclpy's own publishers."""

import pytest
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection2DArray

from benchmarks.live.rig import TRACKER, Rig, dropped, stamp_ns
from ntype_phd_ros.formats.messages.catalogue import CATALOGUE
from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES
from ntype_phd_ros.formats.messages.layout import message_class
from support import detectors
from support.live import PERIOD, PLAIN, START, places, start_tracker, transform

IN_METRES = [kind for kind in CATALOGUE if kind != "YoloResult"]
OTHER_LAYOUTS = """
from ntype_phd_ros.formats.messages import layout
layout.has_known_layout = lambda _: False
"""


@pytest.mark.parametrize("prelude", [None, OTHER_LAYOUTS], ids=["as bytes", "as objects"])
@pytest.mark.thorough(after=1)
def test_one_tracker_takes_every_message_in_metres(ros, prelude):
    inputs = {kind: {"message": kind, "position_field": "pose"} for kind in IN_METRES}
    start_tracker(
        ros, {**PLAIN, "filter": "fused", "types": IN_METRES, "detector": inputs}, prelude
    )
    rig = Rig(ros).with_clock()
    publishers = {
        k: rig.publisher(f"/detections/{k}", message_class(INPUT_TYPES[k])) for k in inputs
    }
    tf = rig.publisher("/tf", TFMessage)
    rig.connect()
    for step in range(11):  # the vehicle passes parked cars at 10 m/s
        now = START + step * PERIOD
        rig.set_clock(now)
        tf.publish(transform(now, "odom", "base_link", (step, 0, 0)))
        for lane, (kind, publisher) in enumerate(publishers.items()):
            velocity = (-10, 0) if kind == "RadarTracks" else (0, 0)
            publisher.publish(detectors.cars(kind, now, [(30 - step, 10 * lane, 1)], velocity))
        rig.settle()
    assert places(rig.tracks(now)) == sorted((k, 30, 10 * lane) for lane, k in enumerate(IN_METRES))


def test_a_yolo_result_is_tracked_in_its_image_after_a_broken_one(ros):
    camera = {"topic": "/yolo_result", "message": "YoloResult"}
    parameters = {"filter": "fused", "types": ["car"], "use_sim_time": True}
    start_tracker(ros, {**parameters, "all_detectors": camera})
    rig = Rig(ros, tracks_type=Detection2DArray).with_clock()
    yolo = rig.publisher("/yolo_result", message_class(INPUT_TYPES["YoloResult"]))
    arrays = ros.record(Detection2DArray, f"{TRACKER}/tracks")
    rig.connect()
    yolo.publish(b"\0\1\0\0" + bytes(8) + b"\xff" * 8)
    for step in range(6):
        now = START + step * PERIOD
        rig.set_clock(now)
        yolo.publish(detectors.cars("YoloResult", now, [(20, 10, 0)], frame="camera"))
        rig.settle()
    ros.wait_for(lambda: arrays and stamp_ns(arrays[-1]) == now, "the last tracks")
    (track,) = arrays[-1].detections
    assert (arrays[-1].header.frame_id, track.bbox.center.position.x) == (
        "camera",
        pytest.approx(200),
    )
    assert dropped(rig.statuses()["car"]) == {"undecodable messages": 1}
