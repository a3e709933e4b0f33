"""The node's output timer, on a recording's clock."""

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline.clock import nanoseconds
from ntype_phd_ros.pipeline.pacing import Pacing
from ntype_phd_ros.pipeline.pipeline import Pipeline, Step

# A pause in the recording is not filled with empty messages beyond this.
MAX_IDLE_TICKS = 600


class Ticker:
    def __init__(self, settings: Settings, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._predicts = settings.predict_to_current_time
        self._period_ns = nanoseconds(1 / settings.rate)
        self._pacing = Pacing(self._period_ns)
        self._next_ns: int | None = None
        self._idle_ticks = 0
        self._unpublished: Step | None = None

    @property
    def alarm_ns(self) -> int | None:
        return self._next_ns if self._idle_ticks < MAX_IDLE_TICKS else None

    def publish(self, now_ns: int, steps: list[Step]) -> list[Step]:
        """Return what goes out at `now_ns`, given the steps that were run just then."""
        if steps:
            self._idle_ticks, self._unpublished = 0, steps[-1]
        due = [ready for step in steps for ready in self._pacing.due_at_once(step)]
        if due or self._next_ns is None or now_ns < self._next_ns - 2 * self._period_ns:
            self._next_ns = now_ns + self._period_ns * 3 // 2
        elif now_ns >= self._next_ns:
            self._next_ns = now_ns + self._period_ns
            self._idle_ticks += 1
            self._pacing.ticked()
            self._unpublished = None
            return [self._pipeline.output(now_ns)]
        if due and due[-1] is self._unpublished:
            self._unpublished = None
        return [self._pipeline.output(now_ns)] if due and self._predicts else due

    def finish(self) -> list[Step]:
        """Return the last step, if the input ended before its tick."""
        return [] if self._unpublished is None else [self._unpublished]
