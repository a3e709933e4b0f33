"""Counts of what was dropped and why, and the throttled warnings that go with them."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.clock import SECOND, Clock
from ntype_phd_ros.pipeline.limits import WARNING_INTERVAL
from ntype_phd_ros.pipeline.links import Links

# Reasons that count scans.
LATE = "late scans"
REPEATED = "repeated scans"
BAD_STAMP = "scans with a bad stamp"
NO_TRANSFORM = "scans with no transform"
NO_CAMERA_INFO = "scans with no CameraInfo"
OVERSIZED = "oversized scans"
OVERLOAD = "scans shed in overload"
UNDECODABLE = "undecodable messages"
RESET = "scans queued at a reset"
DISABLED = "scans while not enabled"
# Reasons that count detections.
IGNORED = "detections in ignore_regions"
BAD_POSITION = "detections with a bad position"
UNMAPPED = "detections of an unmapped class"
LOW_SCORE = "detections below min_score"
DUPLICATE = "duplicate detections"
# And the one that counts transforms.
BAD_TRANSFORM = "bad transforms"

# Each reason as the outcome of one detection.
OUTCOMES = {
    **{LATE: "late", REPEATED: "repeated", BAD_STAMP: "bad_stamp", NO_TRANSFORM: "no_transform"},
    **{NO_CAMERA_INFO: "no_camera_info", OVERSIZED: "oversized", OVERLOAD: "overload"},
    **{RESET: "reset", BAD_POSITION: "bad_position", UNMAPPED: "unmapped_class"},
    **{
        LOW_SCORE: "low_score",
        DUPLICATE: "duplicate",
        IGNORED: "ignored_region",
        DISABLED: "disabled",
    },
}

NO_DETECTOR = ""
_PROBLEM_LIFETIME = 2 * SECOND
_MAX_CULPRITS = 8  # named in one interval, or ever new frame names would flood the log


class Ledger:
    def __init__(self, warn: Callable[[str], None], clock: Clock, live: bool) -> None:
        self._warn = warn
        self._clock = clock
        self._interval = WARNING_INTERVAL if live else math.inf
        self._counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._problems: defaultdict[str, dict[str, tuple[int, str]]] = defaultdict(dict)
        self._warned: defaultdict[tuple[str, ...], dict[str, float]] = defaultdict(dict)
        self._warned_once: set[tuple[str, ...]] = set()
        # With `keeps_links`, what was dropped since these were last emptied.
        self.keeps_links = False
        self.lost_messages: list[tuple[Arrival, str]] = []
        self.lost_rows: list[Links] = []

    def count(self, detector: str, reason: str, count: int) -> None:
        """Count what is dropped in the ordinary course of things."""
        if count:
            self._counts[detector][reason] += count

    def drop_rows(self, stamp: int, detector: str, indices: Ints, reason: str, **cues: Any) -> None:
        """`cues` are the further fields of `Links`."""
        self.count(detector, reason, len(indices))
        self.lose_rows(stamp, detector, indices, reason, **cues)

    def lose_rows(self, stamp: int, detector: str, indices: Ints, reason: str, **cues: Any) -> None:
        if self.keeps_links and len(indices):
            self.lost_rows.append(Links(stamp, detector, indices, OUTCOMES[reason], **cues))

    def drop_message(
        self, arrival: Arrival, reason: str, text: str = "", culprit: str = ""
    ) -> None:
        """Count a whole message, and warn if there is a `text`."""
        if self.keeps_links:
            self.lost_messages.append((arrival, OUTCOMES[reason]))
        for detector in arrival.detectors:
            self.count(detector, reason, 1)
        if text:
            self.complain(arrival.detectors, reason, text, culprit)

    def drop(
        self, detectors: Iterable[str], reason: str, text: str, count: int = 1, culprit: str = ""
    ) -> None:
        """Count what is lost through a fault, and warn. `text` says what to change."""
        detectors = tuple(detectors)
        for detector in detectors:
            self.count(detector, reason, count)
        self.complain(detectors, reason, text, culprit)

    def complain(
        self,
        detectors: tuple[str, ...],
        subject: str,
        text: str,
        culprit: str = "",
        lasts: int = _PROBLEM_LIFETIME,
    ) -> None:
        """Warn of a fault, and show it in reports until it has been over for a while.

        Each `culprit`, such as a frame, is throttled by itself, so that one cannot hide another.
        """
        for detector in detectors:
            self._problems[detector][subject] = (self._clock.sensor.watch + lasts, text)
        warned, now = self._warned[(subject, *detectors)], time.monotonic()
        for name in [name for name, when in warned.items() if now - when >= self._interval]:
            del warned[name]
        if culprit not in warned and len(warned) < _MAX_CULPRITS:
            warned[culprit] = now
            self._warn(text)

    def warn_once(self, key: tuple[str, ...], text: str) -> None:
        if key not in self._warned_once:
            self._warned_once.add(key)
            self._warn(text)

    def dropped(self, detector: str) -> dict[str, int]:
        return dict(self._counts[detector])

    def problems(self, detector: str) -> tuple[str, ...]:
        now = self._clock.sensor.watch
        return tuple(text for until, text in self._problems[detector].values() if until >= now)
