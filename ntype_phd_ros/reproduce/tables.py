"""The experiment's results as Markdown, and every run's scores as CSV."""

import csv
import math
from pathlib import Path

from ntype_phd_ros.formats.text_table import text_table
from ntype_phd_ros.reproduce.experiment import Experiment, Outcome, grouped, mean_and_margin

MEASURES = {
    "ospa_as_published": "OSPA as published",
    "position_ospa": "Position OSPA",
    "typed_position_ospa": "Typed position OSPA",
    "count_error": "Count error",
    "id_switches": "Id switches",
}


def summary(experiment: Experiment, outcomes: list[Outcome]) -> str:
    """Return one table for each number of types."""
    seeds = experiment.seeds
    parts = [
        f"Means over {len(seeds)} runs (seeds {seeds[0]} to {seeds[-1]}) with 95% confidence "
        f"intervals; {experiment.clutter:.3g} false detections a scan. OSPA is in metres."
    ]
    for types in experiment.type_counts:
        rows = [
            [f"{confusion:g}", name, *(_cell(runs, measure) for measure in MEASURES)]
            for (count, confusion, name), runs in grouped(outcomes).items()
            if count == types
        ]
        header = ["Confusion", "Filter", *MEASURES.values()]
        parts += [f"N = {types}", text_table([header, *rows], labels=2)]
    return "\n\n".join(parts)


def write_runs(path: Path, outcomes: list[Outcome]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["types", "confusion", "seed", "filter", *MEASURES])
        for run in outcomes:
            case = run.scenario.types, run.scenario.confusion, run.scenario.seed, run.filter
            writer.writerow([*case, *(f"{run.scores[measure]:.6g}" for measure in MEASURES)])


def _cell(runs: list[Outcome], measure: str) -> str:
    mean, margin = mean_and_margin(runs, measure)
    return f"{mean:.2f}" if math.isnan(margin) else f"{mean:.2f} ± {margin:.2f}"
