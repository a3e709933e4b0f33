"""Turns the plans of `launching` into actions. Only launch files import this."""

from collections.abc import Callable, Mapping
from pathlib import Path

from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from launch import LaunchContext
from launch.actions import Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from ntype_phd_ros import interrupts
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.nodes.launching import PACKAGE, NodePlan


def start_nodes(
    context: LaunchContext, plan: Callable[[Mapping[str, str], Path], list[NodePlan]]
) -> list[Node]:
    share = Path(get_package_share_directory(PACKAGE))
    with interrupts.postponed():  # A plan may import more.
        nodes = plan(context.launch_configurations, share)
    # launch finds this out only after it has started the other nodes, and then loses them.
    for missing in {node.package for node in nodes} - get_packages_with_prefixes().keys():
        raise InputError(f"{missing} is not installed: sudo apt install ros-$ROS_DISTRO-{missing}")
    return [
        Node(
            package=node.package,
            executable=node.executable,
            namespace=node.namespace or None,
            parameters=[source for source in (node.config, dict(node.parameters)) if source],
            arguments=list(node.arguments),
            remappings=list(node.remappings),
            output="screen",
            on_exit=_end_launch if node.ends_launch else None,
        )
        for node in nodes
    ]


def _end_launch(event: ProcessExited, context: LaunchContext) -> Shutdown | None:
    if context.is_shutdown:
        return None
    if event.returncode:  # only an exception gives `ros2 launch` a failing status
        raise RuntimeError(f"{event.process_name} failed: see its message above")
    return Shutdown(reason=f"{event.process_name} ended")
