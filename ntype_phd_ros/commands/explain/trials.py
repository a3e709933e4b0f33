"""Try changes of the config on the scans that led up to an event, to see which alter it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ntype_phd_ros.commands.explain import words
from ntype_phd_ros.config import Config
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracker import Tracker
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.pipeline.pipeline import Step

Change = dict[str, Any]
Ladder = Sequence[Change]  # one idea, from its mildest form to its strongest
Goal = Callable[[Mapping[int, Tracks]], bool]  # of the tracks by the number of their step

# A window has enough steps for the filter to forget how it began, unless the crowd is too large.
_USUAL_STEPS, _LEAST_STEPS, _MOST_DETECTIONS = 200, 30, 50_000
_USUAL_MEMORIES = 3


class Moment(NamedTuple):
    """A step without its record, which would be too large to keep."""

    number: int
    stamp_ns: int
    scans: Sequence[Scan]
    tracks: Tracks

    @classmethod
    def of(cls, step: Step) -> "Moment":
        assert step.number is not None
        return cls(step.number, step.stamp_ns, step.scans, step.tracks)


class Mark(NamedTuple):
    """One detection. Ids differ from run to run, so a track is known by what it took."""

    number: int
    scan: int
    row: int

    def id_in(self, run: Mapping[int, Tracks]) -> int:
        return int(run[self.number].assignments[self.scan][self.row]) if self.number in run else -1


def memory(settings: Settings) -> float:
    """Return the seconds after which an unseen object is gone."""
    return max(settings.forget_time, settings.coast_time)


class Window:
    """The latest steps since the last fresh start."""

    def __init__(self, settings: Settings) -> None:
        self._span = _USUAL_MEMORIES * memory(settings)
        self._moments: deque[Moment] = deque()
        self._detections = self._epoch = 0

    def add(self, step: Step) -> None:
        moments = self._moments
        if step.epoch != self._epoch:
            moments.clear()
            self._detections, self._epoch = 0, step.epoch
        moments.append(Moment.of(step))
        self._detections += sum(map(len, step.scans))
        while (len(moments) > _LEAST_STEPS and self._detections > _MOST_DETECTIONS) or (
            len(moments) > _USUAL_STEPS and step.tracks.time - moments[0].tracks.time > self._span
        ):
            self._detections -= sum(map(len, moments.popleft().scans))

    def moments(self) -> list[Moment]:
        return list(self._moments)


class Trials:
    def __init__(self, config: Config) -> None:
        self.config = config
        self._shortest: float | None = None  # seconds, of the windows that lack their beginning

    def remedies(
        self,
        moments: Sequence[Moment],
        goal: Goal,
        ladders: Iterable[Ladder],
        effect: str,
        most: int = 1,
    ) -> list[str]:
        """Return a line for each of the first ladders that reach the goal, at its lowest rung."""
        lines, ladders = list[str](), list(filter(None, ladders))
        if not (moments and ladders):
            return lines
        is_cut = moments[0].tracks.time > 0
        if is_cut and self._reaches(moments, goal, {}):
            return lines  # What came before the window matters, so it can show nothing.
        for *milder, strongest in ladders:
            if self._reaches(moments, goal, strongest):
                change = next((c for c in milder if self._reaches(moments, goal, c)), strongest)
                lines.append(words.remedy(change, effect))
            if len(lines) == most:
                break
        if lines and is_cut:
            span = moments[-1].tracks.time - moments[0].tracks.time
            self._shortest = min(span, self._shortest or span)
        return lines or [f"  No change that was tried {effect}."]

    def caveats(self) -> Iterator[str]:
        if self._shortest is not None:
            span = words.seconds(self._shortest)
            yield from ("", f"Changes were tried on the {span} or more before each event.")

    def _reaches(self, moments: Sequence[Moment], goal: Goal, change: Change) -> bool:
        try:
            tracker = Tracker(self.config.replace(change))
        except InputError:  # out of the key's range, or at odds with another key
            return False
        return goal({m.number: tracker.update(m.tracks.time, m.scans) for m in moments})


def is_tracked(mark: Mark) -> Goal:
    return lambda run: mark.id_in(run) > 0


def are_untracked(marks: Sequence[Mark]) -> Goal:
    return lambda run: all(mark.id_in(run) < 0 for mark in marks)


def are_one(mark: Mark, other: Mark) -> Goal:
    return lambda run: mark.id_in(run) == other.id_in(run) > 0


def are_apart(mark: Mark, other: Mark) -> Goal:
    return lambda run: mark.id_in(run) != other.id_in(run)


def goes_on(mark: Mark, numbers: Sequence[int]) -> Goal:
    """The track that took the detection is published in all these steps."""
    return lambda run: all(n in run and mark.id_in(run) in run[n].ids for n in numbers)


def has_type(mark: Mark, kind: str) -> Goal:
    def goal(run: Mapping[int, Tracks]) -> bool:
        tracks = run[mark.number]
        return (mark.id_in(run), kind) in zip(tracks.ids.tolist(), tracks.types, strict=True)

    return goal


def has_one_more(moment: Moment, position: Floats, reach: float) -> Goal:
    def count(tracks: Tracks) -> int:
        return int(np.count_nonzero(np.hypot(*(tracks.positions[:, :2] - position).T) <= reach))

    return lambda run: count(run[moment.number]) > count(moment.tracks)
