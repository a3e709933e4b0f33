"""Put hindsight's tracks in the place of the online ones, step by step or tick by tick."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ntype_phd_ros.core.record import Record
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import carried_forward, no_tracks
from ntype_phd_ros.hindsight.moments import Moment
from ntype_phd_ros.pipeline.pipeline import Step
from ntype_phd_ros.pipeline.step.appearance import Appearances

_APPEARANCE_MEMORY = 0.0  # A track has no gaps, so one that is gone stays so.


class Playback:
    def __init__(self, settings: Settings, revised: Iterator[tuple[Moment, Record]]) -> None:
        self._revised = revised
        self._next = next(revised, None)
        self._latest = Step(0, "", no_tracks(0.0, settings.types))
        self._gatherer = Appearances(_APPEARANCE_MEMORY) if settings.publish_objects else None
        self._ran: list[Step] = []

    def filled(self, step: Step) -> Step:
        """Return the step with the tracks of the moment that its own came from.

        A tick may be stamped later than that. It gets the last moment before its stamp, carried on.
        """
        if step.number is None:
            return step
        time = step.tracks.time
        while self._next and self._next[0].number <= step.number:
            self._take(*self._next)
        if time > self._latest.tracks.time:
            while (
                self._next
                and self._next[0].epoch == self._latest.epoch
                and self._next[0].time <= time
            ):
                self._take(*self._next)
        tracks = self._latest.tracks
        if time != tracks.time:
            tracks = carried_forward(tracks, time, np.zeros(len(tracks)))
        return replace(step, tracks=tracks, appearances=self._latest.appearances)

    def ran(self, is_last: bool) -> list[Step]:
        """Return the moments that were passed since the last call, and at the end all the rest."""
        while is_last and self._next:
            self._take(*self._next)
        steps, self._ran = self._ran, []
        return steps

    def _take(self, moment: Moment, record: Record) -> None:
        self._next, appearances = next(self._revised, None), None
        if self._gatherer is not None:
            if moment.epoch != self._latest.epoch:
                self._gatherer.forget()
            appearances = self._gatherer.update(record, moment.scans)
        when = moment.number, moment.epoch
        self._latest = Step(
            moment.stamp_ns, "", record.tracks, appearances, *when, moment.scans, record
        )
        self._ran.append(self._latest)
