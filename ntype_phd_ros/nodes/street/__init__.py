"""`street_node`: a drive down a simulated street, with a lidar and a camera."""

from ntype_phd_ros.nodes.program import start


def main() -> int:
    return start(__name__, "StreetNode")
