"""Empty scans that stand in for detectors which send none."""

from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.clock import Clock
from ntype_phd_ros.pipeline.hold.queue import ScanQueue
from ntype_phd_ros.pipeline.hold.roster import Roster


class Silence:
    """A `silence_is_empty` detector gets one empty scan for each period in which it is silent."""

    def __init__(self, queue: ScanQueue, roster: Roster, clock: Clock) -> None:
        self._queue = queue
        self._roster = roster
        self._clock = clock
        self.forget()

    def forget(self) -> None:
        self._spoke: dict[str, int] = {}  # the stamp of each detector's latest real scan
        self._looked: dict[str, int] = {}  # and that of its latest stand-in

    def note_publisher(self, name: str, is_there: bool) -> None:
        """A publisher that is new has yet to show that it works."""
        if is_there and not self._roster.has_publisher.get(name, True):
            self._spoke.pop(name, None)
            self._looked.pop(name, None)
        self._roster.has_publisher[name] = is_there

    def wait(self) -> int | None:
        """With nothing queued, return how long until silence makes a step, if it ever does."""
        stamp, last = self._own_stamp(), self._queue.last_turn
        if stamp is None or last is None:
            return None
        # A real scan may be stamped up to half a period after its due time.
        leeway = min(map(self._roster.period, self._roster.quiet)) // 2
        return self._clock.latency.left(last.deadline + stamp - last.stamp + leeway)

    def take_turn(self) -> int | None:
        """If an empty scan needs a step of its own before the queue's next, return its stamp."""
        stamp = self._own_stamp()
        if stamp is not None:
            stamp += self._make_up_lost_time(stamp)
            self._roster.pass_turn(stamp)
        return stamp

    def stand_ins(self, stamp: int, arrivals: list[Arrival]) -> list[str]:
        """Note whose scans the step at `stamp` has, and return who gets an empty one."""
        if any(isinstance(arrival.content, Scan) for arrival in arrivals):
            return []  # Whoever hands over ready scans hands over the empty ones too.
        present = [name for arrival in arrivals for name in arrival.detectors]
        self._spoke.update(dict.fromkeys(present, stamp))
        empty = [n for n in self._roster.quiet if n not in present and self._has_looked(n, stamp)]
        self._looked.update(dict.fromkeys(empty, stamp))
        return empty

    def _make_up_lost_time(self, stamp: int) -> int:
        """Return how far to skip ahead. Waits forgive leaps, so a long silence falls behind."""
        roster, last = self._roster, self._queue.last_turn
        names = [name for name in roster.quiet if roster.has_publisher.get(name)]
        if self._queue.slots or last is None or not names:
            return 0
        delay = max(roster.rhythms[name].delay + roster.period(name) for name in names)
        behind = self._clock.now - delay - self._clock.latency.length - stamp
        if behind <= self._clock.output.length:
            return 0
        last.deadline -= behind  # so that the next one is due a period from now
        return behind

    def _own_stamp(self) -> int | None:
        passed, slots = self._roster.passed, self._queue.slots
        stamps = []
        for name in self._roster.quiet:
            if name not in self._spoke or passed is None:
                continue
            period, last = self._roster.period(name), self._last_look(name)
            stamp = last + ((passed - last) // period + 1) * period
            has_room = not slots or stamp + period // 2 < slots[0].stamp
            # With nothing queued the clock paces them, so only a gap to be filled needs a limit.
            is_paced = not slots and self._roster.has_publisher.get(name, False)
            is_within_limit = stamp - self._spoke[name] <= limits.MAX_SILENT_SCANS * period
            if has_room and (is_paced or is_within_limit):
                stamps.append(stamp)
        return min(stamps, default=None)

    def _last_look(self, name: str) -> int:
        return max(looks[name] for looks in (self._spoke, self._looked) if name in looks)

    def _has_looked(self, name: str, stamp: int) -> bool:
        """Whether a period is over, and the scan for it is not merely stamped a little later."""
        if name not in self._spoke and name not in self._looked:
            return True
        period, queued = self._roster.period(name), self._roster.rhythms[name].queued
        is_coming = bool(queued) and queued[0] < stamp + period // 2
        return stamp - self._last_look(name) >= 0.9 * period and not is_coming
