"""All that users' programs can rely on, as sets of facts: a later version must have each of them.

It uses only what version 1 has too. Each fixtures/v*/surface.yaml holds the facts of a release.
"""

import argparse
import ast
import dataclasses
import inspect
import io
import json
import re
import tempfile
from contextlib import redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.cli import main
from ntype_phd_ros.tools.metrics import compare

V1 = Path(__file__).resolve().parents[1] / "fixtures" / "v1"
_SETTINGS = ("ntype_phd_ros.config", "ntype_phd_ros.core.settings")


def library():
    facts = set()
    for module in map(import_module, ("ntype_phd_ros", "ntype_phd_ros.tools.metrics")):
        for name in module.__all__:
            facts.add(f"{module.__name__}.{name}")
            if name != "Comparison":  # Only `compare` makes one.
                facts.update(_arguments(name, getattr(module, name)))
    config = Config(types=["car"])
    tracker, scan = Tracker(config), Scan("car", [[0, 0]])
    history = [tracker.update(time, [scan]) for time in range(9)]
    scores = compare(history, history)
    samples = {
        **{type(x).__name__: x for x in (config, tracker, scan, history[-1], scores)},
        **{f"Config.{group}[]": getattr(config, group)["car"] for group in ("type", "detector")},
        **{f"{name}()": getattr(scores, name)() for name in ("gospa", "cardinality", "clear_mot")},
    }
    for owner, sample in samples.items():
        if isinstance(sample, tuple):
            facts.update(f"{owner}[{place}] is {n}" for place, n in enumerate(sample._fields))
            continue
        for name in _public_names(sample):
            facts.add(f"{owner}.{name}")
            if inspect.ismethod(value := getattr(sample, name)):
                facts.update(_arguments(f"{owner}.{name}", value))
    return facts


def _public_names(sample):
    if dataclasses.is_dataclass(sample) and type(sample).__module__.startswith(_SETTINGS):
        # Their other members serve the package itself, and no manual has named them.
        own = [name for name in vars(type(sample)) if isinstance(sample, Config)]
        names = [field.name for field in dataclasses.fields(sample)] + own
    else:
        names = dir(sample)
    return [name for name in names if not name.startswith("_")]


def _arguments(name, function):
    given = list(inspect.signature(function).parameters.values())
    required = [p.name for p in given if p.default is p.empty and "VAR" not in p.kind.name]
    yield f"{name} requires {', '.join(required) or 'nothing'}"
    for place, argument in enumerate(given):
        where = "" if argument.kind is argument.KEYWORD_ONLY else f" at {place}"
        default = "" if argument.default is argument.empty else f"={argument.default!r}"
        yield f"{name}({argument.name}{default}){where}"


def commands():
    facts = set()
    for command in _subparsers("--help"):
        actions = _subparsers(command)[command]._actions
        required = [
            (action.option_strings or ["an input"])[0] for action in actions if action.required
        ]
        facts.add(f"{command} requires {', '.join(required) or 'nothing'}")
        for place, action in enumerate(actions[1:], start=1):  # The first is --help.
            for name in action.option_strings or [f"input {place}"]:
                count = 1 if action.nargs is None else action.nargs
                facts.add(f"{command} {name} takes {count}, by default {action.default!r}")
                facts.update(f"{command} {name} may be {choice}" for choice in action.choices or ())
    return facts


def _subparsers(word):
    """Return the commands' parsers as `ntype-phd WORD` builds them."""
    stop = patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    )
    with stop as parse_args, suppress(SystemExit):
        main([word])
    return next(action.choices for action in parse_args.call_args[0][0]._actions if action.choices)


def outputs():
    """What scripts read: the columns of tracks, and the keys of `evaluate --json`."""
    printed = io.StringIO()
    with tempfile.TemporaryDirectory() as folder:
        tracks, scene = Path(folder, "tracks.csv"), V1 / "simulated"
        with redirect_stdout(io.StringIO()):
            main(["track", str(scene / "detections.csv"), "--config", "quad", "--out", str(tracks)])
        with redirect_stdout(printed):
            main(["evaluate", str(tracks), str(scene / "truth.csv"), "--json"])
        header = tracks.read_text().partition("\n")[0]
    return {f"tracks: {header}", *(f"evaluate: {key}" for key in json.loads(printed.getvalue()))}


def shipped(root):
    """The files of a checkout that users name, and what its configs call things."""
    facts = {
        str(p.relative_to(root))
        for folder in ("config", "resource/libexec")
        for p in (root / folder).glob("*")
    }
    for path in (root / "config").glob("*.yaml"):
        config = Config.load(path.stem)
        facts.add(f"{path.stem}: types {', '.join(config.types)}")
        facts.add(f"{path.stem}: {config.filter} at {config.rate:g} Hz in {config.frame}")
        facts.update(
            f"{path.stem}: {n} on {d.topic} as {d.message}" for n, d in config.detector.items()
        )
    setup = (root / "setup.py").read_text()
    facts.update(f"program {name}" for name in re.findall(r'"([\w-]+) = \{NAME\}', setup))
    facts.update(f"extra {name}" for name in re.findall(r'^ {8}"(bags|plot)":', setup, re.M))
    for path in (root / "launch").glob("*.launch.py"):
        arguments = launch_arguments(path)
        required = sorted(name for name, default in arguments.items() if default is None)
        facts.add(f"{path.name} requires {', '.join(required) or 'nothing'}")
        facts.update(f"{path.name} {k}:={v}" for k, v in arguments.items() if v is not None)
    return facts


def launch_arguments(path):
    """A launch file's arguments, read from its text. A required one has None."""
    return {
        call.args[0].value: {
            k.arg: k.value.value for k in call.keywords if k.arg == "default_value"
        }.get("default_value")
        for call in ast.walk(ast.parse(path.read_text()))
        if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "DeclareLaunchArgument"
    }
