"""The tracker alone, for your own detectors."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from ntype_phd_ros.nodes import launching
from ntype_phd_ros.nodes.launch_actions import start_nodes


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("config", description="A parameter file, or a shipped name."),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value="",
                description="Follow /clock. Left empty, the config decides.",
            ),
            DeclareLaunchArgument(
                "namespace", default_value="", description="For the node and its relative topics."
            ),
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz."),
            OpaqueFunction(function=start_nodes, args=[launching.tracker]),
        ]
    )
