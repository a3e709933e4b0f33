"""Print the accuracy of our trackers and their peers, by each data set's own scorer."""

import argparse
import os
import sys
from collections.abc import Iterator

from benchmarks.accuracy import (
    ablation,
    bdd,
    camera,
    drawn,
    harder,
    hindsight,
    images,
    kitti,
    kitti_studies,
    newcomer,
    nuscenes,
    quad,
    room,
    sensors,
    strangers,
)
from benchmarks.accuracy.board import print_board
from benchmarks.accuracy.entry import Changes, Entry, Role
from benchmarks.accuracy.newcomer_data import WORSENINGS
from ntype_phd_ros.commands.options import overrides
from ntype_phd_ros.core.errors import InputError

SETS = (
    "quad",
    "kitti",
    *images.SETS,
    "nuscenes",
    *drawn.SETS,
    *sensors.SETS,
    room.NAME,
    "bdd",
    "video",
    "virconv",
)
_OTHERS = {
    room.NAME: room.entries,
    "bdd": bdd.entries,
    "video": strangers.video_entries,
    "virconv": strangers.virconv_entries,
}
VIEWS = {
    "newcomer": "under the configs that init and calibrate make of the recordings",
    "camera": "KITTI with a camera beside the lidar",
    "harder": "the image sets with fewer frames, flatter scores and noisier boxes",
    "ablation": "our trackers with one idea taken out at a time",
    "hindsight": "what track --hindsight gains over the online tracks",
    "hindsight-ablation": "hindsight with one idea taken out at a time",
    "no-truth": "KITTI, calibrated without truth",
    "tune-norfair": "search for Norfair's best settings on KITTI and the sensors",
}


def parse(words: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    add, names = parser.add_argument, ", ".join(SETS)
    add(
        "sets",
        nargs="*",
        metavar="SET",
        help=f"{names}, or images for the three real image sets; default: all",
    )
    add("--ours", action="store_true", help="leave out the peers")
    add("--no-cross-validation", action="store_true", help="leave out cross-validation")
    add("--only", default="", metavar="TEXT", help="keep the trackers whose name holds this text")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change one parameter in all our rows; may be repeated",
    )
    add("--jobs", type=int, default=os.cpu_count() or 1, help="processes; default: one a core")
    views = parser.add_argument_group("other views").add_mutually_exclusive_group()
    for view, meaning in VIEWS.items():
        views.add_argument(f"--{view}", dest="view", action="store_const", const=view, help=meaning)
    add(
        "--worse",
        action="append",
        default=[],
        choices=[*WORSENINGS, "all"],
        help="with --newcomer: make the data worse in this way; may be repeated",
    )
    arguments = parser.parse_intermixed_args(words)
    if arguments.worse and arguments.view != "newcomer":
        parser.error("--worse needs --newcomer")
    if "all" in arguments.worse:
        arguments.worse = list(WORSENINGS)
    if unknown := set(arguments.sets) - {*SETS, "images"}:
        parser.error(f"there is no set {min(unknown)}: choose from {names} and images")
    if arguments.jobs < 1:
        parser.error(f"--jobs is {arguments.jobs}, but must be 1 or more")
    named = {*arguments.sets, *(images.SETS if "images" in arguments.sets else ())}
    arguments.sets = [name for name in SETS if name in named or not named]
    return arguments


def entries(arguments: argparse.Namespace, changes: Changes) -> Iterator[Entry]:
    view, sets = arguments.view, arguments.sets
    image_sets = [name for name in sets if name in images.SETS]
    shipped = [name for name in sets if name not in (*sensors.SETS, *_OTHERS)]  # with a config
    if view == "newcomer":
        yield from newcomer.entries(sets, changes, arguments.worse or [""])
    elif view == "ablation":
        yield from ablation.entries(shipped, changes)
    elif view == "hindsight":
        yield from hindsight.entries(shipped, changes)
    elif view == "hindsight-ablation":
        yield from hindsight.ablations(shipped, changes)
    elif view == "camera":
        yield from camera.entries(changes)
    elif view == "harder":
        yield from harder.entries(image_sets, changes)
    elif view == "no-truth":
        yield from kitti_studies.no_truth(changes)
    elif view == "tune-norfair":
        if "kitti" in sets:
            yield kitti_studies.tune_norfair()
        yield from (sensors.tune_norfair(name) for name in sets if name in sensors.SETS)
    else:
        if "quad" in sets:
            yield from quad.entries(changes)
        if "kitti" in sets:
            yield from kitti.entries(changes)
        for name in image_sets:
            yield from images.entries(name, changes)
        if "nuscenes" in sets:
            yield from nuscenes.entries(changes)
        for name in sets:
            if name in drawn.SETS:
                yield from drawn.entries(name, changes)
            elif name in sensors.SETS:
                yield from sensors.entries(name, changes)
            elif name in _OTHERS:
                yield from _OTHERS[name](changes)


def main(words: list[str] | None = None) -> int:
    arguments = parse(words)
    left_out = {Role.PEER: arguments.ours, Role.CROSS_VALIDATED: arguments.no_cross_validation}
    try:
        chosen = [
            entry
            for entry in entries(arguments, overrides(arguments))
            if not left_out.get(entry.role) and arguments.only in entry.tracker
        ]
        if not chosen:
            raise InputError("these sets and options leave no row")
        skipped = print_board(chosen, arguments.jobs)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    for reason in skipped:
        print(f"Skipped {reason}", file=sys.stderr)
    return 1 if skipped else 0


if __name__ == "__main__":
    sys.exit(main())
