"""`tracker_node`: the pipeline, wired to topics, timers and parameters."""

from ntype_phd_ros.nodes.program import start


def main() -> int:
    return start(__name__, "TrackerNode")
