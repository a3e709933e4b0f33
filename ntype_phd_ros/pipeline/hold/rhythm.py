"""When one detector reports, and so when its next scan is to be expected."""

from bisect import bisect_left, insort
from collections import deque
from statistics import median_low

from ntype_phd_ros.pipeline.admit.arrival import Arrival

_MEMORY = 9  # scans


class Rhythm:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.queued: list[int] = []  # stamps, in order
        self.last: int | None = None  # the stamp of the latest scan that has had its turn
        self.missing_since: int | None = None  # the first step that ran since it was last heard
        self._gaps: deque[int] = deque(maxlen=_MEMORY)
        self._delays: deque[int] = deque(maxlen=_MEMORY)
        self._stamps: deque[int] = deque(maxlen=_MEMORY)

    @property
    def heard(self) -> bool:
        return bool(self._stamps)

    @property
    def delay(self) -> int:
        return median_low(self._delays) if self._delays else 0

    @property
    def period(self) -> int | None:
        """The usual time between its scans."""
        return median_low(self._gaps) if self._gaps else None

    @property
    def mean_gap(self) -> float:
        """Of the stamps received, whether or not their scans were used; 0 if unknown."""
        count = len(self._stamps)
        return (max(self._stamps) - min(self._stamps)) / (count - 1) if count > 1 else 0.0

    def hear(self, arrival: Arrival) -> int:
        """Note a message, and return by how much it is earlier than usual for its stamp."""
        delay = arrival.received - arrival.stamp
        early = max(self.delay - delay, 0) if self._delays else 0
        self._delays.append(delay)
        self._stamps.append(arrival.stamp)
        self.missing_since = None
        return early

    def has_had(self, stamp: int) -> bool:
        place = bisect_left(self.queued, stamp)
        return stamp == self.last or self.queued[place : place + 1] == [stamp]

    def enqueue(self, stamp: int) -> None:
        insort(self.queued, stamp)

    def pass_turn(self, stamp: int) -> None:
        """Note that the step at `stamp` is over, with or without a scan of this detector."""
        if self.queued and self.queued[0] == stamp:
            del self.queued[0]
            if self.last is not None:
                self._gaps.append(stamp - self.last)
            self.last = stamp
        elif not self.queued and self.missing_since is None:
            self.missing_since = stamp

    def has_reported(self, passed: int | None, unknown: bool) -> bool:
        """Whether its next scan is queued, with none that it overtook still to come.

        `unknown` is the answer while its rate is not yet known.
        """
        if not self.queued:
            return False
        if not self._gaps or self.last is None or passed is None:
            return unknown
        period = sorted(self._gaps)[len(self._gaps) // 3]  # lost scans make gaps too long
        return self.queued[0] - period <= max(self.last + period // 2, passed)
