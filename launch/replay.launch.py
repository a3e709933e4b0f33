"""A bag played into the tracker, with /clock. It ends with the bag."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from ntype_phd_ros.nodes import launching
from ntype_phd_ros.nodes.launch_actions import start_nodes


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A bag folder or file."),
            DeclareLaunchArgument("config", description="A parameter file, or a shipped name."),
            DeclareLaunchArgument("rate", default_value="1", description="Times real time."),
            DeclareLaunchArgument("loop", default_value="false", description="Repeat the bag."),
            OpaqueFunction(function=start_nodes, args=[launching.replay]),
        ]
    )
