"""For the commands that track an input only to look at what each step did."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING

from ntype_phd_ros.commands import options
from ntype_phd_ros.config import Config

if TYPE_CHECKING:
    from ntype_phd_ros.offline.run import Wake


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the inputs of `track`."""
    parser.add_argument(
        "input", metavar="INPUT", help="a bag or a file of detections, as for track"
    )
    options.add_config_options(parser)
    parser.add_argument(
        "--poses",
        metavar="FILE",
        help="the detections' frame in the fixed frame: a CSV, or KITTI's oxts",
    )
    parser.add_argument("--calib", metavar="FILE", help="KITTI's calibration, for oxts poses")


def wakes(
    arguments: argparse.Namespace,
    config: Config,
    label: str = "tracking",
    warn: Callable[[str], None] = options.warn,
) -> Generator[Wake, None, None]:
    """Track the input as `track` does, with a progress line, and yield all that happens.

    Each step in a wake's `ran` has its scans and its record, and `links()` has the dropped too.
    """
    from ntype_phd_ros.offline import track_input

    run = track_input(config, arguments.input, arguments.poses, warn, calibration=arguments.calib)
    run.keep_links()
    with options.Progress(label) as progress:
        for wake in run.wakes(ticks=False):
            progress(run.progress, 1.0)
            if wake.ran or wake.lost:
                yield wake
