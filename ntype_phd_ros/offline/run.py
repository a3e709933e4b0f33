"""Drives the pipeline with recorded input, on the recording's own clock."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracker import Tracker
from ntype_phd_ros.formats.configs.camera_file import read_calibrations
from ntype_phd_ros.offline.ticker import Ticker
from ntype_phd_ros.pipeline.pipeline import Pipeline, Step
from ntype_phd_ros.pipeline.report import Report
from ntype_phd_ros.pipeline.step.stepper import OnScans

# When an input comes, and a function that hands it to the pipeline and returns the steps run.
Input = tuple[int, Callable[[], list[Step]]]


class Run(ABC):
    """One pass over an input. Iterate it for every step, or `ticks` for what a node publishes."""

    def __init__(
        self, settings: Settings, warn: Callable[[str], None], on_scans: OnScans | None
    ) -> None:
        self.progress = 0.0  # the share of the input that has been read
        self.track_ids: set[int] = set()
        self.config_fits = True  # known at the end
        self._settings = settings
        self._warn = warn
        self._pipeline = Pipeline(settings, warn, on_scans, live=False, scans_only=bool(on_scans))
        for path, info in read_calibrations(settings).items():
            self._pipeline.add_camera_info(path, info)
        self._now_ns = 0

    @abstractmethod
    def _inputs(self) -> Iterator[Input]: ...

    def __iter__(self) -> Iterator[Step]:
        for steps in self._moments(None):
            yield from steps

    def ticks(self) -> Iterator[tuple[int, Step]]:
        """Yield each time at which the node would publish, with `publish_at_once`, and what."""
        ticker = Ticker(self._pipeline)
        for steps in self._moments(ticker):
            yield from ((self._now_ns, step) for step in ticker.publish(self._now_ns, steps))
        yield from ((self._now_ns, step) for step in ticker.finish(self._now_ns))

    def use_tracker(self, tracker: Tracker) -> None:
        self._pipeline.use_tracker(tracker)

    def report(self) -> Report:
        return self._pipeline.report(self._now_ns)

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
