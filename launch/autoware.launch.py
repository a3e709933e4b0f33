"""The tracker in the place of Autoware's multi_object_tracker."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from ntype_phd_ros.nodes import launching
from ntype_phd_ros.nodes.launch_actions import start_nodes


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "config",
                default_value="autoware",
                description="A parameter file, or a shipped name.",
            ),
            DeclareLaunchArgument(
                "input_objects",
                default_value="",
                description="The detector's topic. Left empty, the config decides.",
            ),
            DeclareLaunchArgument(
                "output_objects",
                default_value="/perception/object_recognition/tracking/objects",
                description="The topic that the prediction reads.",
            ),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value="",
                description="Follow /clock. Left empty, the config decides.",
            ),
            OpaqueFunction(function=start_nodes, args=[launching.autoware]),
        ]
    )
