"""Picks a command by the words after `ntype-phd`, and turns refusals into one message."""

import argparse
import io
import os
import sys
import warnings
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import NoReturn

from ntype_phd_ros.commands.options import warn
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.text import GuessWarning
from ntype_phd_ros.version import version

PROGRAM = "ntype-phd"
REFUSED = 2
COMMANDS = {
    "init": "write a first config for a bag or a detections CSV",
    "track": "turn a bag or a detections CSV into tracks",
    "batch": "track many bags or folders, on all cores or on a Dask cluster",
    "calibrate": "learn the detectors' model from data, with or without truth",
    "explain": "say why a track is what it is, or why an object has none",
    "view": "show detections, links and tracks on a timeline, in Rerun",
    "export": "write a bag's detections and poses as CSV files",
    "simulate": "write detections and truth for the paper's scenario",
    "evaluate": "score tracks against truth",
    "plot": "draw tracks, errors over time, or an animation",
    "reproduce": "run the paper's whole experiment",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def run_command(words: list[str]) -> int:
    """Run one command, and return the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal has every name.
    try:
        arguments = _parser(words).parse_args(words)
        with warnings.catch_warnings():
            warnings.simplefilter("always", GuessWarning)
            warn_once = cache(warn)  # A command may read one file twice.
            warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
            arguments.run_command(arguments)
        if sys.stdout is not None:
            sys.stdout.flush()  # A full disk or a closed pipe shows only now.
    except InputError as error:
        return _end(f"error: {error}", REFUSED)
    except OSError as error:
        place = error.filename or "the output cannot be written"
        return _end(f"error: {place}: {error.strerror or error}", REFUSED)
    except MemoryError:
        return _end("error: there is not enough memory for this input", REFUSED)
    return 0


def _parser(words: list[str]) -> argparse.ArgumentParser:
    # Abbreviated flags are off: each one that worked would have to keep working.
    parser = _Parser(
        prog=PROGRAM,
        description="Typed, labelled tracks from object detectors that confuse classes.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {version()}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:  # Loading only this one keeps the start quick.
            module = import_module(f"ntype_phd_ros.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run_command=module.run)
    return parser


def _end(message: str, status: int) -> int:
    with suppress(OSError):
        print(f"{PROGRAM}: {message}", file=sys.stderr)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            # Python flushes again at exit, and would then print an error of its own.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return status
