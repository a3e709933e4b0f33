"""One subscription, read in batches, with a count of the messages that never reached it."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import median_low
from typing import Any, Generic, TypeVar

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.messages.layout import has_known_layout, message_class

Content = TypeVar("Content")

# Humble's executor keeps a message's information to itself.
CALLBACKS_GET_INFO = hasattr(Subscription, "CallbackType")
MAX_PUBLISHERS = 64
TIMED_MESSAGES = 9


@dataclass(frozen=True)
class Decoder(Generic[Content]):
    type_name: str
    from_bytes: Callable[[bytes], Content]
    from_object: Callable[[Any], Content]


@dataclass(frozen=True)
class Received:
    time_ns: int  # when DDS queued it, or 0 if ROS does not say
    data: bytes


class Inbox(Generic[Content]):
    """The executor hands over one message for each wake-up. `take` fetches the rest as well."""

    def __init__(
        self,
        node: Node,
        topic: str,
        decoder: Decoder[Content],
        qos: QoSProfile,
        wake: Callable[[], None],
        group: CallbackGroup | None = None,
    ) -> None:
        self.topic, self.type_name, self.qos = topic, decoder.type_name, qos
        self._node, self._decoder, self._wake = node, decoder, wake
        self._class = message_class(decoder.type_name)
        self._known_layout = has_known_layout(self._class)
        self._received: list[Received] = []
        self._last_numbers: dict[str, int] = {}
        self._lost = 0
        self._decoding_times: deque[float] = deque(maxlen=TIMED_MESSAGES)
        callback = self._on_message if CALLBACKS_GET_INFO else lambda d: self._on_message(d, {})
        # Raw for every layout, so that bytes which rclpy cannot decode raise here and not in it.
        self._subscription = node.create_subscription(
            self._class, topic, callback, qos, callback_group=group, raw=True
        )
        self.resolved_topic: str = self._subscription.topic_name

    def take(self) -> list[Received]:
        """Return the messages that have arrived, oldest first."""
        with self._subscription.handle:
            for _ in range(self.qos.depth):
                taken = self._subscription.handle.take_message(self._class, True)
                if taken is None:
                    break
                self._keep(*taken)
        received, self._received = self._received, []
        return received

    def has_publisher(self) -> bool:
        if hasattr(self._subscription, "get_publisher_count"):
            return self._subscription.get_publisher_count() > 0
        return self._node.count_publishers(self.resolved_topic) > 0  # Humble: matched or not

    def take_lost(self) -> int:
        """Return how many messages the network or DDS's queue lost since the last call."""
        lost, self._lost = self._lost, 0
        return lost

    @property
    def decoding_time(self) -> float:
        """The usual seconds for one message. Never zero."""
        return max(median_low(self._decoding_times or [0.0]), 1e-6)

    def decode(self, data: bytes) -> Content:
        began = time.perf_counter()
        content = self._decode(data)
        self._decoding_times.append(time.perf_counter() - began)
        return content

    def _decode(self, data: bytes) -> Content:
        if self._known_layout:
            return self._decoder.from_bytes(data)
        try:
            message = deserialize_message(data, self._class)
        except (RuntimeError, ValueError, MemoryError) as error:
            raise InputError(f"the bytes are not a {self.type_name}: {error}") from None
        return self._decoder.from_object(message)

    def _on_message(self, data: bytes, info: Mapping[str, Any]) -> None:
        self._keep(data, info)
        self._wake()

    def _keep(self, data: bytes, info: Mapping[str, Any]) -> None:
        self._received.append(Received(info.get("received_timestamp", 0), data))
        number, publisher = info.get("publication_sequence_number"), info.get("publisher_gid")
        # Jazzy numbers messages without saying whose they are, and Humble does neither.
        if not number or (publisher is None and self._subscription.get_publisher_count() > 1):
            self._last_numbers.clear()
            return
        key = str(publisher)
        self._lost += max(0, number - self._last_numbers.pop(key, number) - 1)
        self._last_numbers[key] = number
        if len(self._last_numbers) > MAX_PUBLISHERS:
            del self._last_numbers[next(iter(self._last_numbers))]
