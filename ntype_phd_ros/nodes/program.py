"""The start of each node's process: takes charge of Ctrl-C, and only then loads ROS and NumPy."""

from importlib import import_module

from ntype_phd_ros import interrupts


def start(package: str, node_class: str) -> int:
    """Run a class of the package's `node` module, and return the exit status."""
    try:
        interrupts.raise_on(*interrupts.STOP_SIGNALS)
        from ntype_phd_ros.nodes.spin import run_node

        return run_node(getattr(import_module(f"{package}.node"), node_class))
    except KeyboardInterrupt:
        interrupts.ignore(*interrupts.STOP_SIGNALS)
        return 0
