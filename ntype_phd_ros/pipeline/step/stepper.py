"""Runs the tracker on scans that are in order, and holds its latest result."""

import time
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

from ntype_phd_ros.core.record import Record
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracker import RecordingTracker
from ntype_phd_ros.core.tracks import Tracks, no_tracks
from ntype_phd_ros.pipeline.clock import SECOND
from ntype_phd_ros.pipeline.step.appearance import Appearance, Appearances

_TIMED_STEPS = 15
_APPEARANCE_MEMORY = 10.0  # seconds, for a track that comes back under its old id


@dataclass(frozen=True, eq=False)
class Step:
    """Tracks at a stamp. `tracks.time` counts from the first step, so use `stamp_ns`."""

    stamp_ns: int
    frame: str  # the tracking frame; for image input, the detections' own
    tracks: Tracks
    appearances: Sequence[Appearance] | None = None  # of each track, with `publish_objects`
    number: int | None = None  # of the run step that the tracks come from, if any, from 0 up
    # Only a step that was run, and not merely carried forward, has these.
    epoch: int = 0  # rises at each fresh start, after which `tracks.time` begins again
    scans: Sequence[Scan] = ()
    record: Record | None = None  # None if no filter is run
    is_blind: bool = False  # what `~/blind` says with it; set when it is published


class Stepper:
    def __init__(self, settings: Settings, runs_filter: bool) -> None:
        self.tracker = RecordingTracker(settings)
        self.latest: Step | None = None
        self.steps = self._epoch = 0
        self.scans_used: Counter[str] = Counter()
        self.detections_used: Counter[str] = Counter()
        self.times: deque[float] = deque(maxlen=_TIMED_STEPS)
        self._types = settings.types
        self._runs_filter = runs_filter
        self._appearances = Appearances(_APPEARANCE_MEMORY) if settings.publish_objects else None
        self._origin = 0  # seconds since 1970 in a float would lose the nanoseconds

    @property
    def step_time(self) -> float:
        """The usual seconds for a step. A lone one says nothing: it may have been held up."""
        return median_low(self.times) if len(self.times) > 1 else 0.0

    def forget(self) -> None:
        self.tracker.reset()
        self.latest, self._epoch = None, self._epoch + 1
        if self._appearances is not None:
            self._appearances.forget()

    def run(
        self, stamp: int, frame: str, scans: list[Scan], stand_ins: list[Scan], began: float
    ) -> Step:
        """Run one step. `began` is when work on it started, by `time.perf_counter`."""
        if self.latest is None:
            self._origin = stamp
        for scan in scans:
            self.scans_used[scan.detector] += 1
            self.detections_used[scan.detector] += len(scan)
        scans, seconds = scans + stand_ins, (stamp - self._origin) / SECOND
        record = self.tracker.step(seconds, scans) if self._runs_filter else None
        tracks = record.tracks if record else no_tracks(seconds, self._types)
        looks = self._appearances.update(record, scans) if record and self._appearances else None
        self.latest = Step(stamp, frame, tracks, looks, self.steps, self._epoch, scans, record)
        self.steps += 1
        self.times.append(time.perf_counter() - began)
        return self.latest

    def predict(self, stamp: int, frame: str) -> Step:
        tracks = self.tracker.predict((stamp - self._origin) / SECOND)
        appearances = self.latest.appearances if self.latest else None
        return Step(stamp, frame, tracks, appearances, self.steps - 1)
