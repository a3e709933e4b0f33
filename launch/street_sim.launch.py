"""A street with a lidar and a camera, and a tracker. It runs until Ctrl-C, or RViz is closed."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from ntype_phd_ros.nodes import launching
from ntype_phd_ros.nodes.launch_actions import start_nodes


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "camera", default_value="true", description="With false, track by the lidar alone."
            ),
            DeclareLaunchArgument(
                "lidar", default_value="true", description="With false, track by cameras alone."
            ),
            DeclareLaunchArgument("seed", default_value="0", description="Chooses the street."),
            DeclareLaunchArgument("speed", default_value="1", description="Times real time."),
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz."),
            OpaqueFunction(function=start_nodes, args=[launching.street_sim]),
        ]
    )
