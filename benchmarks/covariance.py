"""How often the truth is inside a track's 95% ellipse: `python -m benchmarks.covariance`.

Tracks are paired with labels within a gate, so a track that has lost its object does not count.
NEES is the normalised estimation error squared, e' inv(P) e, of the position. Its mean should be 2.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import chi2

from benchmarks.accuracy import nuscenes
from benchmarks.accuracy.drives import drives, track
from ntype_phd_ros import Config, Tracks
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.learning.calibration.recording import XY, Recording
from ntype_phd_ros.scoring.sets import nearest_pairs

GATE = 2.0  # m


def nees(tracks: Tracks, truth: Floats) -> Floats:
    found, real = nearest_pairs(cdist(tracks.positions[:, XY], truth), GATE)
    errors = tracks.positions[found, XY] - truth[real]
    weighted = np.linalg.solve(tracks.covariances[found, XY, XY], errors[..., None])[..., 0]
    return (errors * weighted).sum(axis=1)


def of_recordings(config: Config, recordings: Iterable[Recording]) -> Iterator[Floats]:
    for recording in recordings:
        truth = recording.objects
        for step, tracks in enumerate(track(config, recording)):
            yield nees(tracks, truth.boxes[truth.steps == step, XY])


def main() -> None:
    print("| Data | Inside the 95% ellipse | Mean NEES | Median NEES |\n|---|--:|--:|--:|")
    for name, recordings in (("kitti", drives(with_truth=True)), ("nuscenes", nuscenes.scenes())):
        found = np.concatenate(list(of_recordings(Config.load(name), recordings.values())))
        inside = np.mean(found < chi2.ppf(0.95, 2))
        print(
            f"| {name} | {inside:.1%} | {found.mean():.2f} | {np.median(found):.2f} |", flush=True
        )


if __name__ == "__main__":
    main()
