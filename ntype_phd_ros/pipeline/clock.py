"""The caller's clock, and timeouts on it.

The clock only measures how long something has waited. The order of scans, and so the tracks,
depend on stamps alone.
"""

from ntype_phd_ros.core.settings import Settings

SECOND = 1_000_000_000
_SHORTEST_LEAP = 150_000_000
_SHORTEST_JUMP_BACK = 100_000_000  # receive times in a bag are not quite in order


def nanoseconds(seconds: float) -> int:
    return round(seconds * SECOND)


class Timeout:
    """A length of time, on a stopwatch of its own that forgives leaps of the clock.

    After a stall, or between two ticks of a fast simulator, the clock leaps while the messages
    awaited are still on their way. So it takes three leaps to use a timeout up.
    """

    def __init__(self) -> None:
        self.length = 0
        self.watch = 0

    def advance(self, elapsed: int) -> None:
        is_leap = elapsed > max(1.5 * self.length, _SHORTEST_LEAP)
        self.watch += int(0.4 * self.length) if is_leap else elapsed

    def deadline(self) -> int:
        """Return the reading of `watch` at which a wait that starts now ends."""
        # A message that is late by exactly the timeout is still in time.
        return self.watch + self.length + 1 if self.length else self.watch

    def left(self, deadline: int) -> int:
        return max(deadline - self.watch, 0)


class Clock:
    def __init__(self) -> None:
        self.now = 0
        self.latency = Timeout()
        self.transform = Timeout()
        self.sensor = Timeout()
        self.output = Timeout()  # for which the latest tracks are published with no new step
        self._started = False

    def configure(self, settings: Settings) -> None:
        self.latency.length = nanoseconds(settings.latency)
        self.transform.length = nanoseconds(settings.transform_timeout)
        self.sensor.length = nanoseconds(settings.sensor_timeout)
        self.output.length = self.sensor.length + max(self.latency.length, self.transform.length)

    def read(self, now: int) -> bool:
        """Take a reading, and return whether the clock has jumped back."""
        elapsed = now - self.now
        if not self._started or elapsed < -_SHORTEST_JUMP_BACK:
            jumped, self._started, self.now = self._started, True, now
            return jumped
        if elapsed > 0:
            self.now = now
            for timeout in (self.latency, self.transform, self.sensor, self.output):
                timeout.advance(elapsed)
        return False
