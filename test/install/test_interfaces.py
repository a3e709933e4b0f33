"""Our message packages must be the same types on the wire as the upstream ones."""

import importlib

import pytest

UPSTREAM_HASHES = {
    "vision_msgs/Detection2DArray": (
        "214274120007f4a683866481336b70310268cfa107aebe9d594a6acf75bda968"
    ),
    "vision_msgs/Detection3DArray": (
        "793f5eab9595ac1c0da07873cc859db42eae51f0ee76056db8562515d830e018"
    ),
    "tf2_msgs/TFMessage": "e369d0f05a23ae52508854b66f6aa0437f3449d652e8cbf22d5abe85d020f087",
    # Computed by rosbags from the definitions in autowarefoundation/autoware_msgs at 7025d8f.
    "autoware_perception_msgs/DetectedObjects": (
        "2facd6b15786cbd1f720cdd23d22e6d60d2e7e83b8dff8fd401330e24edb187b"
    ),
    "autoware_perception_msgs/TrackedObjects": (
        "3559bd4e62ce8a4d96e32720c02bbe656cc090bb2b3f3f91f52a7c3ab095417a"
    ),
    # The same, from mgonzs13/yolo_ros at 2553d0a, Alpaca-zip/ultralytics_ros at a8a6a7e,
    # stereolabs/zed-ros2-interfaces at e970087, ros-perception/radar_msgs at 47d2f26 and
    # astuff/astuff_sensor_msgs at a07119d.
    "yolo_msgs/DetectionArray": "719290b4e201b2b6f9aa59f01215bc15b774e7b822f7f6d931d68e5ba6354a6a",
    "ultralytics_ros/YoloResult": (
        "f62ccdb1202b4a0a47d9acd72b6eb496f6d734af6bfff7992a4b98c85572946a"
    ),
    "zed_msgs/ObjectsStamped": "0945160ef044aa44b86c8b0e5ae4ed5a8823259eafb37d67e9809efd589d3952",
    "radar_msgs/RadarTracks": "3bd7d07e46d13682e4d9fa9fdb2c5f4ed9b1c4ebb08a34b31dbfc2c3ff601889",
    "derived_object_msgs/ObjectArray": (
        "90aaca381d0f1793679b5397bd2cd37a9e83cd980af5f8abb516d7b7da3b3285"
    ),
    # The same, from wg-perception/people at 0ae47f6 and navigation2_dynamic at e1b0d92.
    "people_msgs/People": "9ea98a5e58f833a9532957bca23a6b8006a12885d5a16c8ca41dd901d10c33b6",
    "nav2_dynamic_msgs/ObstacleArray": (
        "30bef8eb1da85ccb8d8fd860be402b7710dd81b368d1622325aa617436b0cb2a"
    ),
}


@pytest.mark.parametrize("name", UPSTREAM_HASHES)
def test_dds_announces_the_upstream_type_hash(ros, name):
    pytest.importorskip("rclpy.type_hash", reason="Humble has no type hashes")
    package, message = name.split("/")
    ros.node.create_publisher(getattr(importlib.import_module(f"{package}.msg"), message), "it", 1)
    (info,) = ros.wait_for(lambda: ros.node.get_publishers_info_by_topic("/it"), "the publisher")
    assert bytes(info.topic_type_hash.value).hex() == UPSTREAM_HASHES[name]
