"""The paper's figures: one run from above, count and OSPA over time, OSPA against confusion."""

from pathlib import Path

import numpy as np

from ntype_phd_ros.plots import save_trajectories
from ntype_phd_ros.plots.curves import Chart, Curve, save_charts
from ntype_phd_ros.reproduce.experiment import Experiment, Outcome, grouped, mean_and_margin
from ntype_phd_ros.reproduce.tables import MEASURES
from ntype_phd_ros.simulation.scenario import truth_table

_PAPERS_EXAMPLE = 4, 0.6  # the number of types and the confusion that its figures show


def save_figures(folder: Path, experiment: Experiment, outcomes: list[Outcome]) -> None:
    groups = grouped(outcomes)
    types = min(experiment.type_counts, key=lambda count: abs(count - _PAPERS_EXAMPLE[0]))
    confusion = min(experiment.confusions, key=lambda level: abs(level - _PAPERS_EXAMPLE[1]))
    case = f"N = {types}, confusion {confusion:g}"

    scenario = experiment.scenario(types, confusion, experiment.seeds[0])
    frames = list(scenario.frames())
    tracks = {f"{name}, {case}": t for name, t in experiment.track(scenario, frames).items()}
    save_trajectories(folder / "trajectories.png", tracks, truth_table(frames))

    by_filter = {name: groups[types, confusion, name] for name in experiment.filters}
    save_charts(folder / "over_time.png", _over_time(by_filter, case))

    def against_confusion(count: int, measure: str) -> Chart:
        curves = {}
        for name in experiment.filters:
            points = [
                (level, *mean_and_margin(groups[count, level, name], measure))
                for level in experiment.confusions
            ]
            curves[name] = Curve(*np.transpose(points))
        return Chart("confusion", f"{MEASURES[measure]} (m)", curves, title=f"N = {count}")

    rows = [
        [against_confusion(count, measure) for count in experiment.type_counts]
        for measure in ("ospa_as_published", "position_ospa", "typed_position_ospa")
    ]
    save_charts(folder / "against_confusion.png", rows)


def _over_time(by_filter: dict[str, list[Outcome]], case: str) -> list[list[Chart]]:
    counts, errors = {}, {}
    for name, runs in by_filter.items():
        times = runs[0].times
        counts[name] = Curve(times, np.mean([run.track_counts for run in runs], axis=0))
        errors[name] = Curve(times, np.mean([run.ospa_as_published for run in runs], axis=0))
    truth = Curve(times, runs[0].true_counts.astype(float))
    return [
        [Chart("time (s)", "targets", counts, truth, f"{case}: mean of {len(runs)} runs")],
        [Chart("time (s)", "OSPA as published (m)", errors)],
    ]
