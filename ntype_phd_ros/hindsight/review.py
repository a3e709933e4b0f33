"""From the moments of a whole recording to its tracks, in two passes over windows.

The first gives each observation to a track, and adds up each track's evidence. So the second knows,
from a track's first row, whether it is real and what it is, and only has to smooth it.
"""

from collections.abc import Iterator
from pathlib import Path

from ntype_phd_ros.core.record import Record
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.hindsight.disk import Spool, Totals
from ntype_phd_ros.hindsight.finisher import Finisher
from ntype_phd_ros.hindsight.linker import Linker
from ntype_phd_ros.hindsight.moments import Moment
from ntype_phd_ros.hindsight.verdicts import width_of_sums
from ntype_phd_ros.hindsight.windows import windows

_FURTHER = 2.0  # seconds by which a gap may be longer than the filter's memory
_LONGEST_GAP = 30.0  # seconds, since a window must hold a gap whole
_CONTEXT = 2.0  # seconds beyond a gap, which show how the object moves there


class Review:
    """`add` every moment, then `link`, and then read the `tracks`."""

    def __init__(self, settings: Settings, scratch: Path | None) -> None:
        self._settings = settings
        memory = max(settings.forget_time, settings.coast_time, 2 / settings.rate)
        self._horizon = min(memory + _FURTHER, max(_LONGEST_GAP, 3 / settings.rate))
        self._margin = self._horizon + _CONTEXT
        self._tracked: Spool[Moment] = Spool(scratch)
        self._linked: Spool[Moment] = Spool(scratch)
        self._totals = Totals(scratch, width_of_sums(settings))

    def close(self) -> None:
        for file in (self._tracked, self._linked, self._totals):
            file.close()

    def add(self, moment: Moment) -> None:
        self._tracked.append(moment)

    def link(self) -> Iterator[float]:
        """Yield the share that is done, as it goes."""
        linker = Linker(self._settings, self._horizon, self._totals)
        for window in windows(self._tracked, self._margin):
            linker.link(window)
            for moment in window.core:
                seen = moment.seen.where(moment.seen.track > 0)
                self._linked.append(moment._replace(seen=seen))
            yield len(self._linked) / len(self._tracked)
        self._tracked.close()

    def tracks(self) -> Iterator[tuple[Moment, Record]]:
        finisher = Finisher(self._settings, self._totals)
        for window in windows(self._linked, self._margin):
            yield from zip(window.core, finisher.tracks(window), strict=True)
