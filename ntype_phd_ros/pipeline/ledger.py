"""Counts of what was dropped and why, and the throttled warnings that go with them."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

from ntype_phd_ros.pipeline.clock import SECOND, Clock
from ntype_phd_ros.pipeline.limits import WARNING_INTERVAL

# Reasons that count scans.
LATE = "late scans"
REPEATED = "repeated scans"
BAD_STAMP = "scans with a bad stamp"
NO_TRANSFORM = "scans with no transform"
OVERSIZED = "oversized scans"
OVERLOAD = "scans shed in overload"
UNDECODABLE = "undecodable messages"
RESET = "scans queued at a reset"
# Reasons that count detections.
BAD_POSITION = "detections with a bad position"
UNMAPPED = "detections of an unmapped class"
LOW_SCORE = "detections below min_score"
DUPLICATE = "duplicate detections"
# And the one that counts transforms.
BAD_TRANSFORM = "bad transforms"

NO_DETECTOR = ""
_PROBLEM_LIFETIME = 2 * SECOND


class Ledger:
    def __init__(self, warn: Callable[[str], None], clock: Clock, live: bool) -> None:
        self._warn = warn
        self._clock = clock
        self._interval = WARNING_INTERVAL if live else math.inf
        self._counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._problems: defaultdict[str, dict[str, tuple[int, str]]] = defaultdict(dict)
        self._warned: dict[tuple[str, ...], float] = {}

    def count(self, detector: str, reason: str, count: int) -> None:
        """Count what is dropped in the ordinary course of things."""
        if count:
            self._counts[detector][reason] += count

    def drop(self, detectors: Iterable[str], reason: str, text: str, count: int = 1) -> None:
        """Count what is lost through a fault, and warn. `text` says what to change."""
        detectors = tuple(detectors)
        for detector in detectors:
            self.count(detector, reason, count)
        self.complain(detectors, reason, text)

    def complain(self, detectors: tuple[str, ...], subject: str, text: str) -> None:
        """Warn of a fault, and show it in reports until it has been over for a while."""
        for detector in detectors:
            self._problems[detector][subject] = (self._clock.sensor.watch, text)
        key, now = (subject, *detectors), time.monotonic()
        if key not in self._warned or now - self._warned[key] >= self._interval:
            self._warned[key] = now
            self._warn(text)

    def warn_once(self, key: tuple[str, ...], text: str) -> None:
        if key not in self._warned:
            self._warned[key] = time.monotonic()
            self._warn(text)

    def dropped(self, detector: str) -> dict[str, int]:
        return dict(self._counts[detector])

    def problems(self, detector: str) -> tuple[str, ...]:
        oldest = self._clock.sensor.watch - _PROBLEM_LIFETIME
        return tuple(text for seen, text in self._problems[detector].values() if seen >= oldest)
