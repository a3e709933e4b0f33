"""`ntype-phd explain`: why a track is what it is, or what became of the detections at a place.

It reads the steps' records, and nothing else of the filter. A record says what happened, but not
what else could have, so each change of the config that it names has first been tried.
"""

import argparse
import textwrap
from contextlib import closing
from functools import partial

from ntype_phd_ros.commands import options, recorded_run
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.formats.paths import user_path

_WIDTH = 100
_LATEST = 9e9  # seconds, which fit in 64 bits of nanoseconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    recorded_run.add_arguments(parser)
    question = parser.add_mutually_exclusive_group(required=True)
    question.add_argument(
        "--id",
        type=options.whole_number(1, 2**62),
        metavar="N",
        help="a track, as track numbers it without --hindsight",
    )
    question.add_argument(
        "--at", type=float, metavar="TIME", help="in seconds, as in a tracks CSV; goes with --near"
    )
    parser.add_argument(
        "--near",
        type=float,
        nargs=2,
        metavar=("X", "Y"),
        help="a place as in a tracks CSV: in the fixed frame, or in pixels for image boxes",
    )


def run(arguments: argparse.Namespace) -> None:
    from ntype_phd_ros.commands.explain import life, place, track
    from ntype_phd_ros.commands.explain.trials import Trials
    from ntype_phd_ros.offline import at_stated_rate

    if (arguments.at is None) != (arguments.near is None):
        raise InputError("give either --id N, or both --at TIME and --near X Y")
    if arguments.near and not all(abs(value) <= MAX_COORDINATE for value in arguments.near):
        raise InputError(f"--near must be two numbers within {MAX_COORDINATE:g} of 0")
    if not abs(arguments.at or 0.0) < _LATEST:
        raise InputError(f"--at is {arguments.at:g}, but must be a time in seconds")
    sources = [user_path(path) for path in (arguments.input, arguments.poses) if path]
    if arguments.id and any(path.is_fifo() for path in sources):
        raise InputError("--id reads its input twice, which a pipe does not allow: save it first")
    config = at_stated_rate(options.load_config(arguments), arguments.input)
    wakes, trials = partial(recorded_run.wakes, arguments, config), Trials(config)
    if arguments.id is None:
        with closing(wakes("tracking")) as first:
            lines = list(place.told(first, arguments.at, arguments.near, trials))
    else:
        with closing(wakes("finding the track")) as first:
            debut = life.find_debut(first, arguments.id)
        with closing(wakes("following it", lambda repeated: None)) as second:
            found = life.follow(second, debut, config)
        lines = list(track.told(found, trials))
    for line in [*lines, *trials.caveats()]:
        # A line that starts with spaces is there to be copied.
        print(line if line.startswith(" ") else textwrap.fill(line, _WIDTH, break_on_hyphens=False))
