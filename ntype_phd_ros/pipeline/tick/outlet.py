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


class Outlet:
    def __init__(
        self, clock: Clock, stamps: Stamps, locator: Locator, stepper: Stepper, live: bool
    ) -> None:
        self._live = live
        self._clock = clock
        self._stamps = stamps
        self._locator = locator
        self._stepper = stepper
        self._ticks: Metronome | AtOnce | None = None  # made once the time is known
        self._last_stamp: int | None = None  # that went out
        # Both on the stopwatch of the output.
        self._fresh_until = 0
        self._sighted_until = 0

    def configure(self, settings: Settings) -> None:
        self._settings = settings

    def allow_earlier_stamps(self) -> None:
        self._last_stamp = None

    def follow_clock_back(self) -> None:
        self.allow_earlier_stamps()
        if self._ticks:
            self._ticks.follow_clock_back(self._clock.now)

    def note_step(self, could_start_tracks: bool) -> None:
        self._fresh_until = self._clock.output.deadline()
        if could_start_tracks:
            self._sighted_until = self._fresh_until

    @property
    def is_blind(self) -> bool:
        """Whether a new object would go unnoticed."""
        return self._stepper.latest is None or not self._clock.output.left(self._sighted_until)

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
        # Only the latest step can be carried forward.
        if due and (self._settings.predict_to_current_time or self._goes_back(due[0].stamp_ns)):
            due = [self.current()]
        if due:
            self._last_stamp = due[-1].stamp_ns
        return [replace(step, is_blind=True) for step in due] if self.is_blind else due

    def current(self) -> Step:
        """Return the latest tracks, or none before the first step and long after the last."""
        latest, frame = self._stepper.latest, self._locator.frame
        if latest is None or not self._clock.output.left(self._fresh_until):
            time = latest.tracks.time if latest else 0.0
            return Step(self._empty_stamp(), frame, no_tracks(time, self._settings.types))
        stamp = latest.stamp_ns
        if self._settings.predict_to_current_time:
            # Bounded, because a leap of the clock does not end the tracks at once.
            stamp = min(max(stamp, self._stamps.present(self._clock.now)), stamp + self._reach)
        if self._goes_back(stamp):
            stamp = self._last_stamp or 0
        return latest if stamp == latest.stamp_ns else self._stepper.predict(stamp, frame)

    def _goes_back(self, stamp: int) -> bool:
        """Whether it is before the last stamp, and not because the detectors' time is another."""
        if self._last_stamp is None or stamp >= self._last_stamp:
            return False
        latest = self._stepper.latest
        is_near = latest is not None and self._last_stamp - latest.stamp_ns <= self._reach
        return self._stamps.follows_clock or is_near

    def _empty_stamp(self) -> int:
        """Return a stamp that the next scans will not be behind."""
        if self._last_stamp is not None and not self._stamps.follows_clock:
            return self._last_stamp  # Their bag may be paused.
        predicts = self._settings.predict_to_current_time
        return max(self._clock.now if predicts else self._stamps.settled(), self._last_stamp or 0)

    @property
    def _reach(self) -> int:
        """How far tracks are ever carried forward."""
        return self._clock.output.length + self._stamps.delay
