"""Plays a seeded scene: detections, truth, markers and /clock. It scores its trackers."""

import time
from collections.abc import Iterator

import rclpy
from rclpy.duration import Duration
from vision_msgs.msg import Detection3DArray
from visualization_msgs.msg import MarkerArray

from ntype_phd_ros.nodes.simulator import messages
from ntype_phd_ros.nodes.simulator.base import QUEUE_DEPTH, PacedNode
from ntype_phd_ros.nodes.simulator.scores import HeardTracks, score_table
from ntype_phd_ros.nodes.simulator.settings import SIMULATOR_PARAMETERS
from ntype_phd_ros.simulation.scenario import Frame, Scenario, truth_table

_SCAN_PERIOD_NS = 1_000_000_000
_SECONDS_BETWEEN_REPORTS = 5.0
_SECONDS_FOR_LAST_TRACKS = 2.0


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
        self._heard: dict[str, HeardTracks] = {}
        self._report_due = 0.0
        self._start(self._play(), self._scan_publishers)

    def _meet(self, tracker: str) -> None:
        self._heard[tracker] = heard = HeardTracks()
        self.create_subscription(Detection3DArray, f"{tracker}/tracks", heard.add, QUEUE_DEPTH)

    def _play(self) -> Iterator[None]:
        yield from self._wait_for_listeners([*self._lossless, self._markers])
        self.get_logger().info(f"playing {self._scenario} at speed {self._speed:g}")
        for frame in self._scenario.frames():
            yield from self._run_clock_to(frame.time_ns)
            self._report_progress(frame)
            self._publish(frame)
            yield from self._lockstep.catch_up()
        # One more period, for whatever publishes its last result on a timer.
        yield from self._run_clock_to(self._time_ns + _SCAN_PERIOD_NS)
        yield from self._lockstep.catch_up()
        for publisher in self._lossless:
            publisher.wait_for_all_acked(Duration(seconds=2))
        self.get_logger().info("the run is over")
        yield from self._report_scores()
        rclpy.try_shutdown()

    def _trackers_heard(self) -> dict[str, HeardTracks]:
        """A recorder follows the scene too, but has no tracks."""
        return {name: heard for name, heard in sorted(self._heard.items()) if heard.by_stamp}

    def _report_progress(self, frame: Frame) -> None:
        if time.monotonic() >= self._report_due:
            self._report_due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            heard = self._trackers_heard()
            self.get_logger().info(
                f"{frame.time_ns / 1e9:g} of {self._scenario.duration:g} s: "
                f"{len(frame.ids)} targets"
                + "".join(f", {heard[name].count} tracks in {name}" for name in heard)
            )

    def _report_scores(self) -> Iterator[None]:
        if heard := self._trackers_heard():
            last_ns = self._time_ns - _SCAN_PERIOD_NS
            deadline = time.monotonic() + _SECONDS_FOR_LAST_TRACKS
            while time.monotonic() < deadline and any(
                last_ns not in each.by_stamp for each in heard.values()
            ):
                yield
            tables = {name: each.table() for name, each in heard.items()}
            scores = score_table(tables, truth_table(self._scenario.frames()), "Tracker")
            self.get_logger().info(f"scores against the truth:\n{scores}")

    def _publish(self, frame: Frame) -> None:
        scans = [messages.scan_message(scan, frame.time_ns) for scan in frame.scans]
        for publisher, message in zip(self._scan_publishers, scans, strict=True):
            publisher.publish(message)
        self._truth.publish(messages.truth_message(frame))
        if self._markers.get_subscription_count():
            lifetime = self._marker_lifetime(1e9 / _SCAN_PERIOD_NS)
            self._markers.publish(messages.marker_message(frame, lifetime))
