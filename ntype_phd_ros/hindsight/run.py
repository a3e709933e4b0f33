"""A run whose steps hold what hindsight makes of the whole input."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import no_tracks
from ntype_phd_ros.hindsight.disk import Spool
from ntype_phd_ros.hindsight.moments import MomentReader
from ntype_phd_ros.hindsight.playback import Playback
from ntype_phd_ros.hindsight.review import Review
from ntype_phd_ros.offline.run import Run, Wake
from ntype_phd_ros.pipeline.pipeline import Step
from ntype_phd_ros.pipeline.report import Report

# The share of the work that is done after tracking, and after linking.
_TRACKED, _LINKED = 0.7, 0.85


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

    @property
    def config_fits(self) -> bool:
        return self._online.config_fits

    def __iter__(self) -> Iterator[Step]:
        return (step for wake in self.wakes(ticks=False) for step in wake.out)

    def report(self) -> Report:
        """Return the report as it was at the latest tick or, after the last, at the end."""
        return self._report or self._online.report()

    def wakes(self, ticks: bool) -> Iterator[Wake]:
        settings, online = self._settings, self._online
        keeps_scans = settings.in_pixels or settings.publish_objects or online.keeps_links
        reader = MomentReader(settings, keeps_scans)
        wakes: Spool[tuple[Wake, Report | None]] = Spool(self._scratch)
        with closing(wakes), closing(Review(settings, self._scratch)) as review:
            for wake in online.wakes(ticks):
                for step in wake.ran:
                    review.add(reader.read(step))
                if wake.ran or wake.out or wake.lost:
                    blank = wake._replace(ran=[], out=list(map(_without_tracks, wake.out)))
                    wakes.append((blank, online.report() if ticks else None))
                self._advance(_TRACKED * online.progress)
            for share in review.link():
                self._advance(_TRACKED + (_LINKED - _TRACKED) * share)

            playback = Playback(settings, review.tracks())
            for number, (wake, report) in enumerate(wakes, 1):
                out = list(map(playback.filled, wake.out))
                for step in out:
                    self._report = report and replace(report, tracks=len(step.tracks))
                self._advance(_LINKED + (1 - _LINKED) * number / len(wakes))
                yield wake._replace(ran=playback.ran(number == len(wakes)), out=out)
        self._report = None

    def _advance(self, share: float) -> None:
        self.progress = share
        self._on_progress(share)


def _without_tracks(step: Step) -> Step:
    none = no_tracks(step.tracks.time, step.tracks.type_names)
    return Step(step.stamp_ns, step.frame, none, number=step.number, is_blind=step.is_blind)
