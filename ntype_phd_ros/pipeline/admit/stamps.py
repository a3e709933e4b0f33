"""Tells a bad stamp from a jump in time.

One stamp far from the others is a fault. Several that agree, while the old time has fallen silent,
are the new time. Until it is clear which, the messages are held, so that a jump loses none.

Without /clock, a step back that is too short to be in doubt only makes scans late.
"""

from collections.abc import Callable

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.clock import SECOND, Clock, nanoseconds
from ntype_phd_ros.pipeline.hold.queue import ScanQueue
from ntype_phd_ros.pipeline.hold.roster import Roster
from ntype_phd_ros.pipeline.ledger import BAD_STAMP, Ledger

_STAMPS_TO_BELIEVE = 3
_LONGEST_DELAY = 10 * SECOND  # stamps older than this on receipt come from another clock,
_LONGEST_BACKLOG = 3600 * SECOND  # unless they have fallen behind ours, by up to this


class Stamps:
    def __init__(
        self,
        clock: Clock,
        ledger: Ledger,
        queue: ScanQueue,
        roster: Roster,
        on_jump_back: Callable[[int], None],
    ) -> None:
        self._clock = clock
        self._ledger = ledger
        self._queue = queue
        self._roster = roster
        self._on_jump_back = on_jump_back
        self.doubted: list[Arrival] = []
        self._unstamped: set[str] = set()  # sources whose latest stamp was zero
        self._last_on_clock: int | None = None  # the latest stamp that was near the clock
        self.forget()

    def configure(self, settings: Settings) -> None:
        self._may_go_back = settings.reset_on_time_jump
        # No detector that works has a longer gap between two stamps.
        longest_gap = max(1.0, 3 / settings.rate, min(settings.sensor_timeout, 10.0))
        self._tolerance = nanoseconds(settings.latency + longest_gap)

    def forget(self) -> None:
        self.newest: int | None = None  # the latest stamp believed
        self.lead = 0  # of the stamps over the clock
        self._went_back = False  # by the stamps, with no jump of the clock
        self._heard = 0

    @property
    def follows_clock(self) -> bool:
        if self.newest is None or self._is_on_clock(self.lead):
            return True
        # A bag's old stamps are from before the clocks were seen to agree. A backlog's are not.
        is_backlog = self._last_on_clock is not None and self._last_on_clock <= self.newest
        has_caught_up = self._is_on_clock(self.newest - self._clock.now)  # a clock that began late
        return has_caught_up or (is_backlog and 0 < -self.lead <= _LONGEST_BACKLOG)

    @property
    def delay(self) -> int:
        """How old the newest scan was on receipt, within reason."""
        return min(max(-self.lead, 0), _LONGEST_DELAY)

    def present(self, now: int) -> int:
        """Return a reading of the clock as the detectors would stamp it."""
        return now if self.follows_clock else now + self.lead

    def settled(self) -> int:
        """Return the latest stamp that no scan still to be used is likely to have."""
        stamp = self._clock.now - self.delay - self._clock.latency.length
        return min(stamp, self._queue.slots[0].stamp - 1) if self._queue.slots else stamp

    def why_off_clock(self) -> str:
        if self._clock.now == 0:
            return (
                "use_sim_time is set but nothing has come on /clock, so no timeout can end; play "
                "the bag with --clock, or unset use_sim_time"
            )
        return (
            f"the scans are stamped {abs(self.lead) / SECOND:.1f} s "
            f"{'after' if self.lead > 0 else 'before'} the node's clock; they are tracked, but for "
            "a bag or a simulator set use_sim_time to true and publish /clock"
        )

    def offer(self, arrival: Arrival) -> None:
        if not arrival.zero_stamp:
            self._unstamped.discard(arrival.source)
        elif arrival.source in self._unstamped or self._zero_is_past():
            self._reject(self._zeros_of(arrival.source))
            self._stamp_on_receipt(arrival)
        else:
            self._unstamped.add(arrival.source)
        if self._fits(arrival.stamp):
            self._reject([held for held in self.doubted if not self._has_clock_behind_it(held)])
            self._accept(arrival)
        else:
            self._doubt(arrival)

    def follow_clock_back(self, jump: int) -> None:
        """The clock has gone back by `jump`. Start again, unless the stamps showed it first."""
        if self.newest is None:
            return
        now = self._clock.now
        is_known = self._went_back and abs(self.newest - now) < abs(self.newest - now - jump)
        self._went_back = False
        if self._may_go_back and self.follows_clock and not is_known:
            self._on_jump_back(self.newest - jump)

    def review(self, final: bool = False) -> None:
        """Settle the doubts that the clock has answered, or that nothing more will answer."""
        if not self.doubted:
            return
        for arrival in [held for held in self.doubted if self._fits(held.stamp)]:
            self.doubted.remove(arrival)
            arrival.received = self._clock.now
            self._accept(arrival)
        # Doubted messages that follow one another keep each other's case open.
        if not self.doubted or not (final or self.patience() == 0):
            return
        last = self.doubted[-1]
        if self.newest is None and not last.zero_stamp:
            self._believe(self._agreeing_with(last))
        self._reject(self.doubted)

    def patience(self) -> int | None:
        """Return for how much longer the doubted messages are held, if there are any."""
        return self._clock.sensor.left(self.doubted[-1].doubt_deadline) if self.doubted else None

    def _is_on_clock(self, lead: int) -> bool:
        return abs(lead) <= self._tolerance + _LONGEST_DELAY

    def _is_near(self, first: int, second: int) -> bool:
        return abs(first - second) <= self._tolerance

    def _zeros_of(self, source: str) -> list[Arrival]:
        return [held for held in self.doubted if held.source == source and held.zero_stamp]

    def _zero_is_past(self) -> bool:
        """Whether scans stamped just after zero are in use, which leaves no room for a real 0."""
        passed = self._roster.passed
        return passed is not None and passed > 0 and self._is_near(passed, 0)

    def _has_clock_behind_it(self, arrival: Arrival) -> bool:
        """Whether the clock agrees with it, and not with the detectors that merely came first."""
        return self._is_near(arrival.stamp, arrival.received) and not self.follows_clock

    def _fits(self, stamp: int) -> bool:
        if self.newest is None:
            return self._is_near(stamp, self._clock.now)
        if stamp > self.newest:
            return stamp - self.newest <= max(self._clock.now - self._heard, 0) + self._tolerance
        earliest = self._queue.earliest()
        return stamp >= (self.newest if earliest is None else earliest) - self._tolerance

    def _accept(self, arrival: Arrival) -> None:
        if self.newest is None or arrival.stamp > self.newest:
            self.newest, self.lead = arrival.stamp, arrival.stamp - arrival.received
            if arrival.received and self._is_on_clock(self.lead):  # 0 is a clock yet to start
                self._last_on_clock = arrival.stamp
        self._heard = self._clock.now
        self._queue.add(arrival)

    def _doubt(self, arrival: Arrival) -> None:
        self.doubted.append(arrival)
        while (
            len(self.doubted) > limits.MAX_DOUBTED_MESSAGES
            or sum(held.size for held in self.doubted) > limits.MAX_QUEUED_DETECTIONS
        ):
            self._reject(self.doubted[:1])
        group = self._agreeing_with(arrival)
        stamps = {held.stamp for held in group}
        if len(stamps) < _STAMPS_TO_BELIEVE:
            return
        # One detector on another clock must not carry the others with it.
        unanimous = self._roster.keeping_up() <= {n for held in group for n in held.detectors}
        lasting = max(stamps) - min(stamps) > self._clock.sensor.length
        if not (unanimous or lasting or self._has_clock_behind_it(arrival)):
            return
        if self.newest is not None and arrival.stamp < self.newest:
            if not self._may_go_back:
                self._reject(self.doubted)
                return
            self._on_jump_back(min(stamps))
            self._went_back = True
        self._believe(group)

    def _agreeing_with(self, arrival: Arrival) -> list[Arrival]:
        """Return the doubted messages that a chain of near stamps joins to `arrival`."""
        group, link = [], arrival
        for held in reversed(self.doubted):
            elapsed = max(link.received - held.received, 0)
            if -self._tolerance <= link.stamp - held.stamp <= elapsed + self._tolerance:
                group.append(held)
                link = held
        return group[::-1]

    def _believe(self, group: list[Arrival]) -> None:
        self._take_out(group)
        for arrival in group:
            self._accept(arrival)
        self._reject(self.doubted)

    def _take_out(self, arrivals: list[Arrival]) -> None:
        leaving = set(arrivals)
        self.doubted = [held for held in self.doubted if held not in leaving]

    def _reject(self, arrivals: list[Arrival]) -> None:
        if not arrivals:
            return
        self._take_out(arrivals)
        for arrival in arrivals:
            if arrival.zero_stamp:
                self._stamp_on_receipt(arrival)
                self._accept(arrival)
            else:
                self._ledger.drop_message(arrival, BAD_STAMP, self._why_bad(arrival))

    def _why_bad(self, arrival: Arrival) -> str:
        present = self._clock.now if self.newest is None else self.newest
        text = (
            f"{arrival.source}: dropped a scan stamped {arrival.stamp / SECOND:.3f} s while the "
            f"time is {present / SECOND:.3f} s; give all detectors one clock and the same "
            "use_sim_time"
        )
        if arrival.stamp > present:
            return text
        if self._may_go_back:
            return text + ", or raise latency if this one is so slow"
        return text + ", or set reset_on_time_jump if time went back"

    def _stamp_on_receipt(self, arrival: Arrival) -> None:
        arrival.stamp = self.present(arrival.received)
        arrival.zero_stamp = False
        self._ledger.warn_once(
            ("zero stamp", arrival.source),
            f"{arrival.source}: header.stamp is zero, so the time of receipt is used; have the "
            "detector copy its sensor's stamp",
        )
