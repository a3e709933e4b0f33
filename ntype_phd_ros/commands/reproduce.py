"""`ntype-phd reproduce`: the paper's whole experiment, with its table and figures."""

import argparse
from pathlib import Path

from ntype_phd_ros.commands import options
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.workers import cores

_FILTERS = ("phd", "independent", "fused")
_SET_BY_OPTION = {
    "filter": "--filters",
    "confusion": "--confusion",
    "types": "--types",
    "detectors": "--types",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The default config is paper. Clutter is simulated at the config's density."
    parser.add_argument(
        "--out",
        type=Path,
        default="reproduction",
        metavar="FOLDER",
        help="where the table, every run's scores and the figures go (default: %(default)s)",
    )
    parser.add_argument(
        "--runs",
        type=options.whole_number(1, 10_000),
        default=50,
        help="Monte Carlo runs of each case (default: %(default)s)",
    )
    parser.add_argument(
        "--seed",
        type=options.whole_number(0, 2**31),
        default=0,
        help="the first run's seed (default: %(default)s)",
    )
    parser.add_argument(
        "--types",
        type=int,
        nargs="+",
        default=[2, 3, 4],
        metavar="N",
        help="numbers of types, each with four targets (default: 2 3 4)",
    )
    parser.add_argument(
        "--confusion",
        type=float,
        nargs="+",
        default=[0.0, 0.3, 0.6, 0.9],
        metavar="P",
        help="confusion levels (default: 0 0.3 0.6 0.9)",
    )
    parser.add_argument(
        "--filters",
        nargs="+",
        choices=_FILTERS,
        default=_FILTERS,
        metavar="NAME",
        help=f"the filters to compare (default: {' '.join(_FILTERS)})",
    )
    parser.add_argument(
        "--jobs", type=options.whole_number(1, 1024), help="processes (default: one for each core)"
    )
    options.add_config_options(parser, required=False)
    parser.set_defaults(config="paper")
    options.add_force_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from ntype_phd_ros.reproduce.experiment import Experiment
    from ntype_phd_ros.reproduce.figures import save_figures
    from ntype_phd_ros.reproduce.tables import summary, write_runs

    for key in options.overrides(arguments):
        if key in _SET_BY_OPTION:
            raise InputError(f"the experiment varies {key} itself: use {_SET_BY_OPTION[key]}")
    experiment = Experiment(
        base=options.load_config(arguments),
        filters=list(dict.fromkeys(arguments.filters)),
        type_counts=sorted(set(arguments.types)),
        confusions=sorted(set(arguments.confusion)),
        seeds=range(arguments.seed, arguments.seed + arguments.runs),
    )
    with options.output(arguments, "out", folder=True) as folder:
        with options.Progress("running") as progress:
            outcomes = experiment.run(arguments.jobs or cores(), progress)
        table = summary(experiment, outcomes)
        folder.mkdir()
        (folder / "table.md").write_text(table + "\n", encoding="utf-8")
        write_runs(folder / "runs.csv", outcomes)
        save_figures(folder, experiment, outcomes)
    print(f"{table}\n\nWrote the table, runs.csv and the figures to {arguments.out}")
