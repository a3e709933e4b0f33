"""`ntype-phd calibrate`: learn a config from detections, with or without truth."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ntype_phd_ros.commands import options
from ntype_phd_ros.config import Config
from ntype_phd_ros.formats.atomic import atomic_output
from ntype_phd_ros.formats.config_file import write_config
from ntype_phd_ros.tools.text_table import text_table

if TYPE_CHECKING:
    from ntype_phd_ros.tools.calibration.detection import Cell
    from ntype_phd_ros.tools.survey.draft import Draft


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="FOLDER",
        help="a folder with detections.csv, and truth.csv and poses.csv if there are any; "
        "or a detections CSV; or a bag",
    )
    parser.add_argument("--out", required=True, metavar="CONFIG", help="the YAML file to write")
    options.add_config_options(parser, required=False)
    parser.add_argument(
        "--poses", metavar="FILE", help="for one CSV: the detections' frame in the fixed frame"
    )
    parser.add_argument(
        "--no-truth", action="store_true", help="learn from the detections alone, even with truth"
    )


def run(arguments: argparse.Namespace) -> None:
    from ntype_phd_ros.tools.calibration import calibrate
    from ntype_phd_ros.tools.calibration.recording import find_sources, read_recording
    from ntype_phd_ros.tools.calibration.start import (
        surveyed,
        with_types_of_truth,
        without_score_floors,
    )

    sources = find_sources(arguments.inputs, arguments.poses, use_truth=not arguments.no_truth)
    files = [path for s in sources for path in (s.detections, s.truth, s.poses)]
    changes = options.overrides(arguments)
    with (
        atomic_output(arguments.out, [*files, options.config_path(arguments)]) as temporary,
        options.Progress("calibrating") as progress,
    ):
        is_given = arguments.config is not None
        given = options.load_config(arguments) if is_given else surveyed(sources).replace(changes)
        start = without_score_floors(given).replace(changes)
        recordings = [read_recording(source, start, options.warn) for source in sources]
        if not is_given and "types" not in changes:
            start = with_types_of_truth(start, recordings)
        draft, table = calibrate(recordings, start, changes, progress)
        names = ", ".join(Path(path).resolve().name for path in arguments.inputs)
        basis = "the truth" if sources[0].truth else "the tracker's own confident tracks"
        notes = _notes(draft, given, start)
        header = "\n".join(
            [f"Written by ntype-phd calibrate from {names}, against {basis}.", *notes]
        )
        write_config(temporary, draft.config().to_dict(), draft.comments, header)
    print(f"Detection probabilities, against {basis}:", _table(table), *notes, sep="\n")
    print(f"Wrote {arguments.out}")


def _notes(draft: Draft, given: Config, start: Config) -> list[str]:
    notes = []
    if draft.guesses:
        notes.append(
            f"Too little data, so these keep their old values: {', '.join(draft.guesses)}."
        )
    if lifted := [
        n for n in start.detectors if start.detector[n].min_score != given.detector[n].min_score
    ]:
        notes.append(
            f"min_score is lifted for {', '.join(lifted)}, as the filter weighs low scores "
            "itself. To keep a floor, give it with --set."
        )
    return notes


def _table(cells: list[Cell]) -> str:
    rows = [["Detector", "Type", "Probability", "Standard error", "Hits", "Chances", "Objects"]]
    for cell in cells:
        figures = ["too little data", ""]
        if cell.is_learned:
            figures = [f"{cell.hits / cell.chances:.3f}", f"{cell.error:.3f}"]
        counts = map(str, (cell.hits, cell.chances, cell.objects))
        rows.append([cell.detector, cell.type, *figures, *counts])
    return text_table(rows, labels=2)
