"""`tracker_node`: the pipeline, wired to topics, timers and parameters."""

from ntype_phd_ros.nodes.spin import run_node
from ntype_phd_ros.nodes.tracker.node import TrackerNode


def main() -> int:
    return run_node(TrackerNode)
