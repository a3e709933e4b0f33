"""The node's output timer, on a recording's clock."""

from ntype_phd_ros.pipeline.pipeline import Pipeline, Step

# A pause in the recording is not filled with empty messages beyond this.
MAX_IDLE_TICKS = 600


class Ticker:
    """It starts with the first step, so that no empty message is stamped later than that."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._idle_ticks = 0
        self._unpublished: Step | None = None  # the latest step, while it waits for its tick

    @property
    def alarm_ns(self) -> int | None:
        return self._pipeline.tick_ns if self._idle_ticks < MAX_IDLE_TICKS else None

    def publish(self, now_ns: int, steps: list[Step]) -> list[Step]:
        """Return what goes out at `now_ns`, given the steps that were run just then."""
        if not steps and self._pipeline.tick_ns is None:
            return []
        due = self._pipeline.publish(steps, now_ns)
        self._idle_ticks = 0 if steps else self._idle_ticks + len(due)
        self._unpublished = steps[-1] if steps else self._unpublished
        if due and self._unpublished and due[-1].stamp_ns >= self._unpublished.stamp_ns:
            self._unpublished = None
        return due

    def finish(self, now_ns: int) -> list[Step]:
        """Return a last message, if a step still waits or there has been none."""
        is_owed = self._unpublished is not None or self._pipeline.tick_ns is None
        return [self._pipeline.output(now_ns)] if is_owed else []
