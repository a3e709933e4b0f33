"""A CSV has no row for a scan that saw nothing. This works out when there were such scans.

It goes by the times so far, so a later row never changes an earlier answer.
"""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.pipeline.clock import SECOND

# Shares of a step. Stamps jitter, so one that is this early or late still belongs to its step.
_EARLY = 0.8
_LATE = 1.25
SLOWER = 1.25  # rows this many periods apart do not come at the config's rate
_TIMES_TO_BELIEVE = 3
_INTERVALS_TO_JUDGE = 8
_JITTER = 1 / 3  # of a period
_ODD_SHARE = 0.1  # of the intervals may be no whole number of periods


class EmptyScans:
    def __init__(self, detectors: Sequence[str], rate: float) -> None:
        self._detectors = detectors
        self._period = SECOND / rate
        self._times_seen = 0
        self._latest = 0  # the latest time with a row
        self._closest = math.inf  # between any two times with a row
        self._looked: dict[str, int] = {}  # each detector's latest scan, empty or not
        self._saw: dict[str, int] = {}  # and its latest row
        self._own_closest = dict.fromkeys(detectors, self._period)

    @property
    def _step(self) -> float:
        """1/rate, unless the file has always been slower: then most steps never took place."""
        is_slower = self._times_seen >= _TIMES_TO_BELIEVE and self._closest > SLOWER * self._period
        return self._closest if is_slower else self._period

    def steps_before(self, time_ns: int) -> Iterator[int]:
        """Yield the steps with no row at all between the latest row and the next, at `time_ns`."""
        if not self._times_seen:
            return
        step = self._step
        for number in range(1, math.floor((time_ns - self._latest) / step + 0.5)):
            stamp = self._latest + round(number * step)
            self._looked = dict.fromkeys(self._detectors, stamp)
            yield stamp

    def beside(self, time_ns: int, present: Collection[str]) -> list[str]:
        """Note which detectors have rows at `time_ns`, and return those that saw nothing then."""
        together = {self._looked.get(name) for name in present}
        empty = [
            name
            for name in self._detectors
            if name not in present and self._has_looked(name, time_ns, together)
        ]
        for name in present:
            if name in self._saw:
                self._own_closest[name] = min(self._own_closest[name], time_ns - self._saw[name])
            self._saw[name] = time_ns
        self._looked.update(dict.fromkeys([*present, *empty], time_ns))
        if self._times_seen:
            self._closest = min(self._closest, time_ns - self._latest)
        self._latest, self._times_seen = time_ns, self._times_seen + 1
        return empty

    def _has_looked(self, name: str, time_ns: int, together: set[int | None]) -> bool:
        last = self._looked.get(name)
        if last is None:
            return True
        if last in together:  # It shared its last stamp with one that has a row now.
            return time_ns - last >= _EARLY * self._own_closest[name]
        # On a clock of its own, its row may be just about to come.
        return time_ns - last >= (_LATE if last == self._saw.get(name) else _EARLY) * self._step


def steady_rate(times_ns: Ints) -> float | None:
    """Return the rate of one detector's rows, if they are many and regular enough to show it."""
    intervals = np.diff(np.unique(times_ns))
    if len(intervals) < _INTERVALS_TO_JUDGE:
        return None
    # A class that is seldom seen skips scans, so only a period that divides its gaps is one.
    periods = intervals / np.sort(intervals)[(len(intervals) - 1) // 2]
    whole = np.maximum(periods.round(), 1)
    fits = np.abs(periods - whole) <= _JITTER
    if np.count_nonzero(~fits) > _ODD_SHARE * len(intervals):
        return None
    return float(SECOND / intervals[whole == 1].mean())
