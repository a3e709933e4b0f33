"""`ntype-phd evaluate`: score tracks against truth, as a table or as JSON."""

from __future__ import annotations

import argparse
import json
import math
from typing import TYPE_CHECKING, Any

from ntype_phd_ros.commands.scoring_options import add_scoring_options, distance_options
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.text_table import text_table

if TYPE_CHECKING:
    from ntype_phd_ros.scoring import Comparison

_TITLES = {
    "ospa": "OSPA",
    "typed_ospa": "Typed OSPA",
    "gospa": "GOSPA",
    "gospa_localisation": "GOSPA: localisation",
    "gospa_missed": "GOSPA: missed",
    "gospa_false": "GOSPA: false",
    "mean_true_objects": "True objects at an instant",
    "mean_tracks": "Tracks at an instant",
    "count_error": "Count error",
    "matched": "Matched",
    "missed": "Missed",
    "false": "False",
    "id_switches": "Id switches",
    "mota": "MOTA",
    "idf1": "IDF1",
    "mean_distance": "Mean distance of a match",
    "type_accuracy": "Type accuracy",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tracks", metavar="TRACKS", help="a tracks CSV, or MOT or KITTI results")
    parser.add_argument(
        "truth", metavar="TRUTH", help="a truth CSV (time,id,type,x,y), or MOT or KITTI labels"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the tables")
    add_scoring_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from ntype_phd_ros.scoring import compare
    from ntype_phd_ros.scoring.advice import advice
    from ntype_phd_ros.scoring.sources import load_pair

    tracks, truth = load_pair(arguments.tracks, arguments.truth, None)
    comparison = compare(
        tracks, truth, gate=arguments.gate, ignore=arguments.ignore, poses=arguments.poses
    )
    if len(comparison.times) == 0:
        raise InputError(f"there is nothing to score in {arguments.tracks} and {arguments.truth}")
    options = distance_options(arguments)
    report = {"instants": len(comparison.times), **options, "gate": arguments.gate}
    report |= _scores(comparison, options)
    report["notes"] = comparison.notes + advice(comparison, truth, arguments.gate)
    if arguments.json:
        # JSON has no NaN.
        print(json.dumps({k: None if _undefined(v) else v for k, v in report.items()}, indent=2))
    else:
        print(_as_text(report))


def _scores(comparison: Comparison, options: dict[str, Any]) -> dict[str, Any]:
    gospa, counts = comparison.gospa(**options), comparison.cardinality()
    over_time = {
        "ospa": comparison.ospa(**options),
        "typed_ospa": comparison.ospa(**options, typed=True),
        "gospa": gospa.total,
        "gospa_localisation": gospa.localisation,
        "gospa_missed": gospa.missed,
        "gospa_false": gospa.false,
        "mean_true_objects": counts.truth,
        "mean_tracks": counts.tracks,
        "count_error": abs(counts.tracks - counts.truth),
    }
    means = {name: float(values.mean()) for name, values in over_time.items()}
    return {**means, "idf1": comparison.idf1(), **comparison.clear_mot()._asdict()}


def _undefined(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _as_text(report: dict[str, Any]) -> str:
    def shown(value: float) -> str:
        return (
            "-" if _undefined(value) else str(value) if isinstance(value, int) else f"{value:.3f}"
        )

    scores = [[title, shown(report[key])] for key, title in _TITLES.items()]
    confusion = [[kind, *map(str, row.values())] for kind, row in report["confusion"].items()]
    parts = [
        f"{report['instants']} instants. OSPA and GOSPA: order {report['order']:g}, cut-off "
        f"{report['cutoff']:g}, over {', '.join(report['columns'])}. "
        f"Matches: within {report['gate']:g}.",
        text_table([["Measure", "Value"], *scores]),
        text_table([["True type, reported as", *report["confusion"]], *confusion]),
        "\n".join(report["notes"]),
    ]
    return "\n\n".join(filter(None, parts))
