"""The node's output timer, on a recording's clock."""

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline.clock import nanoseconds
from ntype_phd_ros.pipeline.pipeline import Pipeline, Step
from ntype_phd_ros.pipeline.tick.pacing import Pacing

# A pause in the recording is not filled with empty messages beyond this.
MAX_IDLE_TICKS = 600


class Ticker:
    def __init__(self, settings: Settings, pipeline: Pipeline) -> None:
        self._settings = settings
        self._pipeline = pipeline
        self._pacing: Pacing | None = None
        self._idle_ticks = 0
        self.unpublished: list[Step] = []  # the latest step, while it waits for its tick

    @property
    def alarm_ns(self) -> int | None:
        return self._pacing.tick_ns if self._pacing and self._idle_ticks < MAX_IDLE_TICKS else None

    def publish(self, now_ns: int, steps: list[Step]) -> list[Step]:
        """Return what goes out at `now_ns`, given the steps that were run just then."""
        if self._pacing is None:
            period_ns = nanoseconds(1 / self._settings.rate)
            # Half a period on, so that the first tick does not just miss the first step.
            self._pacing = Pacing(period_ns, now_ns + period_ns // 2)
        predicts = self._settings.predict_to_current_time
        due = self._pacing.publish(self._pipeline, steps, now_ns, predicts)
        self._idle_ticks = 0 if steps else self._idle_ticks + len(due)
        self.unpublished = steps[-1:] or self.unpublished
        if due and self.unpublished and due[-1].stamp_ns >= self.unpublished[0].stamp_ns:
            self.unpublished = []
        return due
