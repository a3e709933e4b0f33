"""One task, as a worker does it. Whatever goes wrong is its result, so that the others go on."""

import os
import warnings
from collections import Counter
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ntype_phd_ros.commands.batch import records
from ntype_phd_ros.commands.batch.plan import Task
from ntype_phd_ros.commands.batch.records import Fingerprint, Record, Summary
from ntype_phd_ros.commands.track import track_to_file
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.guard import Guard
from ntype_phd_ros.formats.text import GuessWarning

FAULTS = (InputError, OSError)
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


class Failure(NamedTuple):
    reason: str


Result = Summary | Failure


def perform(task: Task) -> Result:
    said: dict[str, None] = {}  # in order, and each once
    _route_warnings()
    listening = _listener.set(said.setdefault)
    try:
        # Dask does a task again if the worker that holds its result dies.
        return records.finished(task) or _track(task, said)
    except Exception as error:
        return explained(error)
    finally:
        _listener.reset(listening)


def explained(error: Exception) -> Failure:
    if isinstance(error, InputError):
        return Failure(str(error))
    if isinstance(error, OSError) and error.filename:
        return Failure(f"{error.filename}: {error.strerror}")
    if isinstance(error, MemoryError):
        return Failure("there is not enough memory for this input")
    return Failure(f"{error!r}; `ntype-phd track` on this input shows where")


def _track(task: Task, said: dict[str, None]) -> Summary:
    inputs = [Fingerprint.of(file) for file in task.files]  # first, in case they change meanwhile
    # Inputs of one name in different folders are different work. Both may move together.
    source = os.path.relpath(Path(task.job.input).resolve(), Path(task.job.out).parent.resolve())
    outcome = track_to_file(task.job, Guard(f"batch {source}", said.setdefault), lambda *_: None)
    dropped = Counter(outcome.report.dropped)
    for detector in outcome.report.detectors:
        dropped.update(detector.dropped)
    summary = Summary(outcome.seconds, outcome.tracks.total(), dict(dropped), list(said))
    output = Fingerprint.of(Path(task.job.out), whole=True)
    records.save(task, Record(task.recipe, inputs, output, summary))
    return summary


@cache
def _route_warnings() -> None:
    """Give each task its own warnings. `catch_warnings` would mix those of a worker's threads."""
    show_as_before = warnings.showwarning

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if listener := _listener.get():
            listener(str(message))
        else:
            show_as_before(message, *details, **more)

    warnings.simplefilter("always", GuessWarning)
    warnings.showwarning = show
