"""The outputs for planners, heard as Nav2 hears them."""

import pytest
from nav2_dynamic_msgs.msg import ObstacleArray
from people_msgs.msg import People
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool

from benchmarks.live.rig import TRACKER, points_of, stamp_ns
from support.live import PLAIN, Scene, start_tracker

OUTPUTS = {"obstacles": PointCloud2, "people": People, "obstacle_array": ObstacleArray}
NOT_INSTALLED = "import sys; sys.modules['people_msgs'] = sys.modules['nav2_dynamic_msgs'] = None"


def test_they_are_empty_on_a_clear_road_and_silent_while_blind(ros):
    heard = [ros.record(kind, f"{TRACKER}/{name}", 100) for name, kind in OUTPUTS.items()]
    as_nav2 = ros.record(PointCloud2, f"{TRACKER}/obstacles", qos_profile_sensor_data)
    blind = ros.record(Bool, f"{TRACKER}/blind")
    wanted = {"publish_people": True, "publish_obstacle_array": True}
    scene = Scene(ros, {**wanted, "type.bike.autoware_label": "pedestrian"})

    def latest():
        every = [*heard, as_nav2]
        ros.wait_for(lambda: all(m and stamp_ns(m[-1]) == scene.now for m in every), "all outputs")
        return [messages[-1] for messages in heard]

    for _ in range(3):
        scene.move_clock()
    start = scene.now
    scene.step(count=3)
    cloud, people, array = latest()
    assert (cloud.width, people.people, array.obstacles) == (0, [], [])
    assert all(stamp_ns(messages[0]) > start for messages in heard)  # none before the first scan

    assert scene.set(obstacle_horizon=2.0).successful
    for number in range(20):
        scene.step([(10 + 0.5 * number, 0)], [(0, 20)])
    cloud, people, array = latest()
    assert points_of(cloud)["x"].max() == pytest.approx(19.5 + 2 + 2 * 5, abs=0.3)
    assert [round(person.position.y) for person in people.people] == [20]
    assert sorted(round(each.velocity.x) for each in array.obstacles) == [0, 5]

    for _ in range(25):
        scene.move_clock()
    ros.wait_for(lambda: all(message.data for message in blind[-5:]), "ticks while blind")
    sighted = sum(not message.data for message in blind)
    assert [len(messages) for messages in heard] == [sighted] * 3


def test_a_missing_package_is_named(ros):
    asking = start_tracker(ros, {**PLAIN, "publish_people": True}, NOT_INSTALLED)
    assert ros.wait_for_exit(asking) == 2
    assert "install the ROS package people_msgs" in asking.output()
