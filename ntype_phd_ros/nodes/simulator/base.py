"""What the simulators share: their parameters, and a /clock that waits for the trackers."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.time import Time
from rosgraph_msgs.msg import Clock as ClockMessage

from ntype_phd_ros.core.errors import InputError, nearest
from ntype_phd_ros.core.settings.parameter import Parameter
from ntype_phd_ros.formats.configs.file import is_ros_parameter
from ntype_phd_ros.formats.messages.markers import lifetime_ns
from ntype_phd_ros.nodes.simulator.lockstep import Lockstep

QUEUE_DEPTH = 1000
_CLOCK_STEP_NS = 100_000_000
_POLL_SECONDS = 0.02
_DISCOVERY_SECONDS = 3.0


class PacedNode(Node):
    """The run is one generator, which yields whenever it has to wait."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        super().__init__(
            "ntype_phd_simulator", automatically_declare_parameters_from_overrides=True
        )
        self._scene = self._declare_parameters(parameters)
        self._speed, self._trackers = self._scene.pop("speed"), self._scene.pop("trackers")

    def _marker_lifetime(self, rate: float) -> Duration:
        """A viewer may be on the wall clock, by which a slowed scene's frames are further apart."""
        return Duration(nanoseconds=lifetime_ns(rate * min(self._speed, 1.0)))

    def _start(self, run: Iterator[None], followed: Sequence[Publisher]) -> None:
        """A tracker is a node that reads /clock and all that is `followed`."""
        self._clock_publisher = self.create_publisher(ClockMessage, "/clock", 10)
        topics = [publisher.topic_name for publisher in followed]
        self._lockstep = Lockstep(self, topics, self._resume, self._meet)
        self._time_ns, self._due = 0, 0.0
        self._run = run
        self.create_timer(
            _POLL_SECONDS, self._resume, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def _declare_parameters(self, parameters: Mapping[str, Parameter]) -> dict[str, Any]:
        given = {}
        for name, parameter in self.get_parameters_by_prefix("").items():
            if name in parameters:
                given[name] = parameter.value
                self.undeclare_parameter(name)
            elif not is_ros_parameter(name):
                known = nearest(name, parameters)
                raise InputError(f"the simulator has no parameter {name}; the nearest is {known}")
        values = {}
        for name, declared in parameters.items():
            values[name] = declared.check(name, given.get(name, declared.default))
            descriptor = ParameterDescriptor(
                description=declared.help, additional_constraints=declared.allowed, read_only=True
            )
            self.declare_parameter(name, values[name], descriptor, ignore_override=True)
        return values

    def _meet(self, tracker: str) -> None:
        """Called once for each tracker, with its full name."""

    def _resume(self) -> None:
        next(self._run, None)

    def _wait_for_listeners(self, outputs: Sequence[Publisher]) -> Iterator[None]:
        if self._trackers:
            self.get_logger().info(f"waiting for {self._trackers} tracker(s) with use_sim_time")
            while len(self._lockstep.followers()) < self._trackers:
                yield
        else:
            self.get_logger().info("waiting for a subscriber")
            publishers = [*outputs, self._clock_publisher]
            while not any(publisher.get_subscription_count() for publisher in publishers):
                yield
            # There is no telling how many more are starting, so they get some time.
            yield from _until(time.monotonic() + _DISCOVERY_SECONDS)
        # A node that can answer us has also discovered our publishers.
        yield from self._lockstep.catch_up()
        self._due = time.monotonic()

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


def _until(moment: float) -> Iterator[None]:
    while time.monotonic() < moment:
        yield
