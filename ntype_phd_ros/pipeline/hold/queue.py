"""Puts scans in order of stamp, and says when the oldest need wait no longer."""

from bisect import bisect_left
from dataclasses import dataclass, field

from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.clock import SECOND, Clock
from ntype_phd_ros.pipeline.hold.roster import Roster
from ntype_phd_ros.pipeline.ledger import LATE, OVERLOAD, REPEATED, RESET, Ledger


@dataclass(slots=True)
class Slot:
    """The messages that share one stamp, and so one step."""

    stamp: int
    deadline: int  # on the stopwatch of `latency`
    arrivals: list[Arrival] = field(default_factory=list)


class ScanQueue:
    def __init__(self, roster: Roster, clock: Clock, ledger: Ledger) -> None:
        self._roster = roster
        self._clock = clock
        self._ledger = ledger
        self.slots: list[Slot] = []
        self.last_turn: Slot | None = None
        self.messages = 0
        self._detections = 0

    def forget(self) -> None:
        for arrival in (arrival for slot in self.slots for arrival in slot.arrivals):
            self._ledger.drop_message(arrival, RESET)
        self.slots, self.last_turn, self.messages, self._detections = [], None, 0, 0

    @property
    def overfull(self) -> bool:
        return (
            self.messages > limits.MAX_QUEUED_MESSAGES
            or self._detections > limits.MAX_QUEUED_DETECTIONS
        )

    def earliest(self) -> int | None:
        """Return the stamp from which on scans can still be put in order."""
        passed = self._roster.passed
        return self.slots[0].stamp if passed is None and self.slots else passed

    def add(self, arrival: Arrival) -> None:
        rhythms = [self._roster.rhythms[name] for name in arrival.detectors]
        was_dead = self._roster.is_left_behind(arrival.detectors[0])
        early = max([rhythm.hear(arrival) for rhythm in rhythms])
        stamp = arrival.stamp
        if any(rhythm.has_had(stamp) for rhythm in rhythms):
            self._ledger.drop_message(
                arrival,
                REPEATED,
                f"{arrival.source}: dropped a second scan stamped {stamp / SECOND:.3f} s; give "
                "each publisher a topic and a detector of its own",
            )
            return
        if self._roster.passed is not None and stamp <= self._roster.passed:
            if was_dead:  # so it was not waited for, and no latency would have helped
                self._ledger.drop_message(arrival, LATE)
            else:
                self._drop_late(arrival)
            return
        # A stamp from the near future waits for its time, or all scans before it would be late.
        self._slot(stamp, arrival.order_deadline + early).arrivals.append(arrival)
        for rhythm in rhythms:
            rhythm.enqueue(stamp)
        self.messages += 1
        self._detections += arrival.size

    def wait(self) -> int:
        """Return for how much longer the first slot waits for other scans."""
        left = self._clock.latency.left(self.slots[0].deadline)
        return left if left and not self.outrun() and self._roster.awaits_anyone() else 0

    def outrun(self) -> bool:
        """Whether the stamps show that all waits are over, though the clock may stand still."""
        return self.slots[-1].stamp - self.slots[0].stamp > self._clock.output.length

    def take_turn(self) -> Slot:
        """Return the first slot, with its messages in an order that their arrival cannot change."""
        self.last_turn = slot = self._pop()
        slot.arrivals.sort(key=lambda arrival: arrival.source)
        return slot

    def shed_oldest(self) -> None:
        for arrival in self._pop().arrivals:
            self._ledger.drop_message(
                arrival,
                OVERLOAD,
                f"{arrival.source}: scans come faster than they can be used, so the oldest are "
                "dropped; lower the detector's rate or raise its min_score",
            )

    def shed_backlog(self, step_time: float) -> None:
        """Drop the oldest steps that are due, until the rest can be run in bounded time."""
        slots = self.slots
        while len(slots) > 1 and len(slots) * step_time > limits.MAX_BACKLOG and not self.wait():
            self.shed_oldest()

    def _pop(self) -> Slot:
        slot = self.slots.pop(0)
        self.messages -= len(slot.arrivals)
        self._detections -= sum(arrival.size for arrival in slot.arrivals)
        self._roster.pass_turn(slot.stamp)
        return slot

    def _slot(self, stamp: int, deadline: int) -> Slot:
        place = bisect_left(self.slots, stamp, key=lambda slot: slot.stamp)
        if place < len(self.slots):
            if self.slots[place].stamp == stamp:
                return self.slots[place]
            deadline = min(deadline, self.slots[place].deadline)  # never hold up a later one
        self.slots.insert(place, Slot(stamp, deadline))
        return self.slots[place]

    def _drop_late(self, arrival: Arrival) -> None:
        quickest = min(rhythm.delay for rhythm in self._roster.rhythms.values() if rhythm.heard)
        behind = max(arrival.received - arrival.stamp - quickest, self._clock.latency.length)
        self._ledger.drop_message(
            arrival,
            LATE,
            f"{arrival.source}: dropped a scan that came after its turn; raise latency from "
            f"{self._clock.latency.length / SECOND:g} to more than {behind / SECOND:.3f} s",
        )
