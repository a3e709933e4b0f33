"""The simulator and a tracker. It ends with the tracks' scores, or when RViz is closed."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from ntype_phd_ros.nodes import launching
from ntype_phd_ros.nodes.launch_actions import start_nodes


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("confusion", default_value="0.6", description="From 0 to 1."),
            DeclareLaunchArgument(
                "filter", default_value="phd", description="phd, independent or fused."
            ),
            DeclareLaunchArgument("seed", default_value="0", description="Chooses the run."),
            DeclareLaunchArgument("speed", default_value="1", description="Times real time."),
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz."),
            OpaqueFunction(function=start_nodes, args=[launching.quad_sim]),
        ]
    )
