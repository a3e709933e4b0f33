"""`simulator_node`: the paper's scenario, live. The street shares its clock and its settings."""

from ntype_phd_ros.nodes.program import start


def main() -> int:
    return start(__name__, "SimulatorNode")
