"""The `ros` fixture's class: a private graph, with what only tests need added."""

from ntype_phd_ros.nodes.demo.graph import Graph


class RosGraph(Graph):
    def wait_for_publisher(self, topic):
        """A subscription made after this has matched at our end before the other hears of it."""
        self.wait_for(lambda: self.node.count_publishers(topic), f"a publisher of {topic}")

    def wait_for_output(self, process, text):
        self.wait_for(lambda: text in process.output(), f"{process.name} to say {text!r}")

    def wait_for_exit(self, process, timeout=60.0):
        """Waits for a process to end by itself, and returns its exit status."""
        self.wait_for(lambda: process.status() is not None, f"{process.name} to end", timeout)
        return process.stop()
