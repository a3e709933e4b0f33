"""One tick in each period, kept just behind the steps.

A free-running timer holds a step for half a period on average. So the ticks drift, a little in
each period, to the phase at which the recent steps would have waited least.

A coarse /clock cannot hit that phase, and makes some ticks a whole period late. So one missed tick
stays owed. If it were skipped, the next could be just as late, and the rate would halve.
"""

from collections import deque
from collections.abc import Callable, Sequence

from ntype_phd_ros.pipeline.step.stepper import Step

# In periods. The first two bound the gap between ticks: it is within 12% of a period.
_GRACE = 0.08  # for which a tick waits for a step that is due
_NUDGE = 0.04  # by which a tick may be moved
_LEASH = 0.6  # how far the nudges may add up, which fixes the mean rate
_SLIP = 0.003  # by which the leash follows at each tick, for a sensor whose clock is a little off
_IN_STEP = 0.3  # the longest mean wait at which the steps count as having a phase
_JUST_RUN = 0.35  # a step older than this belongs to the last tick, and another is due
_LEAST_GAP = 0.5  # before a tick that is owed
_NEXT_SCAN = 0.8  # stamps this far apart are in different periods

_COST_OF_MOVING = 0.1  # as a share of the distance, so that equally good phases do not compete
_MEMORY = 20  # steps


class Metronome:
    def __init__(self, period_ns: int, now_ns: int) -> None:
        self._period = period_ns
        self._ticked_at: int | None = None
        self._newest_stamp: int | None = None
        self._ticked_stamp: int | None = None
        self._restart(now_ns)

    @property
    def tick_ns(self) -> int:
        """When to call `due` at the latest."""
        has_run = bool(self._runs) and self._runs[-1] >= self._beat - _JUST_RUN * self._period
        tick = self._beat + (self._part(_GRACE) if self._in_step and not has_run else 0)
        if self._ticked_at is None:
            return tick
        return max(tick, self._ticked_at + self._part(_LEAST_GAP))

    def due(self, steps: Sequence[Step], now_ns: int, latest: Callable[[], Step]) -> list[Step]:
        """Return what goes out now, given the steps that have just been run."""
        if steps:
            self._runs.append(now_ns)
            self._newest_stamp = steps[-1].stamp_ns
        # While the clock stands still, a new step pays what is owed.
        pays_debt = bool(steps) and self._ticked_at == now_ns >= self._beat
        if now_ns >= self.tick_ns or pays_debt:
            self._beat += max((now_ns - self._beat) // self._period, 1) * self._period
            self._nudge()
        elif steps and self._outruns_clock(steps[-1].stamp_ns, now_ns):
            self._restart(now_ns)
        else:
            return []
        self._ticked_at, self._ticked_stamp = now_ns, self._newest_stamp
        return [latest()]

    def follow_clock_back(self, now_ns: int) -> None:
        self._restart(now_ns)
        self._ticked_at = None

    def _restart(self, now_ns: int) -> None:
        """Put the next tick one period from now."""
        self._beat = now_ns + self._period - self._part(_GRACE / 2)  # when its grace begins
        self._runs: deque[int] = deque(maxlen=_MEMORY)  # when the recent steps were ready
        self._in_step = True
        self._strayed = 0  # the sum of the nudges

    def _outruns_clock(self, stamp: int, now_ns: int) -> bool:
        """Whether a new period has begun by the stamps, while a simulated clock stands still."""
        if self._ticked_at not in (None, now_ns) or stamp < now_ns:
            return False
        last = self._ticked_stamp
        return last is None or not 0 <= stamp - last < _NEXT_SCAN * self._period

    def _nudge(self) -> None:
        if not self._runs:
            return
        period, middle = self._period, self._beat + self._part(_GRACE / 2)
        phases = [(run - middle) % period for run in self._runs]
        waits = {
            move: sum((phase - other) % period for other in phases) / len(phases)
            for phase in phases
            for move in (phase, phase - period)
            if abs(self._strayed + move) <= _LEASH * period
        }
        move = min(waits, key=lambda move: waits[move] + _COST_OF_MOVING * abs(move))
        self._in_step = waits[move] <= _IN_STEP * period
        nudge = _clipped(move, self._part(_NUDGE)) if self._in_step else 0
        self._beat += nudge
        self._strayed += nudge - _clipped(self._strayed, self._part(_SLIP))

    def _part(self, share: float) -> int:
        return round(share * self._period)


def _clipped(value: int, bound: int) -> int:
    return max(-bound, min(value, bound))
