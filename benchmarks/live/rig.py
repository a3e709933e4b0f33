"""The far end of a tracker's topics and services."""

import os
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointField
from std_srvs.srv import Trigger
from vision_msgs.msg import Detection3DArray

from ntype_phd_ros.formats.messages.cdr import Reader
from ntype_phd_ros.formats.messages.encode import encode_clock, encode_detections
from ntype_phd_ros.formats.messages.rows import quaternions
from ntype_phd_ros.pipeline.detections import Detections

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
        self._clock = None
        self._echo = graph.node.create_client(GetParameters, f"{tracker}/get_parameters")
        self.stamps = []  # of every ~/tracks message, in order of arrival
        self._tracks = {}
        self._subscription = graph.node.create_subscription(
            tracks_type, f"{tracker}/tracks", self._on_tracks, 1000, raw=True
        )
        self.diagnostics = graph.record(DiagnosticArray, "/diagnostics")

    def publisher(self, topic, message_type=Detection3DArray, qos=BEST_EFFORT):
        return self.graph.node.create_publisher(message_type, topic, qos)

    def with_clock(self):
        self._clock = self.publisher("/clock", Clock)
        return self

    def connect(self):
        """Return once both sides have discovered each other, and the tracker has no tracks.

        Best-effort messages sent earlier are lost. DDS announces endpoints in the order they were
        made, and these two are each side's last.
        """
        client = self.graph.node.create_client(Trigger, f"{self.tracker}/reset")
        self.graph.wait_for(client.service_is_ready, "the tracker")
        self._call(client)
        self.graph.node.destroy_client(client)

    def settle(self):
        """Return once the tracker has read all that was sent: it serves requests last."""
        self._call(self._echo)
        while taken := self._subscription.handle.take_message(self._subscription.msg_type, True):
            self._on_tracks(taken[0])

    def set_clock(self, now_ns):
        self._clock.publish(encode_clock(now_ns))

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
    detections = Detections(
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
    kinds = {PointField.UINT32: "<u4", PointField.FLOAT64: "<f8"}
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


def megabytes(process):
    pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def print_results(rows):
    print("| Measure | Result |\n|---|---|")
    for measure, result in rows:
        print(f"| {measure} | {result} |", flush=True)
