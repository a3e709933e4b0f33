"""Drives the pipeline with recorded input, on the recording's own clock."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.configs.camera_file import read_calibrations
from ntype_phd_ros.offline.ticker import Ticker
from ntype_phd_ros.pipeline.links import Links, links_of
from ntype_phd_ros.pipeline.locate.geometry import Pose
from ntype_phd_ros.pipeline.pipeline import Pipeline, Step
from ntype_phd_ros.pipeline.report import Report

# When an input comes, and a function that hands it to the pipeline and returns the steps run.
Input = tuple[int, Callable[[], list[Step]]]


class Wake(NamedTuple):
    """One time at which the node would wake up."""

    now_ns: int
    ran: list[Step]
    out: list[Step]  # the same or, with ticks, what the node would publish with `publish_at_once`
    lost: list[Links]  # detections that were dropped, after `keep_links`

    def links(self) -> Iterator[Links]:
        """Yield what became of each detection that was dropped or used at this time."""
        yield from self.lost
        for step in self.ran:
            if step.record:
                yield from links_of(step.stamp_ns, step.scans, step.record)


class Run(ABC):
    """One pass over an input. Iterate it for every step, or its `wakes` for all that happens."""

    def __init__(self, settings: Settings, warn: Callable[[str], None], scans_only: bool) -> None:
        self.keeps_links = False
        self.progress = 0.0  # the share of the input that has been read
        self.track_ids: set[int] = set()
        self.config_fits = True  # known at the end
        self._settings = settings
        self._warn = warn
        self._pipeline = Pipeline(settings, warn, live=False, scans_only=scans_only)
        for path, info in read_calibrations(settings).items():
            self._pipeline.add_camera_info(path, info)
        self._now_ns = 0

    @abstractmethod
    def _inputs(self) -> Iterator[Input]: ...

    def __iter__(self) -> Iterator[Step]:
        return (step for wake in self.wakes(ticks=False) for step in wake.out)

    def wakes(self, ticks: bool) -> Iterator[Wake]:
        ticker = Ticker(self._pipeline) if ticks else None
        for steps in self._moments(ticker):
            out = ticker.publish(self._now_ns, steps) if ticker else steps
            yield Wake(self._now_ns, steps, out, self._lost_links() if self.keeps_links else [])
        if ticker:
            yield Wake(self._now_ns, [], ticker.finish(self._now_ns), [])

    def keep_links(self) -> None:
        self.keeps_links = True
        self._pipeline.keep_links()

    def placement(self, detector: str, stamp_ns: int) -> tuple[str, Pose] | None:
        """Return a detector's frame and its pose, at the stamp of a step that was just run."""
        return self._pipeline.placement(detector, stamp_ns)

    def report(self) -> Report:
        return self._pipeline.report(self._now_ns)

    def _lost_links(self) -> list[Links]:
        return self._pipeline.lost_links()

    def _moments(self, ticker: Ticker | None) -> Iterator[list[Step]]:
        """Yield the steps run at each moment at which the node would wake up."""
        for time_ns, feed in self._inputs():
            while (wake_ns := self._next_wake(time_ns, ticker)) is not None:
                self._now_ns = wake_ns
                yield self._noted(self._pipeline.advance(wake_ns))
            self._now_ns = time_ns
            yield self._noted(feed())
        yield self._noted(self._pipeline.finish())
        self.config_fits = self._pipeline.conclude()

    def _next_wake(self, before_ns: int, ticker: Ticker | None) -> int | None:
        if before_ns <= self._now_ns:
            return None
        alarms = self._pipeline.due_ns(), ticker.alarm_ns if ticker else None
        ahead = (time for time in alarms if time is not None and self._now_ns < time < before_ns)
        return min(ahead, default=None)

    def _noted(self, steps: list[Step]) -> list[Step]:
        for step in steps:
            self.track_ids.update(step.tracks.ids.tolist())
        return steps
