"""What the commands share: `--config` with `--set`, warnings, and a progress line."""

from __future__ import annotations

import argparse
import os
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from itertools import chain
from pathlib import Path
from typing import Any

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings.resolve import flatten, known_keys, leaves
from ntype_phd_ros.formats.atomic import atomic_output
from ntype_phd_ros.formats.bags.paths import METADATA, has_bag_suffix
from ntype_phd_ros.formats.challenges.kitti_calibration import find_calibration
from ntype_phd_ros.formats.challenges.mot import find_sequence_info, warn_of_stated_rate
from ntype_phd_ros.formats.configs.file import find_config, read_parameters, shipped_configs
from ntype_phd_ros.formats.configs.parameter_yaml import parse_value
from ntype_phd_ros.formats.csv.labels import label_files
from ntype_phd_ros.formats.guard import Guard
from ntype_phd_ros.formats.paths import AnyPath, user_path

_CLEAR_LINE = "\r\x1b[K"
_SECONDS_BETWEEN_DRAWS = 0.2


def add_config_options(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument(
        "--config",
        required=required,
        metavar="NAME_OR_FILE",
        help=f"a ROS parameter file, or a shipped config: {', '.join(shipped_configs())}",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change one parameter, such as detector.car.min_score=2; may be repeated",
    )


def add_hindsight_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--hindsight",
        action="store_true",
        help="use later scans too: whole, smooth tracks, each with one type",
    )


def add_force_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--force", action="store_true", help="replace a recording that is in the output's place"
    )


def whole_number(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(f"{text} must be a whole number from {low} to {high}")
        return int(text)

    return parse


def output(
    arguments: argparse.Namespace,
    flag: str,
    inputs: Iterable[AnyPath | None] = (),
    *,
    folder: bool = False,
) -> AbstractContextManager[Path]:
    """Open the output that `--flag` names, as `atomic_output` does, so that nothing is lost.

    `inputs` are the recordings and files that the command was given. What belongs to them, the
    config, and the files that it names are protected too.
    """
    path, out = getattr(arguments, flag), getattr(arguments, "out", None)
    if flag != "out" and out is not None:
        refuse_same_output(flag, path, out)
    command = arguments.run_command.__module__.rpartition(".")[2]
    guard = Guard(f"{command} --{flag}", warn, getattr(arguments, "force", None))
    protected = [*files_read(inputs), *_config_files(arguments)]
    return atomic_output(path, protected, folder=folder, guard=guard)


def refuse_same_output(flag: str, path: AnyPath, out: AnyPath) -> None:
    if os.path.realpath(user_path(path)) == os.path.realpath(user_path(out)):
        raise InputError(f"--{flag} and --out are both {out}: give each a file of its own")


def overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the values of `--set` by key. They are read as `ros2 run ... -p` reads them."""
    values = {}
    for assignment in arguments.set:
        key, equals, text = assignment.partition("=")
        key = key.removesuffix(":").strip()  # ROS users type KEY:=VALUE from habit.
        if not key or not equals:
            raise InputError(f"--set {assignment} must have the form KEY=VALUE")
        values[key] = parse_value(text, f"--set {key}")
    return values


def load_config(arguments: argparse.Namespace) -> Config:
    changes = overrides(arguments)
    config = Config.load(arguments.config, changes)
    _warn_of_idle_shorthands(config, changes)
    if "rate" in changes:
        given = vars(arguments)
        inputs = [given.get("input"), given.get("detections"), *given.get("inputs", ())]
        for path in filter(None, inputs):
            warn_of_stated_rate(user_path(path), config.rate, "--set rate")
    return config


def _warn_of_idle_shorthands(config: Config, changes: dict[str, Any]) -> None:
    """A shorthand yields to more specific keys, and a calibrated config has them all."""
    specific = {key for key, _, _ in leaves(config)} - {"confusion"}
    for key in sorted(flatten(changes).keys() - specific):
        declared = known_keys(config.types, config.detectors)[key]
        # If values at both ends of its range give the same, other keys decide.
        if isinstance(declared.default, float):
            low, high = (config.replace({key: end}) for end in (declared.low, declared.high))
            if (low.type, low.detector) == (high.type, high.detector):
                warn(
                    f"--set {key} changes nothing, as the config gives this value for each type "
                    "or detector by name: set those keys"
                )


def config_path(arguments: argparse.Namespace) -> Path | None:
    """Return the file behind `--config`: an input, which no output may replace."""
    return None if arguments.config is None else find_config(arguments.config)


def _config_files(arguments: argparse.Namespace) -> list[Path]:
    if not hasattr(arguments, "config"):
        return []
    path = config_path(arguments)
    values = read_parameters(path) if path and path.is_file() else {}  # A pipe is read only once.
    named = [
        user_path(str(value))
        for key, value in (*values.items(), *overrides(arguments).items())
        if key.endswith("camera_calibration") and value
    ]
    return [path, *named] if path else named


def files_read(inputs: Iterable[AnyPath | None]) -> list[Path]:
    """Return the inputs' files, and those beside them that are read without being named."""
    given = [user_path(path) for path in inputs if path]
    beside = (find(path) for path in given for find in (find_sequence_info, find_calibration))
    return [*chain.from_iterable(map(input_files, given)), *filter(None, beside)]


def input_files(path: AnyPath) -> list[Path]:
    """Return the files of a table, a bag or labels. Other files in their folder may be replaced."""
    given = user_path(path)
    folder = given.parent if given.name == METADATA else given
    if not folder.is_dir():
        return [given]
    bag = [file for file in folder.iterdir() if has_bag_suffix(file) or file.name == METADATA]
    return bag or label_files(folder)


def warn(message: str) -> None:
    note(f"warning: {message}")


def note(message: str) -> None:
    print(f"{_CLEAR_LINE * _on_terminal()}{message}", file=sys.stderr)


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


class Progress:
    """One line on a terminal that shows the share done. It is silent in a pipe or a log.

    Use it as `with Progress("tracking") as progress:`, and call `progress(done, total)`.
    """

    def __init__(self, label: str) -> None:
        self._label = label
        self._shown = _on_terminal()
        self._started = time.monotonic()
        self._next_draw = self._started

    def __call__(self, done: float, total: float) -> None:
        if not self._shown or (now := time.monotonic()) < self._next_draw:
            return
        self._next_draw = now + _SECONDS_BETWEEN_DRAWS
        share = min(max(done / total, 0.0), 1.0) if total > 0 else 0.0
        elapsed = now - self._started
        left = f", {elapsed * (1 - share) / share:.0f} s left" if share and elapsed > 1 else ""
        print(f"{_CLEAR_LINE}{self._label}: {share:.0%}{left}", end="", file=sys.stderr, flush=True)

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_exception: object) -> None:
        if self._shown:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
