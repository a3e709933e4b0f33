"""Whether a new object would be noticed: the node is blind unless usable, recent scans are coming.

A message is *recent* if it arrived within `sensor_timeout` of its stamp, or if its stamp is on
another clock, where its age is unknown. It is *usable* if it reached the filter with a detection,
or truly reports nothing. One that reports objects and gives no place for any is *garbled*.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.admit.stamps import Stamps
from ntype_phd_ros.pipeline.clock import SECOND, Clock
from ntype_phd_ros.pipeline.ledger import BAD_POSITION, LOW_SCORE, UNMAPPED, Ledger
from ntype_phd_ros.pipeline.prepare.classes import ClassMap

_ENOUGH = 100  # messages, all filtered out, to doubt a topic while others pass
_CURES = {
    UNMAPPED: "is of an unmapped class: check classes",
    LOW_SCORE: "is below min_score: check the scale of the scores",
}


@dataclass
class _Topic:
    """Times are on the stopwatch of `sensor_timeout`."""

    delay: int | None = None  # of its latest message in a step, if the clock can tell
    heard_at: int = 0
    is_unused: bool = False  # a message has come since the latest that was in a step
    has_passed: bool = False  # a detection to the filter, ever
    # The messages whose detections were all filtered out, since one last passed.
    filtered: int = 0
    filtered_from: int = 0
    filtered_at: int = 0
    filtered_by: tuple[str, ...] = ()


class Sight:
    def __init__(
        self, clock: Clock, stamps: Stamps, ledger: Ledger, class_maps: dict[str, ClassMap]
    ) -> None:
        self._clock = clock
        self._stamps = stamps
        self._ledger = ledger
        self._class_maps = class_maps
        self._dropped: dict[tuple[str, str], int] = {}  # the ledger's counts, as last seen
        self.forget()

    def configure(self, settings: Settings) -> None:
        self._settings = settings
        # Beside a 3D detector, a camera starts no track.
        alone = settings.cameras_alone
        self._starts_tracks = {n for n, own in settings.detector.items() if alone or not own.camera}

    def forget(self) -> None:
        self._topics: dict[str, _Topic] = {}  # of those that have been in a step
        self.is_late = False  # the latest step had only scans that were not recent
        self._sighted_until = 0  # on the stopwatch of the output
        self._garbled_at: int | None = None
        self._passed_at: int | None = None

    @property
    def is_blind(self) -> bool:
        return not self._clock.output.left(self._sighted_until)

    def note_receipt(self, topic: str) -> None:
        """Note a message, whatever becomes of it."""
        if own := self._topics.get(topic):
            own.heard_at, own.is_unused = self._clock.sensor.watch, True

    def note_step(
        self, arrivals: Sequence[Arrival], scans: Sequence[Scan], stand_ins: Sequence[Scan]
    ) -> None:
        counts = {scan.detector: len(scan) for scan in scans}
        sees = looks = False
        for arrival in arrivals:
            passed = any(counts.get(name) for name in arrival.detectors)
            own = self._note_message(arrival, passed)
            if arrival.detectors[0] in self._starts_tracks and not self._is_late(own):
                sees, looks = sees or passed, True
        looks = looks or any(self._means_nothing_there(scan.detector) for scan in stand_ins)
        if arrivals:
            self.is_late = all(self._is_late(self._topic_of(each)) for each in arrivals)
        # "Nothing here" is no comfort while any detector reports objects that cannot be placed.
        if sees or (looks and not self._was_just_now(self._garbled_at)):
            self._sighted_until = self._clock.output.deadline()

    def warn_of_delays(self) -> None:
        """Say why the output is blind. Late scans are not dropped, so nothing else does."""
        for topic, own in self._topics.items():
            if own.delay and self._is_late(own):
                self._ledger.warn_once(("delay", topic), f"{topic}: {_why_off_time(own.delay)}")

    def doubts(self, name: str) -> Iterator[str]:
        """Yield what may be wrong with a detector, though its scans are used."""
        detector, clock = self._settings.detector[name], self._clock.sensor
        if not detector.enabled or (own := self._topics.get(detector.topic)) is None:
            return
        silent_for = clock.watch - own.heard_at
        is_current = silent_for <= clock.length or detector.silence_is_empty
        if is_current and own.delay is not None and abs(own.delay) > clock.length:
            yield f"{detector.topic}: {_why_off_time(own.delay)}"
        if self._is_filtered_out(own):
            cures = ", or ".join(_CURES[reason] for reason in own.filtered_by)
            yield f"{detector.topic}: unless nothing is there, each detection {cures}"
        longest = limits.MAX_SILENT_SCANS / self._settings.rate
        if detector.silence_is_empty and silent_for > longest * SECOND:
            yield (
                f"{detector.topic} has been silent for over {longest:g} s: either nothing is "
                "there, or the detector hangs"
            )

    def _topic_of(self, arrival: Arrival) -> _Topic:
        topic = self._settings.detector[arrival.detectors[0]].topic
        return self._topics.setdefault(topic, _Topic(heard_at=self._clock.sensor.watch))

    def _note_message(self, arrival: Arrival, passed: bool) -> _Topic:
        own, now = self._topic_of(arrival), self._clock.sensor.watch
        own.delay = arrival.received - arrival.stamp if self._stamps.follows_clock else None
        own.is_unused = False
        drops = self._new_drops(arrival)
        can_start = arrival.detectors[0] in self._starts_tracks
        if passed:
            own.has_passed, own.filtered = True, 0
            self._passed_at = now if can_start else self._passed_at
        elif can_start and self._has_lost_an_object(arrival, drops):
            self._garbled_at = now
        elif reasons := tuple(why for why in _CURES if any(why == found for _, found in drops)):
            if not own.filtered or now - own.filtered_at > self._clock.sensor.length:
                own.filtered_from = now
            own.filtered, own.filtered_at, own.filtered_by = own.filtered + 1, now, reasons
        return own

    def _new_drops(self, arrival: Arrival) -> list[tuple[str, str]]:
        """Return each detector and reason for which the message has lost detections."""
        drops = []
        for name in arrival.detectors:
            for reason, count in self._ledger.dropped(name).items():
                if count != self._dropped.get((name, reason)):
                    self._dropped[name, reason] = count
                    drops.append((name, reason))
        return drops

    def _has_lost_an_object(self, arrival: Arrival, drops: list[tuple[str, str]]) -> bool:
        """Whether a detection had a bad position, and would otherwise have been used."""
        names, message = [name for name, why in drops if why == BAD_POSITION], arrival.content
        if not names or isinstance(message, Scan):
            return False
        taken = self._class_maps[arrival.source].split(message.class_ids)
        return any(
            own.enabled and not (message.scores[rows] < own.min_score).all()
            for name, rows in zip(arrival.detectors, taken, strict=True)
            if name in names
            for own in [self._settings.detector[name]]
        )

    def _means_nothing_there(self, name: str) -> bool:
        """Whether a `silence_is_empty` detector is known to work, and is not merely unheard."""
        own = self._topics.get(self._settings.detector[name].topic)
        if own is None or name not in self._starts_tracks or self._is_late(own):
            return False
        return not (own.is_unused and self._was_just_now(own.heard_at))

    def _is_late(self, own: _Topic) -> bool:
        return own.delay is not None and own.delay > self._clock.sensor.length

    def _was_just_now(self, time: int | None) -> bool:
        """Half the timeout, so that one bad message on an empty road blinds nobody."""
        return time is not None and self._clock.sensor.watch - time < self._clock.sensor.length / 2

    def _is_filtered_out(self, own: _Topic) -> bool:
        """Whether its settings may be hiding every object. Clutter alone looks the same."""
        now, timeout = self._clock.sensor.watch, self._clock.sensor.length
        if not own.filtered or now - own.filtered_at > timeout:
            return False
        if self._passed_at is not None and now - self._passed_at <= timeout:
            return not own.has_passed and own.filtered >= _ENOUGH
        return own.filtered_at - own.filtered_from >= timeout


def _why_off_time(delay: int) -> str:
    if delay < 0:
        return (
            f"scans are stamped {-delay / SECOND:.1f} s ahead of the node's clock, so their age "
            "is unknown; synchronise the clocks"
        )
    return (
        f"scans arrive {delay / SECOND:.1f} s after their stamps, too late to drive on; "
        "shorten the detector's queue, synchronise the clocks, or raise sensor_timeout"
    )
