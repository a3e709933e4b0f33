"""With `publish_at_once`: no step that comes at `rate` is skipped, and the gaps vary instead."""

from collections.abc import Callable, Sequence

from ntype_phd_ros.pipeline.step.stepper import Step

_TOLERANCE = 0.2  # stamps this close to one period apart count as coming at `rate`


class AtOnce:
    """A step that is stamped one period after the last is the tick. A timer fills in the rest."""

    def __init__(self, period_ns: int, now_ns: int) -> None:
        self._period_ns = period_ns
        self._last_stamp_ns: int | None = None
        self._held: Step | None = None
        # Half a period more, so that the first tick does not just miss the first step.
        self.tick_ns = now_ns + period_ns * 3 // 2  # when to call `due` at the latest

    def due(self, steps: Sequence[Step], now_ns: int, latest: Callable[[], Step]) -> list[Step]:
        """Return what goes out now, given the steps that have just been run."""
        period_ns = self._period_ns
        if due := [ready for step in steps for ready in self._due_at_once(step)]:
            # Tick only if the next scans are half a period late. /clock may trail their stamps.
            lead_ns = due[-1].stamp_ns - now_ns
            start_ns = due[-1].stamp_ns if 0 < lead_ns <= period_ns else now_ns
            self.tick_ns = start_ns + period_ns * 3 // 2
            return due
        if now_ns < self.tick_ns:
            return []
        self.tick_ns = now_ns + period_ns - (now_ns - self.tick_ns) % period_ns
        self._held = None
        return [latest()]

    def follow_clock_back(self, now_ns: int) -> None:
        self.tick_ns = now_ns + self._period_ns

    def _due_at_once(self, step: Step) -> list[Step]:
        last, self._last_stamp_ns = self._last_stamp_ns, step.stamp_ns
        held, self._held = self._held, None
        if last is None or step.stamp_ns < last:
            return [step]
        periods = (step.stamp_ns - last) / self._period_ns
        if abs(periods - 1) <= _TOLERANCE:
            return [step] if held is None else [held, step]
        if periods > 1:
            self._held = step  # the first after a gap, which the next must not overtake
        return []
