"""The far end of a tracker's topics and services."""

import os
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters
from rclpy.duration import Duration
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointField
from vision_msgs.msg import Detection3DArray

from ntype_phd_ros.formats.messages.cdr import Reader
from ntype_phd_ros.formats.messages.encode import encode_clock, encode_detections
from ntype_phd_ros.formats.messages.rows import quaternions
from ntype_phd_ros.pipeline.detections import DetectionMessage

BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
SECOND = 1_000_000_000
TRACKER = "/ntype_phd_tracker"


class Track(NamedTuple):
    type: str
    x: float
    y: float
    z: float


class Rig:
    """Make the publishers first, then call `connect`."""

    def __init__(self, graph, tracker=TRACKER, tracks_type=Detection3DArray):
        self.graph, self.tracker = graph, tracker
        self._clock, self._clock_moved = None, False
        self._echo = graph.node.create_client(GetParameters, f"{tracker}/get_parameters")
        self.stamps = []  # of every ~/tracks message, in order of arrival
        self._tracks = {}
        self._subscription = graph.node.create_subscription(
            tracks_type, f"{tracker}/tracks", self._on_tracks, 1000, raw=True
        )
        self.diagnostics = []
        self._reports = graph.node.create_subscription(
            DiagnosticArray, "/diagnostics", self.diagnostics.append, 1000
        )

    def publisher(self, topic, message_type=Detection3DArray, qos=BEST_EFFORT):
        return self.graph.node.create_publisher(message_type, topic, qos)

    def with_clock(self):
        self._clock = self.publisher("/clock", Clock)
        return self

    def connect(self):
        """Return once both ends have matched, and the tracker has `/tf_static` and no tracks."""
        self.graph.connect(self.tracker)
        # A latched message follows the match in its own time, and scans would overtake it.
        static = [each for each in self.graph.node.publishers if each.topic_name == "/tf_static"]
        self.graph.wait_for(
            lambda: all(each.wait_for_all_acked(Duration(seconds=0.02)) for each in static),
            "the tracker to acknowledge /tf_static",
        )

    def settle(self):
        """Return once the tracker has acted on all that was sent: it serves requests last."""
        self._call(self._echo)
        if self._clock_moved:
            # The timers that the new time makes due run only after that first answer.
            self._call(self._echo)
            self._clock_moved = False
        for each in (self._subscription, self._reports):
            while taken := each.handle.take_message(each.msg_type, each.raw):
                each.callback(taken[0])

    def set_clock(self, now_ns):
        self._clock.publish(encode_clock(now_ns))
        self._clock_moved = True

    def tracks(self, stamp_ns):
        """Wait for the tracks of that time, and return them by id."""
        self.settle()  # past the empty array that a tick may have sent before the first step
        self.graph.wait_for(lambda: stamp_ns in self._tracks, f"the tracks of {stamp_ns} ns")
        message = deserialize_message(self._tracks[stamp_ns], Detection3DArray)
        return {
            track.id: Track(track.results[0].hypothesis.class_id, centre.x, centre.y, centre.z)
            for track in message.detections
            for centre in [track.bbox.center.position]
        }

    def statuses(self):
        """Wait for diagnostics made after all that was sent, and return them by detector."""
        self.settle()
        seen = len(self.diagnostics)
        self.graph.wait_for(lambda: len(self.diagnostics) > seen, "diagnostics")
        return by_name(self.diagnostics[-1])

    def _on_tracks(self, data):
        stamp_ns = stamp_of(data)
        self.stamps.append(stamp_ns)
        self._tracks[stamp_ns] = data

    def _call(self, client):
        answer = client.call_async(client.srv_type.Request())
        self.graph.wait_for(answer.done, f"an answer from {client.srv_name}")


def wait_until(graph, wall_ns):
    """Handle messages until the system clock shows that time."""
    # The graph waits in slices of 20 ms.
    graph.wait_for(lambda: time.time_ns() > wall_ns - 21_000_000, "the time to pass", 3600)
    time.sleep(max(0, wall_ns - time.time_ns()) / SECOND)


def scan_bytes(stamp_ns, frame, positions, sizes=None, yaws=0.0, scores=10.0):
    """Return a `Detection3DArray` with no class ids."""
    count = len(positions)
    detections = DetectionMessage(
        stamp_ns=stamp_ns,
        frame=frame,
        class_ids=[""] * count,
        scores=np.full(count, scores),
        box_positions=positions,
        box_orientations=quaternions(np.full(count, yaws)),
        sizes=np.zeros((count, 3)) if sizes is None else sizes,
        pose_positions=positions,
        covariances=np.zeros((count, 3, 3)),
    )
    return encode_detections("Detection3DArray", detections)


def stamp_of(data):
    return Reader(data).header()[0]


def stamp_ns(message):
    return Time.from_msg(message.header.stamp).nanoseconds


def points_of(cloud):
    kinds = {PointField.UINT32: "<u4", PointField.FLOAT32: "<f4", PointField.FLOAT64: "<f8"}
    layout = {field.name: (kinds[field.datatype], field.offset) for field in cloud.fields}
    return np.frombuffer(cloud.data, np.dtype(layout))


def by_name(diagnostics):
    return {status.name.split()[-1]: status for status in diagnostics.status}


def dropped(status):
    """Return a status's counts by reason."""
    pairs = ((entry.key.partition("dropped: "), entry.value) for entry in status.values)
    return {reason: int(count) for (_, found, reason), count in pairs if found}


def scans_used(status):
    return next(int(entry.value) for entry in status.values if entry.key == "scans used")


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def print_results(rows):
    print("| Measure | Result |\n|---|---|")
    for measure, result in rows:
        print(f"| {measure} | {result} |", flush=True)
