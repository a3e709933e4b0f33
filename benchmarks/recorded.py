"""The authors' recorded run as scans in memory, so that reading files is not timed."""

import numpy as np

from benchmarks.data import shared_data
from ntype_phd_ros import Config, Scan, Tracker, Tracks
from ntype_phd_ros.formats.csv.read import read_detections
from ntype_phd_ros.formats.csv.tables import rows_by_time

Frames = list[tuple[float, list[Scan]]]


def recorded_frames() -> Frames:
    table = read_detections(shared_data() / "quad" / "detections.csv")
    detectors, names = np.array(table.detectors), sorted(set(table.detectors))
    return [
        (time_ns / 1e9, [Scan(n, table.positions[rows][detectors[rows] == n]) for n in names])
        for time_ns, rows in rows_by_time(table.times_ns)
    ]


def track(config: Config, frames: Frames) -> list[Tracks]:
    tracker = Tracker(config)
    return [tracker.update(time, scans) for time, scans in frames]
