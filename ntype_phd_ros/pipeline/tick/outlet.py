"""What a tick publishes: the latest tracks, under a stamp that never goes back."""

from collections.abc import Sequence
from dataclasses import replace

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import no_tracks
from ntype_phd_ros.pipeline.admit.stamps import Stamps
from ntype_phd_ros.pipeline.clock import Clock, nanoseconds
from ntype_phd_ros.pipeline.locate.locator import Locator
from ntype_phd_ros.pipeline.step.stepper import Step, Stepper
from ntype_phd_ros.pipeline.tick.at_once import AtOnce
from ntype_phd_ros.pipeline.tick.metronome import Metronome
from ntype_phd_ros.pipeline.tick.sight import Sight


class Outlet:
    def __init__(
        self,
        clock: Clock,
        stamps: Stamps,
        locator: Locator,
        stepper: Stepper,
        sight: Sight,
        live: bool,
    ) -> None:
        self._live = live
        self._clock = clock
        self._stamps = stamps
        self._locator = locator
        self._stepper = stepper
        self._sight = sight
        self._ticks: Metronome | AtOnce | None = None  # made once the time is known
        self._last_stamp: int | None = None  # that went out
        self._fresh_until = 0  # on the stopwatch of the output

    def configure(self, settings: Settings) -> None:
        self._settings = settings

    def allow_earlier_stamps(self) -> None:
        self._last_stamp = None

    def follow_clock_back(self) -> None:
        self.allow_earlier_stamps()
        if self._ticks:
            self._ticks.follow_clock_back(self._clock.now)

    def note_step(self) -> None:
        self._fresh_until = self._clock.output.deadline()

    @property
    def is_blind(self) -> bool:
        """Whether a new object would go unnoticed."""
        latest = self._stepper.latest
        return latest is None or self._sight.is_blind or self._is_out_of_reach(latest)

    @property
    def tick_ns(self) -> int | None:
        return self._ticks.tick_ns if self._ticks else None

    def publish(self, steps: Sequence[Step]) -> list[Step]:
        """Return what goes out now, given the steps that have just been run."""
        if self._ticks is None:
            # Nobody waits for a recording's ticks, and it should lose no step.
            kind = AtOnce if self._settings.publish_at_once or not self._live else Metronome
            self._ticks = kind(nanoseconds(1 / self._settings.rate), self._clock.now)
        due = self._ticks.due(steps, self._clock.now, self.current)
        if not due:
            return due
        # Only the latest step can be carried forward.
        if self._settings.predict_to_current_time or self._goes_back(due[0].stamp_ns):
            due = [self.current()]
        elif self.is_blind:
            due = [replace(step, is_blind=True) for step in due]
        if due[-1].is_blind:
            self._sight.warn_of_delays()
        self._last_stamp = due[-1].stamp_ns
        return due

    def current(self) -> Step:
        """Return the latest tracks, or none before the first step and long after the last."""
        latest, frame = self._stepper.latest, self._locator.frame
        if latest is None or not self._clock.output.left(self._fresh_until):
            return self._empty(self._empty_stamp())
        if self._is_out_of_reach(latest):
            return self._empty(self._last_stamp or 0)  # which waits for the scans to catch up
        stamp = latest.stamp_ns
        if self._settings.predict_to_current_time:
            stamp = min(max(stamp, self._stamps.present(self._clock.now)), stamp + self._reach)
        if self._goes_back(stamp):
            stamp = self._last_stamp or 0
        step = latest if stamp == latest.stamp_ns else self._stepper.predict(stamp, frame)
        return replace(step, is_blind=True) if self._sight.is_blind else step

    def _empty(self, stamp: int) -> Step:
        time = self._stepper.latest.tracks.time if self._stepper.latest else 0.0
        tracks = no_tracks(time, self._settings.types)
        return Step(stamp, self._locator.frame, tracks, is_blind=True)

    def _is_out_of_reach(self, latest: Step) -> bool:
        """Whether its tracks could only go out too far ahead, or under a stamp that goes back."""
        return self._goes_back(latest.stamp_ns + self._reach)

    def _goes_back(self, stamp: int) -> bool:
        """Whether it is before the last stamp, and not because the detectors' time is another."""
        if self._last_stamp is None or stamp >= self._last_stamp:
            return False
        latest = self._stepper.latest
        near = self._clock.output.length + self._stamps.delay
        is_near = latest is not None and self._last_stamp - latest.stamp_ns <= near
        return self._stamps.follows_clock or is_near

    def _empty_stamp(self) -> int:
        """Return a stamp that the next scans will not be behind."""
        if self._last_stamp is not None and not self._stamps.follows_clock:
            return self._last_stamp  # Their bag may be paused.
        predicts = self._settings.predict_to_current_time
        return max(self._clock.now if predicts else self._stamps.settled(), self._last_stamp or 0)

    @property
    def _reach(self) -> int:
        """How far tracks are carried forward at most. Stale ones must not pass for fresh."""
        return 0 if self._sight.is_late and self._sight.is_blind else self._clock.output.length
