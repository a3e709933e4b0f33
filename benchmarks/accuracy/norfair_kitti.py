"""Norfair on KITTI: one tracker for each class, and the search for its settings.

It gets what a user would add to it: a floor on each score and on a track's mean score, and sizes
averaged over the track.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import norfair
import numpy as np
from norfair.filter import OptimizedKalmanFilterFactory

from benchmarks.accuracy.drives import drives, score
from benchmarks.accuracy.scoring import Scores, mean_hota
from benchmarks.accuracy.track_files import write_rows
from ntype_phd_ros import Config, Scan
from ntype_phd_ros.learning.calibration.recording import Recording, find_sources, read_recordings

COLUMNS = ("x", "y", "z", "length", "width", "height", "yaw")


class Settings(NamedTuple):
    min_score: float
    min_mean_score: float
    distance: float
    delay: int
    memory: int
    coast: int
    process_noise: float  # beside a measurement noise of 1


CHOICES = {
    "min_mean_score": (1.5, 2.0, 2.5, 3.0, 3.5),
    "min_score": (-1.0, 0.0, 1.0, 2.0),
    "distance": (0.7, 1.2, 2.0, 3.5),
    "delay": (0, 1, 2),
    "coast": (0, 1, 3),
    "memory": (5, 10, 25),
    "process_noise": (0.1, 1.0, 5.0),
}
# What `python -m benchmarks.accuracy --tune-norfair` found.
TUNED = {
    "car": Settings(0.0, 1.5, distance=2.0, delay=1, memory=25, coast=0, process_noise=0.1),
    "pedestrian": Settings(1.0, 2.5, distance=0.7, delay=1, memory=10, coast=3, process_noise=0.1),
    "cyclist": Settings(1.0, 1.5, distance=0.7, delay=2, memory=10, coast=0, process_noise=0.1),
}


class NorfairTrackers:
    def __init__(self, settings: dict[str, Settings]) -> None:
        self._settings = settings
        self._trackers = {
            kind: norfair.Tracker(
                "euclidean",
                own.distance,
                hit_counter_max=own.memory,
                initialization_delay=own.delay,
                pointwise_hit_counter_max=own.memory,
                past_detections_length=0,
                filter_factory=OptimizedKalmanFilterFactory(R=1.0, Q=own.process_noise),
            )
            for kind, own in settings.items()
        }

    def update(self, scans: list[Scan]) -> dict[str, list]:
        """Norfair's own share of the work, which is what is timed."""
        found = {}
        for scan in scans:
            kept = (
                np.flatnonzero(scan.scores >= self._settings[scan.detector].min_score)
                if len(scan)
                else []
            )
            detections = [
                norfair.Detection(scan.positions[k : k + 1], data=(scan, k)) for k in kept
            ]
            found[scan.detector] = self._trackers[scan.detector].update(detections)
        return found


def _rows(settings: dict[str, Settings], drive: Recording) -> Iterator[list[object]]:
    trackers, start = NorfairTrackers(settings), drive.start_ns / 1e9
    sums: dict[int, np.ndarray] = {}  # of 1, score, length, width and height
    last_seen: dict[int, int] = {}
    for step, (time, scans) in enumerate(zip(drive.times, drive.scans, strict=True)):
        for kind, objects in trackers.update(scans).items():
            for found in objects:
                (scan, k), key = found.last_detection.data, found.global_id
                if any(scan is new for new in scans):
                    sums[key] = sums.get(key, 0) + np.array([1, scan.scores[k], *scan.sizes[k]])
                    last_seen[key] = step
                _, mean_score, *size = sums[key] / sums[key][0]
                own = settings[kind]
                if mean_score >= own.min_mean_score and step - last_seen[key] <= own.coast:
                    yield [start + time, key, kind, *found.estimate[0], *size, scan.yaws[k]]


def score_settings(settings: dict[str, Settings]) -> Scores:
    return score(lambda drive, out: write_rows(out, COLUMNS, _rows(settings, drives()[drive.name])))


def write(drive: Path, out: Path) -> None:
    """Track a folder with another detector's boxes."""
    (source,) = find_sources([str(drive)], None, use_truth=False)
    (recording,) = read_recordings(source, Config.load("kitti"), print)
    write_rows(out, COLUMNS, _rows(TUNED, recording))


def tune() -> Scores:
    """Improve one setting at a time, from `TUNED`. The classes do not meet, so all go at once."""
    best = dict(TUNED)
    scores = score_settings(best)
    for name, values in CHOICES.items():
        for value in values:
            trial = {kind: own._replace(**{name: value}) for kind, own in best.items()}
            if trial == best:
                continue
            for kind, figures in score_settings(trial).items():
                if figures["HOTA"] > scores[kind]["HOTA"]:
                    best[kind], scores[kind] = trial[kind], figures
        print(f"after {name}: {mean_hota(scores):.2f} with {best}", file=sys.stderr)
    return scores
