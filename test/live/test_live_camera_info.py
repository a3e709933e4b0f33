"""The node hears a `CameraInfo` under each QoS that drivers offer."""

from itertools import product

from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo
from vision_msgs.msg import Detection2DArray

from benchmarks.live.rig import TRACKER, by_name, scans_used
from ntype_phd_ros.formats.messages.camera_info import encode_camera_info
from support import two_sensors as rig

OFFERS = product(
    (DurabilityPolicy.TRANSIENT_LOCAL, DurabilityPolicy.VOLATILE),
    (ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT),
)
QOS = {
    f"{kept.name}_{sure.name}".lower(): QoSProfile(depth=1, durability=kept, reliability=sure)
    for kept, sure in OFFERS
}


def test_latched_and_repeated_calibrations_are_heard_with_no_warning_of_qos(ros):
    info = encode_camera_info(rig.INFO)
    infos = {
        name: ros.node.create_publisher(CameraInfo, f"/{name}/info", QOS[name]) for name in QOS
    }
    boxes = [ros.node.create_publisher(Detection2DArray, f"/{name}/boxes", 1) for name in QOS]
    for publisher in infos.values():
        publisher.publish(info)  # before the tracker has started
    camera = {"type": "car", "message": "Detection2DArray"}
    cameras = {n: {**camera, "topic": f"/{n}/boxes", "camera_info": f"/{n}/info"} for n in QOS}
    parameters = {"filter": "fused", "types": ["car"], "detectors": ["car", *QOS]}
    tracker = ros.start(
        "tracker_node", {**parameters, "frame": rig.INFO.frame, "detector": cameras}
    )
    reports = ros.record(DiagnosticArray, "/diagnostics")

    def drive():
        message = Detection2DArray()
        message.header.stamp = ros.node.get_clock().now().to_msg()
        for name, publisher in zip(QOS, boxes, strict=True):
            publisher.publish(message)
            if name != "transient_local_reliable":  # the only one whose history DDS sends again
                infos[name].publish(info)

    ros.node.create_timer(0.1, drive)
    ros.wait_for(
        lambda: reports and all(scans_used(by_name(reports[-1])[name]) for name in QOS),
        "every camera's boxes to be used",
        timeout=30,
    )
    assert "QoS" not in tracker.output()

    for label in ("deactivate", "cleanup"):
        request = ChangeState.Request(transition=Transition(label=label))
        assert ros.call(ChangeState, f"{TRACKER}/change_state", request).success
    ros.wait_for(
        lambda: not any(publisher.get_subscription_count() for publisher in infos.values()),
        "the subscriptions to end",
    )
