"""When tracks go out: at `rate`, and in phase with the scans if they come at that rate too."""

from ntype_phd_ros.pipeline.stepper import Step

# Stamps this close to one period apart count as coming at `rate`.
TOLERANCE = 0.2


class Pacing:
    """Picks the steps that stand in for a tick.

    A free-running timer beats against scans of the same rate: it holds each step for up to a
    period, and where the two nearly coincide it repeats one step and skips the next.
    """

    def __init__(self, period_ns: int) -> None:
        self._period_ns = period_ns
        self._last_stamp_ns: int | None = None
        self._held: Step | None = None

    def due_at_once(self, step: Step) -> list[Step]:
        """Return what to publish now that `step` is done. With nothing, it waits for the timer."""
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

    def ticked(self) -> None:
        self._held = None
