"""Empty scans that stand in for detectors which send none."""

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.clock import Clock, nanoseconds
from ntype_phd_ros.pipeline.hold.queue import ScanQueue


class Silence:
    """A `silence_is_empty` detector gets one empty scan for each period in which it is silent."""

    def __init__(self, queue: ScanQueue, clock: Clock) -> None:
        self._queue = queue
        self._clock = clock
        self.forget()

    def configure(self, settings: Settings) -> None:
        self._default_period = nanoseconds(1 / settings.rate)
        self._quiet = [n for n, d in settings.detector.items() if d.silence_is_empty]

    def forget(self) -> None:
        self._spoke: dict[str, int] = {}  # the stamp of each detector's latest real scan
        self._looked: dict[str, int] = {}  # and that of its latest stand-in

    def next_step(self) -> int | None:
        """Return when a quiet detector's next empty scan needs a step of its own, if it does."""
        passed, slots = self._queue.passed, self._queue.slots
        stamps = []
        for name in self._quiet:
            if name not in self._spoke or passed is None:
                continue
            period, last = self._period(name), self._last_look(name)
            stamp = last + ((passed - last) // period + 1) * period
            has_room = not slots or stamp + period // 2 < slots[0].stamp
            if has_room and stamp - self._spoke[name] <= limits.MAX_SILENT_SCANS * period:
                stamps.append(stamp)
        return min(stamps, default=None)

    def leeway(self) -> int:
        """Return how far a quiet detector's real scan may be stamped after its due time."""
        return min(map(self._period, self._quiet)) // 2

    def stand_ins(self, stamp: int, present: list[str]) -> list[str]:
        """Note whose scans the step at `stamp` has, and return who gets an empty one."""
        for name in present:
            self._spoke[name] = stamp
        empty = [n for n in self._quiet if n not in present and self._has_looked(n, stamp)]
        for name in empty:
            self._looked[name] = stamp
        return empty

    def _period(self, name: str) -> int:
        period = self._queue.rhythms[name].period
        is_rate = period is not None and period <= self._clock.sensor.length
        return period if period and is_rate else self._default_period

    def _last_look(self, name: str) -> int:
        return max(looks[name] for looks in (self._spoke, self._looked) if name in looks)

    def _has_looked(self, name: str, stamp: int) -> bool:
        """Whether a period is over, and the scan for it is not merely stamped a little later."""
        if name not in self._spoke and name not in self._looked:
            return True
        period, queued = self._period(name), self._queue.rhythms[name].queued
        is_coming = bool(queued) and queued[0] < stamp + period // 2
        return stamp - self._last_look(name) >= 0.9 * period and not is_coming
