"""The options that `evaluate` and `plot` share."""

import argparse
from pathlib import Path
from typing import Any

DEFAULT_GATE = 30.0


def add_scoring_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("scoring (the defaults are the paper's)")
    group.add_argument(
        "--poses",
        metavar="FILE",
        help="the poses CSV given to track, if the truth is in the vehicle's frame",
    )
    group.add_argument(
        "--gate",
        type=float,
        default=DEFAULT_GATE,
        metavar="DISTANCE",
        help="how far a track may be from the true object it is matched with (default: 30)",
    )
    group.add_argument(
        "--cutoff",
        type=float,
        default=100.0,
        metavar="DISTANCE",
        help="the cut-off of OSPA and GOSPA (default: 100)",
    )
    group.add_argument(
        "--order", type=float, default=1.0, help="the order of OSPA and GOSPA (default: 1)"
    )
    group.add_argument(
        "--columns",
        type=_names,
        default=["x", "y"],
        metavar="A,B,...",
        help="the columns that OSPA and GOSPA compare (default: x,y); the paper's measure is "
        "x,y,vx,vy against truth_as_published.csv",
    )
    group.add_argument(
        "--ignore",
        type=_names,
        metavar="TYPE,...",
        help="true types that are not scored, nor are tracks on them (default: those that the "
        "tracker was not set up for; '' scores all)",
    )


def distance_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments of `Comparison.ospa` and `Comparison.gospa`."""
    columns = [name.lower() for name in arguments.columns]
    return {"order": arguments.order, "cutoff": arguments.cutoff, "columns": columns}


def titled(files: list[str]) -> dict[str, str]:
    """Return the files by title: their bare names, unless two would be the same."""
    by_name = {Path(file).stem: file for file in files}
    return by_name if len(by_name) == len(files) else {file: file for file in files}


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
