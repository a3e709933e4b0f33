"""Holds simulated time until the trackers have caught up, so that speed changes no result."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.node import Node

_RETRY_SECONDS = 1.0
_PATIENCE_SECONDS = 20.0


class Lockstep:
    """A follower is any node that reads both /clock and the detections.

    A single-threaded node handles waiting messages before a waiting request. So its answer to an
    empty parameter request, which every node serves, says that it has read all we sent before.
    """

    def __init__(
        self,
        node: Node,
        topics: Sequence[str],
        on_answer: Callable[[], None],
        on_follower: Callable[[str], None],
    ) -> None:
        """By its first answer, a follower has discovered what `on_follower` made for it."""
        self._node = node
        self._topics = [*topics, "/clock"]
        self._on_answer, self._on_follower = on_answer, on_follower
        self._clients: dict[str, Any] = {}
        self._given_up: set[str] = set()

    def followers(self) -> list[str]:
        """The followers that can be asked now."""
        names = set.intersection(*map(self._subscribers, self._topics))
        self._given_up &= names  # one that restarts gets another chance
        for name in names - self._clients.keys():
            self._on_follower(name)
            self._clients[name] = self._node.create_client(GetParameters, f"{name}/get_parameters")
        return [name for name in names - self._given_up if self._clients[name].service_is_ready()]

    def catch_up(self) -> Iterator[None]:
        """Yields until every follower has answered, left or run out of time."""
        started = time.monotonic()
        asked = {name: [self._ask(name)] for name in self.followers()}
        for name, answers in asked.items():
            client = self._clients[name]
            while not any(answer.done() for answer in answers) and client.service_is_ready():
                waited = time.monotonic() - started
                if waited > _PATIENCE_SECONDS:
                    self._node.get_logger().warning(f"{name} does not answer: going on without it")
                    self._given_up.add(name)
                    break
                # A request or its answer is lost if it is sent before both ends have matched.
                if waited > len(answers) * _RETRY_SECONDS:
                    answers.append(self._ask(name))
                yield

    def _ask(self, name: str) -> Any:
        answer = self._clients[name].call_async(GetParameters.Request())
        answer.add_done_callback(lambda _: self._on_answer())
        return answer

    def _subscribers(self, topic: str) -> set[str]:
        return {
            f"{info.node_namespace.rstrip('/')}/{info.node_name}"
            for info in self._node.get_subscriptions_info_by_topic(topic)
            # Discovery can list a subscription before the name of its node.
            if "_UNKNOWN_" not in info.node_namespace
        }
