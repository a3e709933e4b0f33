"""`replay_node`: a bag, played into a tracker."""

from ntype_phd_ros.nodes.program import start


def main() -> int:
    return start(__name__, "ReplayNode")
