"""Are the published probabilities honest? `python -m benchmarks.reliability PICTURE.png`

Tracks count from an existence of 0.03 up, with no rivals. The mean gap is the distance from the
diagonal, weighted by the tracks in each bin. In the simulations a doubtful track's existence is too
high, because `quad` expects four times the real number of births, to confirm them sooner.
"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.accuracy import kitti_folds, nuscenes
from benchmarks.accuracy.drives import drives, track
from ntype_phd_ros import Config, Tracker, Tracks
from ntype_phd_ros.learning.calibration.recording import Recording
from ntype_phd_ros.scoring.sets import nearest_pairs
from ntype_phd_ros.simulation.scenario import Scenario

RUNS = 20
EDGES = np.array([0.0, 0.1, 0.3, 0.45, 0.6, 0.8, 0.95, 1.0 + 1e-9])
SHOW_ALL = {"extraction_threshold": 0.03}
# Tracks, and the truth's positions and types at that time.
Instant = tuple[Tracks, np.ndarray, list[str]]


class Outcomes(NamedTuple):
    stated: np.ndarray
    came_true: np.ndarray


def outcomes(instants: Iterable[Instant], gate: float) -> dict[str, Outcomes]:
    """Pair each track's existence, and its likeliest type's probability, with what was so."""
    existence, types = [], []
    for tracks, positions, names in instants:
        matches = dict(
            zip(*nearest_pairs(cdist(tracks.positions[:, :2], positions), gate), strict=True)
        )
        for row, name in enumerate(tracks.types):
            true_name = names[matches[row]] if row in matches else None
            if true_name is None or true_name in tracks.type_names:
                existence.append((tracks.existence[row], true_name is not None))
            if true_name in tracks.type_names:
                types.append((tracks.type_probabilities[row].max(), name == true_name))
    return {"type": Outcomes(*np.transpose(types)), "existence": Outcomes(*np.transpose(existence))}


def simulated_outcomes(confusion: float, runs: int) -> dict[str, Outcomes]:
    def instants() -> Iterator[Instant]:
        for seed in range(runs):
            scenario = Scenario(confusion=confusion, seed=seed)
            tracker = Tracker(scenario.config("fused").replace(SHOW_ALL))
            for frame in scenario.frames():
                tracks = tracker.update(frame.time_ns / 1e9, frame.scans)
                yield tracks, frame.states[:, :2], list(frame.types)

    return outcomes(instants(), gate=50.0)


def held_out_outcomes(
    configs: dict[str, Config], recordings: dict[str, Recording], gate: float
) -> dict[str, Outcomes]:
    """Each sequence is tracked with a config that was calibrated on others."""

    def instants() -> Iterator[Instant]:
        for name, drive in recordings.items():
            truth, config = drive.objects, configs[name].replace(SHOW_ALL, publish_rivals=False)
            for step, tracks in enumerate(track(config, drive)):
                rows = truth.steps == step
                yield tracks, truth.boxes[rows, :2], [truth.types[i] for i in truth.ids[rows]]

    return outcomes(instants(), gate)


def binned(found: Outcomes) -> np.ndarray:
    """Return the mean stated probability, the share that came true and the count, for each bin."""
    bins = EDGES.searchsorted(found.stated, side="right")
    means = [(*np.mean(found, axis=1, where=bins == k), (bins == k).sum()) for k in np.unique(bins)]
    return np.transpose(means)


def calibration_error(found: Outcomes) -> float:
    stated, came_true, counts = binned(found)
    return float(np.average(np.abs(stated - came_true), weights=counts))


def draw(path: Path, results: dict[str, dict[str, Outcomes]]) -> None:
    from ntype_phd_ros.plots.style import picture, series_style

    with picture(path, 9, 4.6) as figure:
        panels = figure.subplots(1, 2)
        for axes, what in zip(panels, ("type", "existence"), strict=True):
            axes.plot([0, 1], [0, 1], color="0.7", linewidth=1)
            for number, (label, found) in enumerate(results.items()):
                stated, came_true, counts = binned(found[what])
                shown = counts >= 50
                axes.plot(
                    stated[shown], came_true[shown], marker="o", label=label, **series_style(number)
                )
            axes.set(title=what.capitalize(), xlabel="Published probability", aspect="equal")
        panels[0].set_ylabel("Share that was right")
        panels[0].legend(loc="upper left")
        figure.tight_layout()


def main() -> None:
    results = {f"Simulated, confusion {c}": simulated_outcomes(c, RUNS) for c in (0.3, 0.6, 0.9)}
    kitti = kitti_folds.held_out_configs({}), drives(with_truth=True)
    results["KITTI, cross-validated"] = held_out_outcomes(*kitti, gate=1.5)
    scenes = nuscenes.held_out_configs({}), nuscenes.scenes()
    results["nuScenes, cross-validated"] = held_out_outcomes(*scenes, gate=2.0)
    print("| Data | Type: stated | Type: right | Type: mean gap | Existence: mean gap |")
    print("|---|---:|---:|---:|---:|")
    for label, found in results.items():
        figures = *np.mean(found["type"], axis=1), *map(calibration_error, found.values())
        print(f"| {label} | " + " | ".join(f"{figure:.3f}" for figure in figures) + " |")
    if len(sys.argv) > 1:
        draw(Path(sys.argv[1]), results)


if __name__ == "__main__":
    main()
