"""An even sample of a recording of any length, in bounded memory."""

from dataclasses import dataclass, field

from ntype_phd_ros.core.scan import Scan

# More than this of one recording adds little, and costs memory.
MAX_DETECTIONS, MAX_SCANS = 30_000, 15_000
_STRETCHES = 24  # that fit in those
_LEAST_STEPS = 20  # in a stretch, however crowded


@dataclass
class Stretch:
    number: int
    window: int
    stamps: list[int] = field(default_factory=list)
    scans: list[list[Scan]] = field(default_factory=list)
    load: float = 0.0  # its share of what may be kept


class Sample:
    """Keeps every stretch of steps, then every second one, then every fourth, as more come."""

    def __init__(self) -> None:
        self._kept, self._stride, self._open = list[Stretch](), 1, Stretch(0, 0)

    def add(self, stamp_ns: int, scans: list[Scan], window: int = 0) -> None:
        """Steps of two windows do not follow one another."""
        is_full = self._open.load >= 1 / _STRETCHES and len(self._open.stamps) >= _LEAST_STEPS
        if self._open.stamps and (is_full or window != self._open.window):
            self._close()
        self._open.window = window
        self._open.stamps.append(stamp_ns)
        self._open.scans.append(scans)
        self._open.load += max(sum(map(len, scans)) / MAX_DETECTIONS, len(scans) / MAX_SCANS)

    def stretches(self) -> list[Stretch]:
        """Return what was kept, joined wherever nothing is missing in between."""
        self._close()
        joined: list[Stretch] = []
        for stretch in filter(lambda kept: kept.stamps, self._kept):
            if joined and self._stride == 1 and joined[-1].window == stretch.window:
                joined[-1].stamps += stretch.stamps
                joined[-1].scans += stretch.scans
            else:
                joined.append(stretch)
        return joined

    def _close(self) -> None:
        if self._open.number % self._stride == 0:
            self._kept.append(self._open)
        self._open = Stretch(self._open.number + 1, self._open.window)
        if sum(stretch.load for stretch in self._kept) > 1 and len(self._kept) > 2:
            self._stride *= 2
            self._kept = self._kept[::2]
