"""`ntype-phd calibrate`: learn a config from detections, with or without truth."""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ntype_phd_ros.commands import options
from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.configs.tidy import tidied

if TYPE_CHECKING:
    from ntype_phd_ros.learning.calibration.recording import Recording, Source


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a folder with detections.csv, and truth.csv and poses.csv if there are any; "
        "or a MOTChallenge sequence's folder; or a file of detections; or a bag",
    )
    parser.add_argument("--out", required=True, metavar="CONFIG", help="the YAML file to write")
    options.add_config_options(parser, required=False)
    parser.add_argument(
        "--poses", metavar="FILE", help="for one CSV: the detections' frame in the fixed frame"
    )
    truth = parser.add_mutually_exclusive_group()
    truth.add_argument(
        "--truth",
        metavar="FILE",
        help="for one input: its truth, in the fixed frame or in that of the detections",
    )
    truth.add_argument(
        "--no-truth", action="store_true", help="learn from the detections alone, even with truth"
    )
    parser.add_argument(
        "--report",
        metavar="FILE",
        help="draw the confusion table, the score curves and the noise (.png, .svg, .pdf)",
    )
    options.add_force_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from ntype_phd_ros.learning.calibration import calibrate, summary
    from ntype_phd_ros.learning.calibration.cameras import without_cameras
    from ntype_phd_ros.learning.calibration.recording import find_sources

    sources = find_sources(
        arguments.inputs, arguments.poses, not arguments.no_truth, arguments.truth
    )
    inputs = [path for s in sources for path in (s.detections, s.truth, s.poses)]
    changes = options.overrides(arguments)
    with ExitStack() as outputs:
        temporary = outputs.enter_context(options.output(arguments, "out", inputs))
        if arguments.report:
            from ntype_phd_ros.learning.calibration import report  # This needs Matplotlib.

            picture = outputs.enter_context(options.output(arguments, "report", inputs))
            report.check_drawable(picture)
        start, recordings = _read(arguments, sources)
        if start.cameras_alone:
            _calibrate_cameras(arguments, recordings, start, temporary)
            return
        with options.Progress("calibrating") as progress:
            calibration = calibrate(recordings, start, changes, progress)
        draft, verdict, evidence = calibration.draft, calibration.verdict, calibration.evidence
        names = ", ".join(Path(path).resolve().name for path in arguments.inputs)
        basis = "the truth" if evidence.has_truth else "the tracker's own confident tracks"
        notes = list(summary.notes(calibration, start))
        header = f"Written by ntype-phd calibrate from {names}, against {basis}."
        values, comments = tidied(draft.config().to_dict(), draft.comments, keep=changes)
        write_config(temporary, values, comments, "\n".join([header, *notes]))
        if arguments.report:
            report.draw_report(picture, evidence, *map(without_cameras, (start, draft.config())))

    print(
        f"Detection probabilities, against {basis}:", summary.confusion_table(calibration), sep="\n"
    )
    if verdict:
        print("", summary.before_and_after(verdict, evidence.has_truth), sep="\n")
    if lessons := [f"- {lesson}" for lesson in summary.lessons(calibration)]:
        print("", "Learned:", *lessons, sep="\n")
    print(
        "",
        *notes,
        f"Wrote {' and '.join(filter(None, (arguments.out, arguments.report)))}",
        sep="\n",
    )


def _calibrate_cameras(
    arguments: argparse.Namespace, recordings: list[Recording], start: Config, path: Path
) -> None:
    from ntype_phd_ros.learning.rig_calibration import calibrate_rig

    if arguments.report:
        raise InputError("--report has nothing to draw for cameras alone: leave it out")
    changes = options.overrides(arguments)
    draft = calibrate_rig(recordings, start, changes)
    values, comments = tidied(draft.config().to_dict(), draft.comments, keep=changes)
    write_config(
        path, values, comments, "\n".join(["Written by ntype-phd calibrate.", *draft.guesses])
    )
    print(*draft.guesses, f"Wrote {arguments.out}", sep="\n")


def _read(arguments: argparse.Namespace, sources: list[Source]) -> tuple[Config, list[Recording]]:
    """Return the config to start from, and the recordings as it reads them."""
    from ntype_phd_ros.learning.calibration.fit import without_floors
    from ntype_phd_ros.learning.calibration.start import check_types, surveyed, with_types_of_truth

    changes, is_given = options.overrides(arguments), arguments.config is not None
    start = options.load_config(arguments) if is_given else surveyed(sources).replace(changes)
    recordings = []
    if sources[0].truth:
        reader = Config({**without_floors(start.to_dict()), **changes})
        recordings = [r for r in _recordings(sources, reader) if r.objects]
    if not recordings:  # There is no truth, or none that can be used.
        if sources[0].truth:
            options.warn("learning from the detections alone, as with --no-truth")
        return start, _recordings([replace(source, truth=None) for source in sources], start)
    if not (is_given or "types" in changes or start.cameras_alone):
        start = with_types_of_truth(start, recordings)
    check_types(start, recordings)
    return start, recordings


def _recordings(sources: list[Source], config: Config) -> list[Recording]:
    from ntype_phd_ros.learning.calibration.recording import read_recordings

    recordings = []
    with options.Progress("reading") as progress:
        for done, source in enumerate(sources):

            def advance(share: float, done: int = done) -> None:
                progress(done + share, len(sources))

            recordings += read_recordings(source, config, options.warn, advance)
    return recordings
