"""The subscriptions to one `CameraInfo` topic, whether its driver repeats it or latches it."""

import time

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ntype_phd_ros.formats.messages.camera_info import camera_info_from_object, decode_camera_info
from ntype_phd_ros.formats.messages.definitions import CAMERA_INFO_TYPE
from ntype_phd_ros.nodes.tracker.inbox import Decoder, Inbox, Received
from ntype_phd_ros.pipeline.detections import CameraInfo

_DECODER = Decoder(CAMERA_INFO_TYPE, decode_camera_info, camera_info_from_object)
_ANY_PUBLISHER = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_SEARCH_PERIOD = 0.1  # seconds of wall time


class _Never(ReentrantCallbackGroup):
    """A calibration is read along with the scans, so it need not wake the tracker."""

    def can_execute(self, entity: object) -> bool:
        return False


class CameraInbox(Inbox[CameraInfo]):
    """Only a reliable, transient local subscription gets what was sent before it began.

    One is added when a publisher offers that. Asked of any other publisher, it would hear nothing,
    and both nodes would warn of incompatible QoS.
    """

    def __init__(self, node: Node, topic: str) -> None:
        super().__init__(node, topic, _DECODER, _ANY_PUBLISHER, lambda: None, _Never())
        self._latched: Inbox[CameraInfo] | None = None
        self._next_search = 0.0

    def take(self) -> list[Received]:
        if self._latched is None and time.monotonic() >= self._next_search:
            self._next_search = time.monotonic() + _SEARCH_PERIOD
            if self._is_latched():
                self._latched = Inbox(
                    self._node, self.topic, _DECODER, _LATCHED, lambda: None, _Never()
                )
        # A latched message may be old, so it goes first.
        return (self._latched.take() if self._latched else []) + super().take()

    def close(self) -> None:
        """End the subscription that was added on the way."""
        if self._latched:
            self._node.destroy_subscription(self._latched._subscription)

    def _is_latched(self) -> bool:
        publishers = self._node.get_publishers_info_by_topic(self.resolved_topic)
        offers = {(one.qos_profile.durability, one.qos_profile.reliability) for one in publishers}
        return (_LATCHED.durability, _LATCHED.reliability) in offers
