"""The `ros` fixture's class: a private graph, with what only tests need added."""

from ntype_phd_ros.nodes.demo.graph import Graph


class RosGraph(Graph):
    def publisher(self, message_type, topic, qos=1000, subscribers=1):
        """A publisher that has found its subscribers."""
        publisher = self.node.create_publisher(message_type, topic, qos)
        self.wait_for(
            lambda: publisher.get_subscription_count() >= subscribers, f"a subscriber to {topic}"
        )
        return publisher

    def call(self, service_type, name, request=None):
        client = self.node.create_client(service_type, name)
        self.wait_for(client.service_is_ready, f"the service {name}")
        future = client.call_async(request or service_type.Request())
        self.wait_for(future.done, f"an answer from {name}")
        self.node.destroy_client(client)
        return future.result()

    def wait_for_output(self, process, text):
        self.wait_for(lambda: text in process.output(), f"{process.name} to say {text!r}")

    def wait_for_exit(self, process, timeout=60.0):
        """Waits for a process to end by itself, and returns its exit status."""
        self.wait_for(lambda: process.status() is not None, f"{process.name} to end", timeout)
        return process.stop()
