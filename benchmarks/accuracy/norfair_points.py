"""Norfair on several sensors' points, with what a user would add to it.

The points of one instant that lie within `join` of each other become their mean. Its settings were
searched for each set against HOTA itself, by `python -m benchmarks.accuracy SET --tune-norfair`.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import norfair
import numpy as np
from norfair.filter import OptimizedKalmanFilterFactory
from scipy.cluster.hierarchy import fclusterdata

from benchmarks.accuracy.entry import Figure
from benchmarks.accuracy.scoring import Writer
from benchmarks.accuracy.track_files import write_rows
from ntype_phd_ros.formats.csv.read import read_detections
from ntype_phd_ros.formats.csv.tables import rows_by_time


class Settings(NamedTuple):
    join: float
    distance: float
    delay: int = 1
    memory: int = 5
    coast: int = 1
    process_noise: float = 0.1  # beside a measurement noise of 1
    min_score: float = 0.0
    only: str = ""  # the one sensor to use, where Norfair does best with that


TUNED = {
    "two_cars": Settings(2.0, 4.8, delay=2, memory=20, coast=0, process_noise=0.02, min_score=0.3),
    "ferry": Settings(19.2, 24.0, coast=3, only="radar"),
    "room_points": Settings(0.875, 0.64, delay=2, memory=3, coast=0, process_noise=0.5),
    "square_points": Settings(0.2, 1.0, process_noise=2.0),
}


def write(settings: Settings, sequence: Path, out: Path) -> None:
    write_rows(out, ("x", "y"), _rows(settings, sequence))


def _rows(own: Settings, sequence: Path) -> Iterator[list[object]]:
    table = read_detections(sequence / "detections.csv")
    is_heard = np.array([own.only in ("", name) for name in table.detectors])
    is_used = is_heard & ~(table.scores < own.min_score)
    tracker = norfair.Tracker(
        "euclidean",
        own.distance,
        hit_counter_max=own.memory,
        initialization_delay=own.delay,
        pointwise_hit_counter_max=own.memory,
        filter_factory=OptimizedKalmanFilterFactory(R=1.0, Q=own.process_noise),
    )
    instants = (pair for pair in rows_by_time(table.times_ns) if is_heard[pair[1]].any())
    for step, (time_ns, rows) in enumerate(instants):
        points = table.positions[rows][is_used[rows], :2]
        if len(points) > 1:
            labels = fclusterdata(points, own.join, "distance", method="average")
            points = np.array([points[labels == k].mean(axis=0) for k in np.unique(labels)])
        for found in tracker.update([norfair.Detection(p[None], data=step) for p in points]):
            if step - found.last_detection.data <= own.coast:
                yield [time_ns / 1e9, found.id, "object", *found.estimate[0]]


def tune(best: Settings, judge: Callable[[Writer], Figure]) -> Figure:
    """Improve one setting at a time."""
    figure = judge(partial(write, best))
    choices = {
        **{
            key: getattr(best, key) * np.array([0.6, 0.8, 1.25, 1.6])
            for key in ("join", "distance")
        },
        **{"delay": (0, 1, 2), "coast": (0, 1, 3), "memory": (3, 5, 10, 20)},
        **{"process_noise": (0.02, 0.1, 0.5, 2.0), "min_score": (0.2, 0.25, 0.3, 0.35)},
    }
    for key, values in choices.items():
        for trial in (best._replace(**{key: value}) for value in values):
            if trial != best and (tried := judge(partial(write, trial))).value > figure.value:
                best, figure = trial, tried
    print(f"{figure.value:.2f} with {best}", file=sys.stderr)
    return figure
