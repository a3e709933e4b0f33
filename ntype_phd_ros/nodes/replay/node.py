"""The replay node: plays a bag's detections and transforms, with `/clock`, and then ends."""

import atexit
import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.reader import Record, open_bag
from ntype_phd_ros.formats.messages.definitions import (
    CAMERA_INFO_TYPE,
    CLOCK_TYPE,
    INPUT_TYPES,
    TF_TYPE,
)
from ntype_phd_ros.formats.messages.diagnostics import TRACKER_STATUS
from ntype_phd_ros.formats.messages.encode import encode_clock, encode_transforms
from ntype_phd_ros.formats.messages.layout import message_class, publishable
from ntype_phd_ros.pipeline.clock import SECOND
from ntype_phd_ros.pipeline.detections import DetectionMessage, Transform

# Seconds of wall time.
TICK = 0.01
LONGEST_TICK = 0.05  # after a stall the bag falls behind, as a burst would overflow queues
SETTLE_TIME = 0.2
PATIENCE = 5.0  # for the tracker's answer, once something has subscribed
LINGER_TIME = 1.0  # for the last messages to be handled, before a launch ends everything

# Bag time.
RUN_OUT_NS = SECOND // 2  # so that the last scans stop waiting for late ones
LONGEST_GAP_NS = 60 * SECOND  # a recorder on simulated time starts at 0, decades too early

QUEUED = QoSProfile(depth=1000)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class ReplayNode(Node):
    def __init__(self) -> None:
        super().__init__("ntype_phd_replay")
        path, self._rate, self._loop = self._read_parameters()
        resources = ExitStack()
        atexit.register(resources.close)  # also if the rest of this fails
        self._bag = resources.enter_context(open_bag(path, self._warn))
        self._senders = self._detection_senders()
        self._detection_topics = list(self._senders)
        for topic in self._bag.camera_info_topics:
            with suppress(InvalidTopicNameException):  # The tracker says if it needs it.
                self._senders[topic] = self._sender(CAMERA_INFO_TYPE, topic, LATCHED)
        for topic in self._bag.transform_topics:
            name, qos = ("/tf_static", LATCHED) if topic.endswith("_static") else ("/tf", QUEUED)
            self._senders[topic] = self._sender(TF_TYPE, name, qos)
        self._send_clock = self._sender(CLOCK_TYPE, "/clock", QUEUED)  # last: see _wait_for_tracker
        self._static: dict[str, Transform] = {}
        self._tracker_answered = False
        self._script = self._run()
        # On wall time, even if this node is told to use the clock that it publishes.
        self.create_timer(TICK, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _read_parameters(self) -> tuple[str, float, bool]:
        def read(name: str, default: object, description: str) -> Any:
            about = ParameterDescriptor(
                description=description, read_only=True, dynamic_typing=True
            )
            return self.declare_parameter(name, default, about).value

        path = read("bag", "", "A bag folder or file, of ROS 2 or ROS 1.")
        rate = read("rate", 1.0, "Times real time.")
        loop = read("loop", False, "Start again at the end.")
        if path == "":
            raise InputError("no bag is named: add --ros-args -p bag:=PATH")
        if type(rate) not in (int, float) or not 0 < rate < math.inf:
            raise InputError(f"rate is {rate!r}, but must be a number above 0")
        if not isinstance(loop, bool):
            raise InputError(f"loop is {loop!r}, but must be true or false")
        return str(path), float(rate), loop

    def _detection_senders(self) -> dict[str, Callable[[bytes], None]]:
        senders = {}
        for topic, kind in self._bag.detection_topics.items():
            try:
                senders[topic] = self._sender(INPUT_TYPES[kind], topic, QUEUED)
            except (InputError, InvalidTopicNameException) as error:
                self._warn(f"{topic} is not played: {error}")
        if not senders:
            raise InputError(f"there is no detection topic to play. {self._bag.listing()}")
        return senders

    def _sender(self, type_name: str, topic: str, qos: QoSProfile) -> Callable[[bytes], None]:
        installed = message_class(type_name)
        publisher, convert = self.create_publisher(installed, topic, qos), publishable(installed)
        return lambda data: publisher.publish(convert(data))

    def _tick(self) -> None:
        if next(self._script, True):
            rclpy.try_shutdown()

    def _run(self) -> Iterator[None]:
        """The node's whole life. Each `yield` waits for the next tick."""
        yield from self._wait_for_tracker()
        length = (self._bag.end_ns - self._bag.start_ns) / SECOND
        self.get_logger().info(f"playing {length:.1f} s at {self._rate:g} times real time")
        yield from self._play()
        while self._loop:
            yield from self._play()
        yield from _pause(LINGER_TIME)
        self.get_logger().info("the bag has ended")

    def _wait_for_tracker(self) -> Iterator[None]:
        """Wait until no message can be lost to discovery.

        That a publisher knows a subscriber does not mean that the subscriber knows it yet. But
        DDS announces publishers in order, so a tracker whose diagnostics carry our first time
        knows `/clock` and all the others.
        """
        subscription = self.create_subscription(DiagnosticArray, "/diagnostics", self._hear, 10)
        self.get_logger().info(f"waiting for a subscriber to {', '.join(self._detection_topics)}")
        names = [self.resolve_topic_name(topic) for topic in self._detection_topics]
        while not any(map(self.count_subscribers, names)):
            yield
        for _ in _pause(PATIENCE):
            if self._tracker_answered:
                break
            self._send_clock(encode_clock(self._bag.start_ns))
            yield
        else:
            self._warn("no tracker follows /clock: start it with use_sim_time:=true")
        self.destroy_subscription(subscription)
        yield from _pause(SETTLE_TIME)

    def _hear(self, message: DiagnosticArray) -> None:
        stamp = message.header.stamp
        if stamp.sec * SECOND + stamp.nanosec == self._bag.start_ns:
            self._tracker_answered |= any(s.name.endswith(TRACKER_STATUS) for s in message.status)

    def _play(self) -> Iterator[None]:
        self._now_ns, self._wall = self._bag.start_ns, time.monotonic()
        last_ns = self._now_ns
        for record in self._bag.read(self._senders, rewrite=True):
            if record.time_ns - last_ns > LONGEST_GAP_NS:
                yield from self._run_clock(last_ns + RUN_OUT_NS)
                self._now_ns = max(self._now_ns, record.time_ns)
            yield from self._run_clock(record.time_ns)
            self._publish(record)
            last_ns = record.time_ns
        yield from self._run_clock(last_ns + RUN_OUT_NS)
        self._send_clock(encode_clock(last_ns + RUN_OUT_NS))
        yield

    def _run_clock(self, until_ns: int) -> Iterator[None]:
        while self._now_ns < until_ns:
            self._send_clock(encode_clock(self._now_ns))
            yield
            before, self._wall = self._wall, time.monotonic()
            self._now_ns += math.ceil(min(self._wall - before, LONGEST_TICK) * self._rate * SECOND)

    def _publish(self, record: Record) -> None:
        content, send = record.content, self._senders[record.topic]
        if isinstance(content, InputError):
            self.get_logger().warning(f"{record.topic}: {content}", throttle_duration_sec=5.0)
        elif record.static and isinstance(content, list):
            # Many publishers become one, whose latched message must hold all that they sent.
            self._static.update((transform.child, transform) for transform in content)
            send(encode_transforms(list(self._static.values())))
        elif record.data is not None:
            if isinstance(content, DetectionMessage):
                self._send_clock(encode_clock(record.time_ns))
            send(record.data)

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text)


def _pause(seconds: float) -> Iterator[None]:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        yield
