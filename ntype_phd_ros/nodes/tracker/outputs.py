"""The tracker's publishers. An output that nobody subscribes to is never encoded."""

from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.messages.definitions import BLIND_TYPE, DIAGNOSTICS_TYPE
from ntype_phd_ros.formats.messages.diagnostics import encode_blind, encode_diagnostics
from ntype_phd_ros.formats.messages.layout import message_class, publishable
from ntype_phd_ros.formats.messages.outputs import step_outputs
from ntype_phd_ros.pipeline.pipeline import Step
from ntype_phd_ros.pipeline.report import Report

# Deep enough for the steps of a default input queue, which go out together after a stall.
QOS = QoSProfile(depth=50, reliability=ReliabilityPolicy.RELIABLE)


class LazyPublisher:
    def __init__(self, node: Node, topic: str, type_name: str) -> None:
        kind = message_class(type_name)
        self._convert = publishable(kind)
        self._publisher = node.create_publisher(kind, topic, QOS)

    def publish(self, encode: Callable[[], bytes]) -> None:
        if self._publisher.get_subscription_count():
            self._publisher.publish(self._convert(encode()))


class Outputs:
    def __init__(self, node: Node, settings: Settings) -> None:
        self._of_steps = [
            (LazyPublisher(node, f"~/{output.name}", output.type_name), output)
            for output in step_outputs(settings, warn=lambda text: node.get_logger().warning(text))
        ]
        self._blind = LazyPublisher(node, "~/blind", BLIND_TYPE)
        self._diagnostics = LazyPublisher(node, "/diagnostics", DIAGNOSTICS_TYPE)
        self._name = node.get_fully_qualified_name().lstrip("/")

    def publish_blind(self, is_blind: bool) -> None:
        self._blind.publish(partial(encode_blind, is_blind))

    def publish_step(self, step: Step, settings: Settings) -> None:
        for publisher, output in self._of_steps:
            if output.is_sent(step):
                publisher.publish(partial(output.encode, step, settings))

    def publish_report(self, report: Report, now_ns: int) -> None:
        self._diagnostics.publish(partial(encode_diagnostics, report, self._name, now_ns))
