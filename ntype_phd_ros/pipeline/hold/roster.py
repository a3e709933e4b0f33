"""Each detector's rhythm, and from it who is alive and whose scan is still to be expected.

A gap of over 1.5 usual periods is a hole, whose scan is waited for. So a detector whose stamps
stray by half a period, and whose messages overtake each other, can lose a scan as late.
"""

from bisect import bisect_left, insort
from collections import Counter, deque
from statistics import median_low

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.clock import SECOND, Clock, nanoseconds

_MEMORY = 9  # scans


class Roster:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        self._clock = clock
        self._names = settings.detectors
        self.received: Counter[str] = Counter()
        self._heard_until: dict[str, int] = {}  # on the stopwatch of `sensor_timeout`
        self.has_publisher: dict[str, bool] = {}  # only a node can tell
        self.forget()

    @property
    def quiet(self) -> list[str]:
        """The detectors whose silence means that they see nothing."""
        return [name for name in self._may_be_quiet if self.has_publisher.get(name, True)]

    def configure(self, settings: Settings) -> None:
        self._may_be_quiet = [
            name for name, own in settings.detector.items() if own.silence_is_empty and own.enabled
        ]
        self._disabled = {name for name, own in settings.detector.items() if not own.enabled}
        self._default_period = nanoseconds(1 / settings.rate)

    def forget(self) -> None:
        self.rhythms = {name: Rhythm() for name in self._names}
        self.passed: int | None = None  # the latest stamp that has had its turn

    def note_receipt(self, detectors: tuple[str, ...]) -> None:
        """Note a message, usable or not."""
        for name in detectors:
            self.received[name] += 1
            self._heard_until[name] = self._clock.sensor.deadline()

    def pass_turn(self, stamp: int) -> None:
        self.passed = stamp
        for rhythm in self.rhythms.values():
            rhythm.pass_turn(stamp)

    def awaits_anyone(self) -> bool:
        """Whether a detector may still send a scan that comes before the queued ones."""
        # At the configured rate, can one of a detector's scans overtake another within `latency`?
        cannot_overtake = self._default_period > self._clock.latency.length
        quiet = self.quiet
        return any(
            not rhythm.has_reported(self.passed, cannot_overtake)
            and (name in quiet or not self.is_left_behind(name))
            for name, rhythm in self.rhythms.items()
            if name not in self._disabled
        )

    def is_left_behind(self, name: str) -> bool:
        """Whether the others have gone on without it for `sensor_timeout`.

        This goes by stamps, so after a gap in which all were silent, all are waited for.
        """
        since = self.rhythms[name].missing_since
        if since is None or self.passed is None:
            return False
        return self.passed - since >= self._clock.sensor.length

    def keeping_up(self) -> set[str]:
        """Return the detectors that are sending scans which fit the present time."""
        return {n for n, own in self.rhythms.items() if own.heard and not self.is_left_behind(n)}

    def is_alive(self, name: str) -> bool:
        is_excused = name in self.quiet or name in self._disabled
        return is_excused or (self._is_heard(name) and not self.is_left_behind(name))

    def rate(self, name: str) -> float:
        gap = self.rhythms[name].mean_gap
        return SECOND / gap if gap and self._is_heard(name) else 0.0

    def period(self, name: str) -> int:
        """Return its usual time between scans, or `1 / rate` if it has shown none."""
        period = self.rhythms[name].period
        return period if period and period <= self._clock.sensor.length else self._default_period

    def _is_heard(self, name: str) -> bool:
        return self._clock.sensor.left(self._heard_until.get(name, 0)) > 0


class Rhythm:
    """When one detector reports."""

    def __init__(self) -> None:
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
