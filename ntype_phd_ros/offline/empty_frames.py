"""The empty scans of a file that counts in frames. Unlike a CSV's, they need no working out."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ntype_phd_ros.formats.csv.tables import Frames
from ntype_phd_ros.pipeline.clock import SECOND


class EmptyFrames:
    def __init__(self, detectors: Sequence[str], frames: Frames) -> None:
        self._detectors = detectors
        self._frames = frames
        self._next = 0  # the frame after the latest with a row

    def steps_before(self, time_ns: int) -> Iterator[int]:
        """Yield the frames with no row between the latest row and the next, at `time_ns`."""
        return self._until(self._frame(time_ns))

    def beside(self, time_ns: int, present: Collection[str]) -> list[str]:
        """Note that there are rows at `time_ns`, and return the detectors that saw nothing then."""
        self._next = self._frame(time_ns) + 1
        return [name for name in self._detectors if name not in present]

    def steps_left(self) -> Iterator[int]:
        return self._until(self._frames.count or 0)

    def _frame(self, time_ns: int) -> int:
        return round(time_ns / SECOND * self._frames.rate)

    def _until(self, end: int) -> Iterator[int]:
        return (int(self._frames.times_ns(np.array(n))) for n in range(self._next, end))
