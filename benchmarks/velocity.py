"""How far the published velocities are from the labels' own: `python -m benchmarks.velocity`.

A label's velocity is its motion over the surrounding second, in the fixed frame. Below 0.5 m/s it
stands. The modes of motion do not pay by this measure on KITTI, where the drift of visual odometry
gives parked cars' labels a speed.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.accuracy import nuscenes
from benchmarks.accuracy.drives import drives, track
from ntype_phd_ros import Config
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.learning.calibration.recording import XY, Recording
from ntype_phd_ros.scoring.sets import nearest_pairs

SPAN = 1.0  # seconds, centred on the row, over which a label's velocity is taken
STANDING = 0.5  # m/s
GATE = 1.5  # m


def errors(config: Config, recording: Recording) -> Iterator[Floats]:
    """Yield for each step the speed of each label that has a track, and the track's error."""
    truth, half = recording.objects, round(SPAN * config.rate / 2)
    rows = np.arange(half, len(truth.ids) - half)
    before, after = rows - half, rows + half
    is_whole = truth.ids[before] == truth.ids[after]
    is_whole &= truth.steps[after] - truth.steps[before] == 2 * half
    velocities = (truth.boxes[after, XY] - truth.boxes[before, XY])[is_whole] / SPAN
    steps, places = truth.steps[rows[is_whole]], truth.boxes[rows[is_whole], XY]
    for step, tracks in enumerate(track(config, recording)):
        found, real = nearest_pairs(cdist(tracks.positions[:, XY], places[steps == step]), GATE)
        true = velocities[steps == step][real]
        yield np.linalg.norm([true, tracks.velocities[found] - true], axis=2)


def main() -> None:
    print("| Data | Motion | Standing: mean, median | Moving: mean, median |\n|---|---|---:|---:|")
    for name, recordings in (("kitti", drives(with_truth=True)), ("nuscenes", nuscenes.scenes())):
        shipped = Config.load(name)
        free = shipped.replace({f"type.{kind}.motion": "free" for kind in shipped.types})
        for label, config in (("As shipped", shipped), ("`free` for all types", free)):
            speeds, misses = np.hstack([e for r in recordings.values() for e in errors(config, r)])
            parts = misses[speeds < STANDING], misses[speeds >= STANDING]
            cells = " | ".join(f"{part.mean():.3f}, {np.median(part):.3f}" for part in parts)
            print(f"| {name} | {label} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
