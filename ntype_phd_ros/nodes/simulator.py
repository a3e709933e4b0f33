"""Plays a seeded scene: detections, truth, markers and /clock."""

import time
from collections.abc import Iterator
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock as ClockMessage
from vision_msgs.msg import Detection3DArray
from visualization_msgs.msg import MarkerArray

from ntype_phd_ros.core.errors import InputError, nearest
from ntype_phd_ros.formats.config_file import is_ros_parameter
from ntype_phd_ros.nodes import simulator_messages as messages
from ntype_phd_ros.nodes.simulator_lockstep import Lockstep
from ntype_phd_ros.nodes.simulator_settings import SIMULATOR_PARAMETERS
from ntype_phd_ros.nodes.spin import run_node
from ntype_phd_ros.tools.scenario import Frame, Scenario

_QUEUE_DEPTH = 1000
_CLOCK_STEP_NS = 100_000_000
_SCAN_PERIOD_NS = 1_000_000_000
_POLL_SECONDS = 0.02
_DISCOVERY_SECONDS = 3.0


class SimulatorNode(Node):
    """The run is one generator, which yields whenever it has to wait."""

    def __init__(self) -> None:
        super().__init__(
            "ntype_phd_simulator", automatically_declare_parameters_from_overrides=True
        )
        values = self._declare_parameters()
        self._speed, self._trackers = values.pop("speed"), values.pop("trackers")
        self._scenario = Scenario(**values)

        self._scan_publishers = [
            self.create_publisher(Detection3DArray, f"detections/{name}", _QUEUE_DEPTH)
            for name in self._scenario.names
        ]
        self._truth = self.create_publisher(Detection3DArray, "~/truth", _QUEUE_DEPTH)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 10)
        self._clock_publisher = self.create_publisher(ClockMessage, "/clock", 10)
        self._lossless = [*self._scan_publishers, self._truth]

        topics = [publisher.topic_name for publisher in self._scan_publishers]
        self._lockstep = Lockstep(self, topics, self._resume)
        self._time_ns, self._due = 0, 0.0
        self._run = self._play()
        self.create_timer(
            _POLL_SECONDS, self._resume, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def _declare_parameters(self) -> dict[str, Any]:
        given = {}
        for name, parameter in self.get_parameters_by_prefix("").items():
            if name in SIMULATOR_PARAMETERS:
                given[name] = parameter.value
                self.undeclare_parameter(name)
            elif not is_ros_parameter(name):
                known = nearest(name, SIMULATOR_PARAMETERS)
                raise InputError(f"the simulator has no parameter {name}; the nearest is {known}")
        values = {}
        for name, declared in SIMULATOR_PARAMETERS.items():
            values[name] = declared.check(name, given.get(name, declared.default))
            descriptor = ParameterDescriptor(
                description=declared.help, additional_constraints=declared.allowed, read_only=True
            )
            self.declare_parameter(name, values[name], descriptor, ignore_override=True)
        return values

    def _resume(self) -> None:
        next(self._run, None)

    def _play(self) -> Iterator[None]:
        yield from self._wait_for_listeners()
        self.get_logger().info(f"playing {self._scenario} at speed {self._speed:g}")
        self._due = time.monotonic()
        for frame in self._scenario.frames():
            yield from self._run_clock_to(frame.time_ns)
            self._publish(frame)
            yield from self._lockstep.catch_up()
        # One more period, for whatever publishes its last result on a timer.
        yield from self._run_clock_to(self._time_ns + _SCAN_PERIOD_NS)
        yield from self._lockstep.catch_up()
        for publisher in self._lossless:
            publisher.wait_for_all_acked(Duration(seconds=2))
        self.get_logger().info("the run is over")
        rclpy.try_shutdown()

    def _wait_for_listeners(self) -> Iterator[None]:
        if self._trackers:
            self.get_logger().info(f"waiting for {self._trackers} tracker(s) with use_sim_time")
            while len(self._lockstep.followers()) < self._trackers:
                yield
        else:
            self.get_logger().info("waiting for a subscriber")
            publishers = [*self._lossless, self._markers, self._clock_publisher]
            while not any(publisher.get_subscription_count() for publisher in publishers):
                yield
            # There is no telling how many more are starting, so they get some time.
            yield from _until(time.monotonic() + _DISCOVERY_SECONDS)
        # A node that can answer us has also discovered our publishers.
        yield from self._lockstep.catch_up()

    def _run_clock_to(self, end_ns: int) -> Iterator[None]:
        while self._time_ns < end_ns:
            self._time_ns += _CLOCK_STEP_NS
            # Time lost to a slow tracker is not made up in a rush.
            behind = time.monotonic() - 2 * _POLL_SECONDS
            self._due = max(self._due, behind) + _CLOCK_STEP_NS / 1e9 / self._speed
            yield from _until(self._due)
            stamp = Time(nanoseconds=self._time_ns).to_msg()
            self._clock_publisher.publish(ClockMessage(clock=stamp))
        yield from self._lockstep.catch_up()

    def _publish(self, frame: Frame) -> None:
        scans = [messages.scan_message(scan, frame.time_ns) for scan in frame.scans]
        for publisher, message in zip(self._scan_publishers, scans, strict=True):
            publisher.publish(message)
        self._truth.publish(messages.truth_message(frame))
        if self._markers.get_subscription_count():
            self._markers.publish(messages.marker_message(frame))


def _until(moment: float) -> Iterator[None]:
    while time.monotonic() < moment:
        yield


def main() -> int:
    return run_node(SimulatorNode)
