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
}


@pytest.mark.parametrize("name", UPSTREAM_HASHES)
def test_dds_announces_the_upstream_type_hash(ros, name):
    pytest.importorskip("rclpy.type_hash", reason="Humble has no type hashes")
    package, message = name.split("/")
    ros.node.create_publisher(getattr(importlib.import_module(f"{package}.msg"), message), "it", 1)
    (info,) = ros.wait_for(lambda: ros.node.get_publishers_info_by_topic("/it"), "the publisher")
    assert bytes(info.topic_type_hash.value).hex() == UPSTREAM_HASHES[name]
