"""Plays a seeded scene: detections, truth, markers and /clock."""

from collections.abc import Iterator

import rclpy
from rclpy.duration import Duration
from vision_msgs.msg import Detection3DArray
from visualization_msgs.msg import MarkerArray

from ntype_phd_ros.nodes.simulator import messages
from ntype_phd_ros.nodes.simulator.base import QUEUE_DEPTH, PacedNode
from ntype_phd_ros.nodes.simulator.settings import SIMULATOR_PARAMETERS
from ntype_phd_ros.simulation.scenario import Frame, Scenario

_SCAN_PERIOD_NS = 1_000_000_000


class SimulatorNode(PacedNode):
    def __init__(self) -> None:
        super().__init__(SIMULATOR_PARAMETERS)
        self._scenario = Scenario(**self._scene)
        self._scan_publishers = [
            self.create_publisher(Detection3DArray, f"detections/{name}", QUEUE_DEPTH)
            for name in self._scenario.names
        ]
        self._truth = self.create_publisher(Detection3DArray, "~/truth", QUEUE_DEPTH)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 10)
        self._lossless = [*self._scan_publishers, self._truth]
        self._start(self._play(), self._scan_publishers)

    def _play(self) -> Iterator[None]:
        yield from self._wait_for_listeners([*self._lossless, self._markers])
        self.get_logger().info(f"playing {self._scenario} at speed {self._speed:g}")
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

    def _publish(self, frame: Frame) -> None:
        scans = [messages.scan_message(scan, frame.time_ns) for scan in frame.scans]
        for publisher, message in zip(self._scan_publishers, scans, strict=True):
            publisher.publish(message)
        self._truth.publish(messages.truth_message(frame))
        if self._markers.get_subscription_count():
            lifetime = self._marker_lifetime(1e9 / _SCAN_PERIOD_NS)
            self._markers.publish(messages.marker_message(frame, lifetime))
