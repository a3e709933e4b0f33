"""A KITTI drive as the messages that a vehicle would send."""

import math
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection3DArray

from benchmarks.live.rig import BEST_EFFORT, SECOND, Rig, Track, scan_bytes
from ntype_phd_ros.formats.configs.file import find_config
from ntype_phd_ros.formats.csv.read import read_detections, read_objects, read_poses
from ntype_phd_ros.formats.messages.encode import encode_transforms
from ntype_phd_ros.pipeline.detections import Transform

PERIOD = SECOND // 10
START = 1_700_000_000 * SECOND
DETECTORS = tuple(f"/detections/{name}" for name in ("car", "pedestrian", "cyclist"))
TOPICS = ("/tf", *DETECTORS)


class Drive:
    def __init__(self, folder, frame="base_link"):
        self.folder, self._frame = Path(folder), frame
        self.poses = read_poses(self.folder / "poses.csv")
        self._table = read_detections(self.folder / "detections.csv")
        self._frames = frame_numbers(self._table)
        self._topics = np.array([f"/detections/{name}" for name in self._table.detectors])

    def __len__(self):
        return len(self.poses)

    def message(self, topic, number, stamp_ns, change=lambda *columns: columns):
        """`change` may alter a scan's positions, sizes, yaws and scores."""
        if topic == "/tf":
            pose = tuple(self.poses.translations[number]), tuple(self.poses.rotations[number])
            return encode_transforms([Transform(stamp_ns, "odom", "base_link", *pose)])
        table, rows = self._table, (self._frames == number) & (self._topics == topic)
        columns = (table.positions, table.sizes, table.yaws, table.scores)
        return scan_bytes(stamp_ns, self._frame, *change(*(column[rows] for column in columns)))

    def track_offline(self, out, *options):
        """Run the command, as a user would."""
        arguments = [self.folder / "detections.csv", "--poses", self.folder / "poses.csv"]
        command = [sys.executable, "-m", "ntype_phd_ros.cli", "track", *arguments]
        options = ["--config", "kitti", "--out", out, *options]
        subprocess.run(command + options, check=True, capture_output=True)

    def offline_tracks(self):
        """Return the command's tracks by id, for each frame."""
        with tempfile.TemporaryDirectory() as folder:
            self.track_offline(Path(folder, "tracks.csv"))
            table = read_objects(Path(folder, "tracks.csv"))
        frames = [{} for _ in range(len(self))]
        columns = (table.columns[axis] for axis in "xyz")
        rows = zip(frame_numbers(table), table.ids, table.types, *columns, strict=True)
        for number, label, *track in rows:
            frames[number][label] = Track(*track)
        return frames


def frame_numbers(table):
    return np.rint(table.times_ns / PERIOD).astype(int)


def publishers_of(node, topics):
    return {
        topic: node.create_publisher(
            TFMessage if topic == "/tf" else Detection3DArray, topic, BEST_EFFORT
        )
        for topic in topics
    }


def start_kitti(graph, topics=TOPICS, use_sim_time=True, **parameters):
    """Return the tracker's process, a connected rig, and best-effort publishers by topic."""
    process = graph.start(
        "tracker_node", {"use_sim_time": use_sim_time, **parameters}, config=find_config("kitti")
    )
    rig = Rig(graph).with_clock() if use_sim_time else Rig(graph)
    publishers = publishers_of(graph.node, topics)
    rig.connect()
    return process, rig, publishers


def play(rig, publishers, drive, numbers, delays=None):
    """Play frames on simulated time. The tracker reads each instant before the next is sent."""
    instants = defaultdict(list)
    for number in numbers:
        for topic in publishers:
            instants[START + number * PERIOD + (delays or {}).get(topic, 0)].append((topic, number))
    for now_ns in sorted(instants):
        rig.set_clock(now_ns)
        rig.settle()  # Or chance would decide whether a tick comes before the messages.
        for topic, number in instants[now_ns]:
            publishers[topic].publish(drive.message(topic, number, START + number * PERIOD))
        rig.settle()


def largest_distance(frames, other_frames):
    """Return how far apart two runs' tracks get: infinite if their ids or types ever differ."""
    largest = 0.0
    for tracks, others in zip(frames, other_frames, strict=True):
        if {i: t.type for i, t in tracks.items()} != {i: t.type for i, t in others.items()}:
            return math.inf
        largest = max([largest, *(math.dist(t[1:], others[i][1:]) for i, t in tracks.items())])
    return largest
