"""A `camera` step on MOT17 against BoT-SORT's, each as it is on the scoreboard.

BoT-SORT's time includes making its `Detections`.
"""

from functools import partial
from pathlib import Path

from benchmarks.accuracy.footage import Frame, camera_of, frames_of
from benchmarks.accuracy.image_peers import PEERS
from benchmarks.accuracy.scoring import sequences
from benchmarks.data import data_set
from benchmarks.recorded import Frames, track
from benchmarks.table import Row, best_times, milliseconds, print_table
from ntype_phd_ros import Config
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


def rows() -> list[Row]:
    ours, theirs, steps = 0.0, 0.0, 0
    for sequence in sequences(data_set("images/mot17")):
        rate, frames = camera_of(sequence).rate, frames_of(sequence, BOTSORT.min_score)
        config = Config.load("camera", {"rate": rate})
        times = best_times(
            partial(track, config, scans_of(config, sequence)),
            partial(run_botsort, frames, rate),
            repeats=3,
        )
        ours, theirs, steps = ours + times[0], theirs + times[1], steps + len(frames)
    return [
        Row(
            "`camera` step on MOT17, against BoT-SORT",
            milliseconds(ours / steps),
            milliseconds(theirs / steps),
            f"{ours / theirs:.2f} times its time",
        )
    ]


if __name__ == "__main__":
    print_table(rows())
