"""Run every filter on every simulated run, on all cores."""

from collections.abc import Callable, Sequence
from contextlib import closing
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
from ntype_phd_ros.workers import in_parallel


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
        if min(jobs, len(cases)) > 1:
            results = in_parallel(self._score, cases, jobs)
        else:
            results = ((case, self._score(case)) for case in cases)
        by_case = {}
        with closing(results):
            for case, outcomes in results:
                if outcomes is None:
                    raise InputError("a process died, perhaps for lack of memory: lower --jobs")
                by_case[case] = outcomes
                progress(len(by_case), len(cases))
        return [outcome for case in cases for outcome in by_case[case]]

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
