"""`ntype-phd init`: a first, commented config for a bag or a detections CSV."""

import argparse
import shlex
from pathlib import Path

from ntype_phd_ros.commands import options
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.configs.tidy import tidied
from ntype_phd_ros.formats.text_table import text_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="BAG_OR_CSV", help="a bag, or detections: a CSV, MOTChallenge's or KITTI's"
    )
    parser.add_argument("--out", required=True, metavar="CONFIG", help="the YAML file to write")
    parser.add_argument(
        "--poses", metavar="FILE", help="for a CSV: the detections' frame in the fixed frame"
    )
    parser.add_argument(
        "--topic",
        action="append",
        default=[],
        help="for a bag: use this detection topic; may be repeated (default: all that fit)",
    )
    parser.add_argument(
        "--type",
        metavar="NAME",
        help="all detectors without classes see this one type (default: find out which do)",
    )
    parser.add_argument(
        "--ground",
        action="store_true",
        help="for a bag with one calibrated camera: track in metres on the ground at z = 0, as "
        "two or more do unasked",
    )
    parser.add_argument(
        "--rate",
        type=float,
        metavar="HZ",
        help="the frame rate of a file that counts in frames (default: 30, or seqinfo.ini's, or "
        "KITTI's 10)",
    )
    options.add_force_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from ntype_phd_ros.learning.survey import survey

    with (
        options.output(arguments, "out", [arguments.input, arguments.poses]) as temporary,
        options.Progress("reading") as progress,
    ):
        given = arguments.input, arguments.poses, arguments.topic
        draft = survey(
            *given, options.warn, progress, arguments.type, arguments.ground, arguments.rate
        )
        guesses = "\n".join(f"- {guess}" for guess in draft.guesses)
        header = (
            f"Written by ntype-phd init from {Path(arguments.input).name}. It guessed:\n{guesses}\n"
            "ntype-phd calibrate learns a better model from the same data."
        )
        # A detector that the user leaves alone on its topic must not take the others' classes.
        classes = {key for key in draft.values if key.endswith(".classes")}
        write_config(temporary, *tidied(draft.values, draft.comments, keep=classes), header)
    print(text_table(draft.overview, labels=len(draft.overview[0]) - 3))
    print(f"\nGuessed:\n{guesses}\n\nWrote {arguments.out}. Track with it, or first improve it:")
    poses = ["--poses", arguments.poses] if arguments.poses else []
    common = [arguments.input, "--config", arguments.out]
    print(" ", shlex.join(["ntype-phd", "track", *common, *poses, "--out", "tracks.csv"]))
    print(" ", shlex.join(["ntype-phd", "calibrate", *common, *poses, "--out", "calibrated.yaml"]))
