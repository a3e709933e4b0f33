"""A run whose steps hold what hindsight makes of the whole input."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import no_tracks
from ntype_phd_ros.hindsight.disk import Spool
from ntype_phd_ros.hindsight.playback import Playback
from ntype_phd_ros.hindsight.review import Review
from ntype_phd_ros.hindsight.witness import NumberedTracks, Witness
from ntype_phd_ros.offline import Run
from ntype_phd_ros.pipeline.pipeline import Step
from ntype_phd_ros.pipeline.report import Report

# The share of the work that is done after tracking, and after linking.
_TRACKED, _LINKED = 0.7, 0.85


class _Slot(NamedTuple):
    """What the online run gave at one time, less its tracks."""

    now_ns: int
    step: Step
    moment: int | None  # that its tracks came from; None if it was blank for want of scans
    report: Report | None


class HindsightRun:
    """Stands in for a `Run`, with the same stamps. It yields nothing until that has ended."""

    def __init__(
        self,
        online: Run,
        settings: Settings,
        scratch: Path | None = None,
        on_progress: Callable[[float], None] = lambda share: None,
    ) -> None:
        """Working files go in the folder `scratch`, or else where the system keeps them."""
        self._online, self._settings, self._scratch = online, settings, scratch
        self._on_progress = on_progress
        self._report: Report | None = None
        self.progress = 0.0
        self.track_ids = range(0)  # They count from 1, with none left out.

    @property
    def config_fits(self) -> bool:
        return self._online.config_fits

    def __iter__(self) -> Iterator[Step]:
        return (step for _, step in self._revised((0, step, None) for step in self._online))

    def ticks(self) -> Iterator[tuple[int, Step]]:
        online = self._online
        return self._revised((now_ns, step, online.report()) for now_ns, step in online.ticks())

    def report(self) -> Report:
        """Return the report as it was at the latest tick or, after the last, at the end."""
        return self._report or self._online.report()

    def _revised(
        self, outputs: Iterable[tuple[int, Step, Report | None]]
    ) -> Iterator[tuple[int, Step]]:
        settings = self._settings
        with ExitStack() as files:
            slots: Spool[_Slot] = files.enter_context(closing(Spool(self._scratch)))
            review = files.enter_context(closing(Review(settings, self._scratch)))
            self._online.use_tracker(Witness(settings, review.add))
            for now_ns, step, report in outputs:
                tracks = step.tracks
                moment = tracks.moment if isinstance(tracks, NumberedTracks) else None
                blank = replace(
                    step, tracks=no_tracks(tracks.time, settings.types), appearances=None
                )
                slots.append(_Slot(now_ns, blank, moment, report))
                self._advance(_TRACKED * self._online.progress)
            for share in review.link():
                self._advance(_TRACKED + (_LINKED - _TRACKED) * share)

            playback = Playback(settings, review.tracks())
            for number, (now_ns, step, moment, report) in enumerate(slots):
                if moment is not None:
                    step = playback.filled(step, moment)
                self._report = report and replace(report, tracks=len(step.tracks))
                newest = int(step.tracks.ids.max(initial=len(self.track_ids)))
                self.track_ids = range(1, newest + 1)
                self._advance(_LINKED + (1 - _LINKED) * number / len(slots))
                yield now_ns, step
        self._report = None

    def _advance(self, share: float) -> None:
        self.progress = share
        self._on_progress(share)
