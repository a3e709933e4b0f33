"""`ntype-phd calibrate`: learn a config from detections, with or without truth."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ntype_phd_ros.commands import options
from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.atomic import atomic_output
from ntype_phd_ros.formats.config_file import write_config
from ntype_phd_ros.tools.text_table import text_table

if TYPE_CHECKING:
    from ntype_phd_ros.tools.calibration.detection import Cell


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
    from ntype_phd_ros.tools.calibration.start import surveyed, with_types_of_truth

    sources = find_sources(arguments.inputs, arguments.poses, use_truth=not arguments.no_truth)
    files = [path for s in sources for path in (s.detections, s.truth, s.poses)]
    unlabelled = [source.detections for source in sources if source.truth is None]
    has_truth = len(unlabelled) < len(sources)
    if has_truth and unlabelled:
        raise InputError(
            f"{unlabelled[0]} has no truth.csv beside it, but other inputs have: leave it out, "
            "or add --no-truth to learn from the detections of all"
        )
    changes = options.overrides(arguments)
    with (
        atomic_output(arguments.out, [*files, options.config_path(arguments)]) as temporary,
        options.Progress("calibrating") as progress,
    ):
        if arguments.config is None:
            start = Config(surveyed(sources, lambda _: None)).replace(changes)
        else:
            start = options.load_config(arguments)
        recordings = [read_recording(source, start, options.warn) for source in sources]
        if arguments.config is None and "types" not in changes:
            start = with_types_of_truth(start, recordings)
        draft, table = calibrate(recordings, start, progress)
        for key, value in changes.items():
            draft.set(key, value, "given with --set, not learned")
        names = ", ".join(Path(path).resolve().name for path in arguments.inputs)
        basis = "its truth" if has_truth else "the tracker's own confident tracks, with no truth"
        header = f"Written by ntype-phd calibrate from {names}, against {basis}."
        kept = f"Too little data, so these keep their old values: {', '.join(draft.guesses)}."
        if draft.guesses:
            header += f"\n{kept}"
        write_config(temporary, draft.config().to_dict(), draft.comments, header)
    print(f"Detection probabilities, against {basis}:\n{_table(table)}")
    if draft.guesses:
        print(kept)
    print(f"Wrote {arguments.out}")


def _table(cells: list[Cell]) -> str:
    rows = [["Detector", "Type", "Probability", "Standard error", "Hits", "Chances", "Objects"]]
    for cell in cells:
        figures = ["too little data", ""]
        if cell.is_learned:
            figures = [f"{cell.hits / cell.chances:.3f}", f"{cell.error:.3f}"]
        counts = map(str, (cell.hits, cell.chances, cell.objects))
        rows.append([cell.detector, cell.type, *figures, *counts])
    return text_table(rows, labels=2)
