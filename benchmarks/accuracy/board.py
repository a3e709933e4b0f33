"""Run the entries side by side, and print them as one table."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import groupby
from statistics import mean
from typing import NamedTuple

from benchmarks.accuracy.entry import Entry, Figure
from benchmarks.data import MissingData


class Result(NamedTuple):
    entry: Entry
    figures: list[Figure]
    seconds: float = 0.0  # of CPU, with calibration and scoring
    why_skipped: str = ""


def print_board(entries: Sequence[Entry], jobs: int) -> list[str]:
    """Return why any rows are missing."""
    print("| Data | Tracker | Measure | Figure | Parts | False boxes | Id switches | CPU s |")
    print("|---|---|---|---:|---|---:|---:|---:|", flush=True)
    skipped = []
    for _, results in groupby(
        _results(entries, jobs), lambda r: (r.entry.group, r.entry.condition)
    ):
        done = []
        for result in results:
            _print_rows(result)
            done.append(result)
            if result.why_skipped:
                skipped.append(result.why_skipped)
        for average in _averages(done):
            _print_rows(average)
    return list(dict.fromkeys(skipped))


def _results(entries: Sequence[Entry], jobs: int) -> Iterator[Result]:
    if jobs == 1:
        yield from map(_run, entries)
    else:
        with ProcessPoolExecutor(min(jobs, len(entries))) as pool:
            yield from pool.map(_run, entries)


def _run(entry: Entry) -> Result:
    start = time.process_time()
    try:
        return Result(entry, entry.run(), time.process_time() - start)
    except MissingData as error:
        reason = str(error)
    except ModuleNotFoundError as error:
        reason = f"{error.name} is not installed: run `scripts/setup benchmark`"
    return Result(entry, [], why_skipped=f"{entry.data}: {reason}")


def _averages(results: list[Result]) -> Iterator[Result]:
    by_tracker = defaultdict(list)
    for result in results:
        if result.entry.group and result.figures:
            by_tracker[result.entry.tracker].append(result)
    for own in by_tracker.values():
        if len(own) > 1:
            entry, measure = own[0].entry, own[0].figures[0].measure
            parts = {result.entry.data: result.figures[0].value for result in own}
            yield Result(
                entry._replace(data=f"Mean of {entry.group}"),
                [Figure(measure, mean(parts.values()), parts)],
                sum(result.seconds for result in own),
            )


def _print_rows(result: Result) -> None:
    entry = result.entry
    for row, figure in enumerate(result.figures):
        cells = [
            ", ".join(filter(None, (entry.data, entry.condition))),
            entry.tracker,
            figure.measure,
            f"{figure.value:.2f}",
            ", ".join(f"{name} {value:.1f}" for name, value in figure.parts.items()),
            " / ".join(map(str, figure.false_boxes)),
            " / ".join(map(str, figure.switches)),
            "" if row else f"{result.seconds:.0f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
