"""A `camera` step and a `BoxTracker` frame on MOT17 against BoT-SORT's, as on the scoreboard.

BoT-SORT's time includes making its `Detections`, and `BoxTracker`'s the checks of its input.
"""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.accuracy.footage import Frame, camera_of, frames_of
from benchmarks.accuracy.image_peers import PEERS
from benchmarks.accuracy.scoring import sequences
from benchmarks.data import data_set
from benchmarks.recorded import Frames, track
from benchmarks.table import Row, best_times, milliseconds, print_table
from ntype_phd_ros import BoxTracker, Config
from ntype_phd_ros.offline import track_input

BOTSORT = PEERS["BoT-SORT"]


def run_botsort(frames: list[Frame], rate: float) -> None:
    update = BOTSORT.start(rate)
    for frame in frames:
        update(frame.boxes["person"])


def scans_of(config: Config, sequence: Path) -> Frames:
    """Return the scans that `ntype-phd track` hands to the filter."""
    run = track_input(config, sequence / "detections.csv", scans_only=True)
    return [(step.stamp_ns / 1e9, list(step.scans)) for step in run]


def run_box_tracker(frames: list[Frame], rate: float) -> None:
    tracker, people = BoxTracker(rate), np.zeros(1000)
    for frame in frames:
        corners, scores = frame.boxes["person"]
        tracker.update(corners, scores, people[: len(scores)])


def rows() -> list[Row]:
    times, steps = np.zeros(3), 0
    for sequence in sequences(data_set("images/mot17")):
        rate, frames = camera_of(sequence).rate, frames_of(sequence, BOTSORT.min_score)
        config = Config.load("camera", {"rate": rate})
        times += best_times(
            partial(track, config, scans_of(config, sequence)),
            partial(run_box_tracker, frames, rate),
            partial(run_botsort, frames, rate),
            repeats=5,
        )
        steps += len(frames)
    *ours, theirs = times / steps
    return [
        Row(
            f"{name} on MOT17, against BoT-SORT",
            milliseconds(own),
            milliseconds(theirs),
            f"{own / theirs:.2f} times its time",
        )
        for name, own in zip(("`camera` step", "`BoxTracker` frame"), ours, strict=True)
    ]


if __name__ == "__main__":
    print_table(rows())
