"""`ntype-phd evaluate`: score tracks against truth, as tables or as JSON."""

from __future__ import annotations

import argparse
import json
import math
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ntype_phd_ros.commands import options
from ntype_phd_ros.commands.scoring_options import (
    DEFAULT_GATE,
    add_scoring_options,
    distance_options,
    titled,
)
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.text_table import text_table

if TYPE_CHECKING:
    from ntype_phd_ros.scoring import Comparison

Report = dict[str, Any]

_HOTA_TITLES = {"hota": "HOTA", "deta": "DetA", "assa": "AssA"}
_TITLES = {
    "mota": "MOTA",
    "idf1": "IDF1",
    "matched": "Matched",
    "missed": "Missed",
    "false": "False",
    "id_switches": "Id switches",
    "mean_distance": "Mean distance of a match",
    "type_accuracy": "Type accuracy",
    "ospa": "OSPA",
    "typed_ospa": "Typed OSPA",
    "gospa": "GOSPA",
    "gospa_localisation": "GOSPA: localisation",
    "gospa_missed": "GOSPA: missed",
    "gospa_false": "GOSPA: false",
    "mean_true_objects": "True objects at an instant",
    "mean_tracks": "Tracks at an instant",
    "count_error": "Count error",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "tracks",
        nargs="+",
        metavar="TRACKS",
        help="a tracks CSV, a bag of tracks, or MOT or KITTI results; several go side by side",
    )
    parser.add_argument(
        "truth", metavar="TRUTH", help="a truth CSV (time,id,type,x,y), or MOT or KITTI labels"
    )
    parser.add_argument(
        "--iou", action="store_true", help="match by the overlap of boxes, in place of --gate"
    )
    parser.add_argument(
        "--types", nargs="+", metavar="NAME", help="score only tracks and truth of these types"
    )
    parser.add_argument(
        "--rate",
        type=float,
        metavar="HZ",
        help="the frame rate of files that count in frames, where no seqinfo.ini gives it "
        "(default for a MOT file: that of the other files)",
    )
    parser.add_argument(
        "--errors", metavar="FILE", help="write each id switch, miss and false track to this CSV"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the tables")
    add_scoring_options(parser)
    options.add_force_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from ntype_phd_ros.scoring.advice import advice
    from ntype_phd_ros.scoring.errors import write_errors

    inputs = [*arguments.tracks, arguments.truth, arguments.poses]
    output = (
        nullcontext() if arguments.errors is None else options.output(arguments, "errors", inputs)
    )
    files = titled(arguments.tracks)
    with output as path:
        comparisons = _compare(files, arguments)
        reports = {title: _report(one, arguments) for title, one in comparisons.items()}
        if path:
            write_errors(Path(path), comparisons)
    doubts = {
        title: advice(one, arguments.gate != DEFAULT_GATE) for title, one in comparisons.items()
    }
    if arguments.json:
        items = [
            {"tracks": files[title], **report, "notes": report["notes"] + doubts[title]}
            for title, report in reports.items()
        ]
        # JSON has no NaN.
        print(json.dumps(_with_nulls(items if len(arguments.tracks) > 1 else items[0]), indent=2))
    else:
        print(_as_text(reports), flush=True)
    for sentence in _merged(doubts):
        options.warn(sentence)
    if len({frozenset(report["by_type"]) for report in reports.values()}) > 1:
        options.warn("the files are scored on different types: to compare them, give --types")
    if arguments.iou and arguments.gate != DEFAULT_GATE:
        options.warn("--gate is not used, as --iou matches by overlap")


def _compare(files: dict[str, str], arguments: argparse.Namespace) -> dict[str, Comparison]:
    from ntype_phd_ros.scoring import compare
    from ntype_phd_ros.scoring.sources import load_together

    tables, truth = load_together(
        list(files.values()), arguments.truth, arguments.poses, arguments.rate, arguments.iou
    )
    assert truth is not None
    choices = {name: getattr(arguments, name) for name in ("gate", "ignore", "iou", "types")}
    comparisons = {}
    for (title, file), tracks in zip(files.items(), tables, strict=True):
        try:
            comparisons[title] = compare(tracks, truth, **choices)
        except InputError as error:
            raise InputError(f"{file} against {arguments.truth}: {error}") from None
        if len(comparisons[title].times) == 0:
            raise InputError(f"there is nothing to score in {file} and {arguments.truth}")
    return comparisons


def _report(comparison: Comparison, arguments: argparse.Namespace) -> Report:
    distances = distance_options(arguments)
    gospa, counts = comparison.gospa(**distances), comparison.cardinality()
    over_time = {
        "ospa": comparison.ospa(**distances),
        "typed_ospa": comparison.ospa(**distances, typed=True),
        "gospa": gospa.total,
        "gospa_localisation": gospa.localisation,
        "gospa_missed": gospa.missed,
        "gospa_false": gospa.false,
        "mean_true_objects": counts.truth,
        "mean_tracks": counts.tracks,
        "count_error": abs(counts.tracks - counts.truth),
    }
    clear, hota = comparison.clear_mot(), comparison.hota()
    any_type = comparison.hota(typed=False) if len(clear.confusion) > 1 else hota
    return {
        "instants": len(comparison.times),
        **distances,
        "gate": None if arguments.iou else arguments.gate,
        **hota._asdict(),
        "any_type": {key: getattr(any_type, key) for key in _HOTA_TITLES},
        **{name: float(values.mean()) for name, values in over_time.items()},
        "idf1": comparison.idf1(),
        **clear._asdict(),
        "notes": comparison.notes,
    }


def _with_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_with_nulls, value))
    return None if isinstance(value, float) and math.isnan(value) else value


