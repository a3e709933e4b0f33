"""When tracks go out: at `rate`, and in phase with the scans if they come at that rate too."""

from collections.abc import Iterable

from ntype_phd_ros.pipeline.pipeline import Pipeline, Step

# Stamps this close to one period apart count as coming at `rate`.
TOLERANCE = 0.2


class Pacing:
    """Ticks at a fixed rate, but lets a step that comes one period after the last be the tick.

    A free-running timer beats against scans of the same rate: it holds each step for up to a
    period, and where the two nearly coincide it repeats one step and skips the next.
    """

    def __init__(self, period_ns: int, now_ns: int = 0) -> None:
        self._period_ns = period_ns
        self._last_stamp_ns: int | None = None
        self._held: Step | None = None
        self.tick_ns = now_ns + period_ns  # when to call `publish` at the latest

    def publish(
        self, pipeline: Pipeline, steps: Iterable[Step], now_ns: int, predicts: bool
    ) -> list[Step]:
        """Return what goes out at `now_ns`, given the steps that have just been run."""
        period_ns = self._period_ns
        if due := [ready for step in steps for ready in self._due_at_once(step)]:
            # Tick only if the next scans are half a period late. /clock may trail their stamps.
            lead_ns = due[-1].stamp_ns - now_ns
            start_ns = due[-1].stamp_ns if 0 < lead_ns <= period_ns else now_ns
            self.tick_ns = start_ns + period_ns * 3 // 2
            return [pipeline.output(now_ns)] if predicts else due
        if self.tick_ns > now_ns + 3 * period_ns:  # the clock has jumped back
            self.tick_ns = now_ns + period_ns
        if now_ns < self.tick_ns:
            return []
        self.tick_ns = now_ns + period_ns - (now_ns - self.tick_ns) % period_ns
        self._held = None
        return [pipeline.output(now_ns)]

    def _due_at_once(self, step: Step) -> list[Step]:
        last, self._last_stamp_ns = self._last_stamp_ns, step.stamp_ns
        held, self._held = self._held, None
        if last is None or step.stamp_ns < last:
            return [step]
        periods = (step.stamp_ns - last) / self._period_ns
        if abs(periods - 1) <= TOLERANCE:
            return [step] if held is None else [held, step]
        if periods > 1:
            self._held = step  # the first after a gap, which the next must not overtake
        return []
