"""Puts scans in order of stamp, and says when the oldest need wait no longer."""

from bisect import bisect_left
from dataclasses import dataclass, field

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.clock import SECOND, Clock, nanoseconds
from ntype_phd_ros.pipeline.hold.rhythm import Rhythm
from ntype_phd_ros.pipeline.ledger import LATE, REPEATED, Ledger


@dataclass(slots=True)
class Slot:
    """The messages that share one stamp, and so one step."""

    stamp: int
    deadline: int  # on the stopwatch of `latency`
    arrivals: list[Arrival] = field(default_factory=list)


class ScanQueue:
    def __init__(self, settings: Settings, clock: Clock, ledger: Ledger) -> None:
        self._clock = clock
        self._ledger = ledger
        self.rhythms = {name: Rhythm() for name in settings.detectors}
        self.slots: list[Slot] = []
        self.messages = 0
        self._detections = 0
        self.passed: int | None = None  # the stamp of the latest slot that had its turn

    def configure(self, settings: Settings) -> None:
        self._quiet = {n for n, d in settings.detector.items() if d.silence_is_empty}
        # At the configured rate, can one of a detector's scans overtake another within `latency`?
        self._cannot_overtake = nanoseconds(1 / settings.rate) > self._clock.latency.length

    def forget(self) -> list[Arrival]:
        """Start again, and return what was queued."""
        arrivals = [arrival for slot in self.slots for arrival in slot.arrivals]
        self.slots, self.messages, self._detections, self.passed = [], 0, 0, None
        for rhythm in self.rhythms.values():
            rhythm.forget()
        return arrivals

    @property
    def overfull(self) -> bool:
        return (
            self.messages > limits.MAX_QUEUED_MESSAGES
            or self._detections > limits.MAX_QUEUED_DETECTIONS
        )

    def earliest(self) -> int | None:
        """Return the stamp from which on scans can still be put in order."""
        return self.slots[0].stamp if self.passed is None and self.slots else self.passed

    def detectors_heard(self) -> set[str]:
        """Return the detectors that are sending scans which fit the present time."""
        return {n for n, rhythm in self.rhythms.items() if rhythm.heard and not self.is_dead(n)}

    def is_dead(self, detector: str) -> bool:
        """Whether the others have gone on without it for `sensor_timeout`.

        This goes by stamps, so after a gap in which all were silent, all are waited for.
        """
        since = self.rhythms[detector].missing_since
        if since is None or self.passed is None:
            return False
        return self.passed - since >= self._clock.sensor.length

    def add(self, arrival: Arrival) -> None:
        rhythms = [self.rhythms[name] for name in arrival.detectors]
        was_dead = self.is_dead(arrival.detectors[0])
        early = max([rhythm.hear(arrival) for rhythm in rhythms])
        stamp = arrival.stamp
        if any(rhythm.has_had(stamp) for rhythm in rhythms):
            self._ledger.drop(
                arrival.detectors,
                REPEATED,
                f"{arrival.source}: dropped a second scan stamped {stamp / SECOND:.3f} s; give "
                "each publisher a topic and a detector of its own",
            )
            return
        if self.passed is not None and stamp <= self.passed:
            if was_dead:  # so it was not waited for, and no latency would have helped
                for name in arrival.detectors:
                    self._ledger.count(name, LATE, 1)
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
        if left == 0 or self.outrun():
            return 0
        for name, rhythm in self.rhythms.items():
            if not rhythm.has_reported(self.passed, self._cannot_overtake) and (
                name in self._quiet or not self.is_dead(name)
            ):
                return left
        return 0

    def outrun(self) -> bool:
        """Whether the stamps show that all waits are over, though the clock may stand still."""
        return self.slots[-1].stamp - self.slots[0].stamp > self._clock.output.length

    def pop(self) -> Slot:
        slot = self.slots.pop(0)
        self.messages -= len(slot.arrivals)
        self._detections -= sum(arrival.size for arrival in slot.arrivals)
        self.pass_turn(slot.stamp)
        return slot

    def pass_turn(self, stamp: int) -> None:
        self.passed = stamp
        for rhythm in self.rhythms.values():
            rhythm.pass_turn(stamp)

    def _slot(self, stamp: int, deadline: int) -> Slot:
        place = bisect_left(self.slots, stamp, key=lambda slot: slot.stamp)
        if place < len(self.slots):
            if self.slots[place].stamp == stamp:
                return self.slots[place]
            deadline = min(deadline, self.slots[place].deadline)  # never hold up a later one
        self.slots.insert(place, Slot(stamp, deadline))
        return self.slots[place]

    def _drop_late(self, arrival: Arrival) -> None:
        quickest = min(rhythm.delay for rhythm in self.rhythms.values() if rhythm.heard)
        behind = max(arrival.received - arrival.stamp - quickest, self._clock.latency.length)
        self._ledger.drop(
            arrival.detectors,
            LATE,
            f"{arrival.source}: dropped a scan that came after its turn; raise latency from "
            f"{self._clock.latency.length / SECOND:g} to more than {behind / SECOND:.3f} s",
        )
