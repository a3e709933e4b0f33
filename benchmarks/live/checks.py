"""Experiments on a KITTI drive, which the tests assert on and the benchmarks print."""

import math
import signal
import sys
from typing import NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from scipy.spatial import KDTree
from sensor_msgs.msg import PointCloud2
from vision_msgs.msg import Detection3DArray

from benchmarks.live.drive import (
    DETECTORS,
    PERIOD,
    START,
    TOPICS,
    Drive,
    frame_numbers,
    largest_distance,
    play,
    start_kitti,
)
from benchmarks.live.rig import BEST_EFFORT, SECOND, TRACKER, points_of, stamp_ns
from ntype_phd_ros.formats.csv.read import read_objects
from ntype_phd_ros.scoring.sources import in_fixed_frame

LATENESS = {
    "on time": {},
    "the pedestrian detector 80 ms late": {"/detections/pedestrian": 80_000_000},
    "/tf 50 ms late": {"/tf": 50_000_000},
}
SAME_OBJECT = 1.0  # m
PARKED, DRIVING = 0.3, 2.0  # m/s


def live_tracks(graph, drive, count, delays):
    """Return the tracks by frame number. A tick skips a step that the next has overtaken."""
    _, rig, publishers = start_kitti(graph)
    play(rig, publishers, drive, range(count), delays)
    rig.set_clock(START + (count + 1) * PERIOD)
    rig.tracks(START + (count - 1) * PERIOD)
    return published_frames(rig, START, count)


def published_frames(rig, start_ns, count):
    stamps = {number: start_ns + number * PERIOD for number in range(count)}
    return {number: rig.tracks(stamp) for number, stamp in stamps.items() if stamp in rig.stamps}


def against_offline(live, offline):
    distance = largest_distance(live.values(), [offline[number] for number in live])
    return f"{len(live)} scan times published, within {distance:.0e} m of the command's tracks"


def parked_speeds(graph, folder, count, with_transforms):
    """Return the tracked speed of each parked car, in each frame in which the vehicle drives."""
    drive = Drive(folder, frame="base_link" if with_transforms else "odom")
    clouds = graph.record(PointCloud2, f"{TRACKER}/states")
    _, rig, publishers = start_kitti(
        graph, TOPICS if with_transforms else DETECTORS, publish_at_once=True
    )
    play(rig, publishers, drive, range(count))
    last = START + (count - 1) * PERIOD
    graph.wait_for(lambda: clouds and stamp_ns(clouds[-1]) == last, "the last states")
    states = {(stamp_ns(cloud) - START) // PERIOD: points_of(cloud) for cloud in clouds}

    seen = read_objects(drive.folder / "truth.csv")
    fixed = in_fixed_frame(seen, drive.poses)
    truth, numbers = (fixed if with_transforms else seen).columns, frame_numbers(seen)
    own_speeds = np.linalg.norm(np.gradient(drive.poses.translations, axis=0), axis=1) * 10
    speeds = []
    for row in np.flatnonzero(_parked(fixed) & (own_speeds[numbers] > DRIVING) & (numbers < count)):
        points = states[numbers[row]]
        tree = KDTree(np.column_stack([points["x"], points["y"]]))
        distance, nearest = tree.query([truth["x"][row], truth["y"][row]])
        if distance < SAME_OBJECT:
            speeds.append(math.hypot(points["vx"][nearest], points["vy"][nearest]))
    return speeds


def _parked(truth):
    """Mark the rows of cars that are labelled for a second or more, and barely move."""
    ids, parked = np.array(truth.ids), np.zeros(len(truth), bool)
    for label in set(ids[np.array(truth.types) == "car"]):
        rows = np.flatnonzero(ids == label)
        seconds = np.ptp(truth.times_ns[rows]) / SECOND
        moved = math.hypot(*(np.ptp(truth.columns[axis][rows]) for axis in "xy"))
        parked[rows] = seconds >= 1 and moved < PARKED * seconds
    return parked


def ids_kept(reference, frames, before, after, kind=None):
    """Of the reference's tracks that last from one frame to another, count those that keep an id.

    Returns that count, and how many there are.
    """

    def label_at(number, reference_id):
        spot = reference[number][reference_id][1:]
        near = ((math.dist(track[1:], spot), label) for label, track in frames[number].items())
        distance, label = min(near, default=(math.inf, None))
        return label if distance < SAME_OBJECT else None

    lasting = [
        label
        for label, track in reference[before].items()
        if label in reference[after] and kind in (None, track.type)
    ]
    pairs = [(label_at(before, label), label_at(after, label)) for label in lasting]
    return sum(old is not None and old == new for old, new in pairs), len(lasting)


class Outage(NamedTuple):
    cars_kept: int
    cars: int
    named_while_dead: list
    named_afterwards: list
    pedestrians: tuple  # tracks before the kill, before the restart, and at the end


def outage(graph, drive, reference, kill=15, restart=40, end=110):
    """Kill the pedestrian detector's process, and later start it again."""
    topic = "/detections/pedestrian"
    _, rig, publishers = start_kitti(
        graph, [other for other in TOPICS if other != topic], publish_at_once=True
    )
    heard = graph.record(Detection3DArray, topic, BEST_EFFORT, raw=True)

    def play_with_detector(numbers):
        command = [sys.executable, "-m", "benchmarks.live.detector", str(drive.folder), topic]
        process = graph.run("detector", command)
        graph.wait_for(lambda: "ready" in process.output(), "the detector")
        for number in numbers:
            heard.clear()
            play(rig, publishers, drive, [number])
            graph.wait_for(lambda: heard, "the detector's scan")
        return process

    def named():
        return [name for name, s in rig.statuses().items() if s.level >= DiagnosticStatus.ERROR]

    play_with_detector(range(kill)).stop(signal.SIGKILL)
    play(rig, publishers, drive, range(kill, restart))
    named_while_dead = named()
    play_with_detector(range(restart, end))
    frames = [rig.tracks(START + number * PERIOD) for number in range(end)]
    moments = (kill - 1, restart - 1, restart + 10)
    return Outage(
        *ids_kept(reference, frames, kill - 1, restart + 10, "car"),
        named_while_dead,
        named(),
        tuple(sum(t.type == "pedestrian" for t in frames[number].values()) for number in moments),
    )
