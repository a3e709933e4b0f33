"""Warnings about publishers that the tracker can see but not hear."""

from collections.abc import Iterator, Sequence

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ntype_phd_ros.nodes.tracker.inbox import Inbox

# Discovery takes a few seconds, and so does starting the other nodes.
CHECKS_BEFORE_MISSING = 5


class Wiring:
    """Looks at the ROS graph, and warns of each fault once for as long as it lasts."""

    def __init__(self, node: Node, inboxes: Sequence[Inbox]) -> None:
        self._node, self._inboxes = node, inboxes
        self._faults: set[str] = set()
        self._checks = 0

    def check(self) -> None:
        self._checks += 1
        faults = {fault for inbox in self._inboxes for fault in self._faults_of(inbox)}
        if self._checks >= CHECKS_BEFORE_MISSING and self._waits_for_clock():
            faults.add(
                "use_sim_time is true, but /clock has not been heard, so time stands still: "
                "play the bag with --clock, or set use_sim_time to false"
            )
        for fault in sorted(faults - self._faults):
            self._node.get_logger().warning(fault)
        self._faults = faults

    def _waits_for_clock(self) -> bool:
        node = self._node
        return not node.get_clock().now().nanoseconds and not node.count_publishers("/clock")

    def _faults_of(self, inbox: Inbox) -> Iterator[str]:
        for publisher in self._node.get_publishers_info_by_topic(inbox.topic):
            if publisher.topic_type != inbox.type_name:
                yield (
                    f"{inbox.resolved_topic} is published as {publisher.topic_type}, but the "
                    f"tracker expects {inbox.type_name}: change the detector's message or topic"
                )
            elif fault := _qos_fault(publisher.qos_profile, inbox.qos):
                yield f"{inbox.resolved_topic} is not heard, because of its QoS: {fault}"


def _qos_fault(offered: QoSProfile, asked: QoSProfile) -> str:
    # Deadline and liveliness can clash too, but only where a subscription asks for them.
    if (
        offered.durability == DurabilityPolicy.VOLATILE
        and asked.durability == DurabilityPolicy.TRANSIENT_LOCAL
    ):
        return (
            "the publisher is volatile and the tracker asks for transient_local; "
            "make the publisher transient_local"
        )
    if (
        offered.reliability == ReliabilityPolicy.BEST_EFFORT
        and asked.reliability == ReliabilityPolicy.RELIABLE
    ):
        return (
            "the publisher is best_effort and the tracker asks for reliable; "
            "make the publisher reliable, or set the detector's reliability to best_effort"
        )
    return ""
