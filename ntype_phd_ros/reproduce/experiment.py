"""Run every filter on every simulated run, on all cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import stdtrit

from ntype_phd_ros import Config, Tracker
from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.scoring import compare
from ntype_phd_ros.scoring.sources import load_objects
from ntype_phd_ros.simulation.scenario import (
    PAPER_SIDE,
    STATE_COLUMNS,
    TARGETS_PER_TYPE,
    Frame,
    Scenario,
    truth_table,
)

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass(frozen=True, eq=False)
class Outcome:
    """How one filter did on one run."""

    scenario: Scenario
    filter: str
    scores: dict[str, float]
    # One value for each frame.
    times: Floats
    ospa_as_published: Floats
    track_counts: Ints
    true_counts: Ints


@dataclass(frozen=True)
class Experiment:
    base: Config
    filters: Sequence[str]
    type_counts: Sequence[int]
    confusions: Sequence[float]
    seeds: range

    def __post_init__(self) -> None:
        names = Scenario(types=len(self.base.types)).names
        if not list(self.base.types) == list(self.base.detectors) == names:
            raise InputError(
                f"the config's types are {', '.join(self.base.types)}, but the experiment needs "
                "types and detectors named type1, type2 and so on, as in paper and quad"
            )
        # Bad values are refused now, not by a worker some minutes in.
        for types, confusion, name in product(self.type_counts, self.confusions, self.filters):
            self.scenario(types, confusion, self.seeds[-1]).config(name, self.base)

    @property
    def clutter(self) -> float:
        """False detections in a scan: the simulator makes as many as the config expects."""
        densities = [detector.clutter_density for detector in self.base.detector.values()]
        return float(np.mean(densities)) * PAPER_SIDE**2

    def scenario(self, types: int, confusion: float, seed: int) -> Scenario:
        return Scenario(confusion, self.clutter, seed, types, TARGETS_PER_TYPE * types)

    def track(self, scenario: Scenario, frames: list[Frame]) -> dict[str, ObjectTable]:
        """Return each filter's tracks of the same frames."""
        tables = {}
        for name in self.filters:
            tracker = Tracker(scenario.config(name, self.base))
            history = [tracker.update(frame.time_ns / 1e9, frame.scans) for frame in frames]
            tables[name] = load_objects("tracks", history)
        return tables

    def run(self, jobs: int, progress: Callable[[float, float], None]) -> list[Outcome]:
        """Return every outcome, in an order that does not depend on `jobs`."""
        cases = [self.scenario(*c) for c in product(self.type_counts, self.confusions, self.seeds)]
        outcomes = []
        with _in_parallel(self._score, cases, min(jobs, len(cases))) as results:
            for done, result in enumerate(results, start=1):
                outcomes += result
                progress(done, len(cases))
        return outcomes

    def _score(self, scenario: Scenario) -> list[Outcome]:
        frames = list(scenario.frames())
        truth, lagged = truth_table(frames), truth_table(frames, as_published=True)
        outcomes = []
        for name, tracks in self.track(scenario, frames).items():
            comparison = compare(tracks, truth)
            as_published = compare(tracks, lagged).ospa(columns=STATE_COLUMNS)
            counts = comparison.cardinality()
            scores = {
                "ospa_as_published": as_published.mean(),
                "position_ospa": comparison.ospa().mean(),
                "typed_position_ospa": comparison.ospa(typed=True).mean(),
                "count_error": np.abs(counts.tracks - counts.truth).mean(),
                "id_switches": comparison.clear_mot().id_switches,
            }
            outcomes.append(
                Outcome(scenario, name, scores, comparison.times, as_published, *counts)
            )
        return outcomes


def grouped(outcomes: list[Outcome]) -> dict[tuple[int, float, str], list[Outcome]]:
    """Return the runs of each number of types, confusion and filter."""
    groups: dict[tuple[int, float, str], list[Outcome]] = {}
    for outcome in outcomes:
        key = outcome.scenario.types, outcome.scenario.confusion, outcome.filter
        groups.setdefault(key, []).append(outcome)
    return groups


def mean_and_margin(runs: list[Outcome], measure: str) -> tuple[float, float]:
    """Return the mean and half of its 95% interval by Student's t, which is NaN for one run."""
    values = np.array([run.scores[measure] for run in runs], dtype=float)
    if len(values) < 2:
        return float(values[0]), np.nan
    margin = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values))
    return float(values.mean()), float(margin)


@contextmanager
def _in_parallel(
    work: Callable[[Scenario], list[Outcome]], cases: list[Scenario], jobs: int
) -> Iterator[Iterator[list[Outcome]]]:
    if jobs == 1:
        yield map(work, cases)
        return
    # Not fork, which is unsafe once NumPy has started its threads.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        with _inherited_by_workers():
            futures = [pool.submit(work, case) for case in cases[:jobs]]
        futures += [pool.submit(work, case) for case in cases[jobs:]]
        yield (future.result() for future in futures)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _inherited_by_workers() -> Iterator[None]:
    """Processes that start meanwhile use one thread each, and leave Ctrl-C to their parent."""
    added = [name for name in _THREAD_VARIABLES if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    in_main_thread = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if in_main_thread else None
    try:
        yield
    finally:
        if in_main_thread:
            signal.signal(signal.SIGINT, handler)
        for name in added:
            del os.environ[name]