def _as_text(reports: dict[str, Report]) -> str:
    first, alone = next(iter(reports.values())), len(reports) == 1
    instants = dict.fromkeys(str(report["instants"]) for report in reports.values())
    matches = "by IoU" if first["gate"] is None else f"within {first['gate']:g}"
    parts = [
        f"{' or '.join(instants)} instants. OSPA and GOSPA: order {first['order']:g}, cut-off "
        f"{first['cutoff']:g}, over {', '.join(first['columns'])}. Matches: {matches}.",
        text_table(
            [["Measure", *(["Value"] if alone else reports)], *_rows(list(reports.values()))]
        ),
    ]
    for title, report in reports.items():
        confusion = report["confusion"]
        if alone or len(confusion) > 1:
            header = "True type, reported as" + ("" if alone else f" ({title})")
            rows = [[kind, *map(str, row.values())] for kind, row in confusion.items()]
            parts.append(text_table([[header, *confusion], *rows]))
    parts.append("\n".join(_merged({title: report["notes"] for title, report in reports.items()})))
    return "\n\n".join(filter(None, parts))


def _rows(reports: list[Report]) -> list[list[str]]:
    def rows(titles: dict[str, str], ending: str, scores: list[Report]) -> list[list[str]]:
        return [
            [title + ending, *(_shown(one.get(key, math.nan)) for one in scores)]
            for key, title in titles.items()
        ]

    table = rows(_HOTA_TITLES, "", reports)
    if any(len(report["confusion"]) > 1 for report in reports):
        for kind in dict.fromkeys(kind for report in reports for kind in report["by_type"]):
            table += rows(_HOTA_TITLES, f": {kind}", [r["by_type"].get(kind, {}) for r in reports])
        table += rows(_HOTA_TITLES, ", any type", [report["any_type"] for report in reports])
    return table + rows(_TITLES, "", reports)


def _shown(value: float) -> str:
    return str(value) if isinstance(value, int) else "-" if math.isnan(value) else f"{value:.3f}"


def _merged(sentences: dict[str, list[str]]) -> list[str]:
    """Say once what holds for every file, and the rest under each file's title."""
    lines = (
        sentence if all(sentence in each for each in sentences.values()) else f"{title}: {sentence}"
        for title, own in sentences.items()
        for sentence in own
    )
    return list(dict.fromkeys(lines))
