"""Put hindsight's tracks in the place of the online ones, step by step or tick by tick."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ntype_phd_ros.core import motion
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks, no_tracks
from ntype_phd_ros.hindsight.witness import Moment
from ntype_phd_ros.pipeline.pipeline import Step
from ntype_phd_ros.pipeline.step.appearance import Appearance, Appearances

_APPEARANCE_MEMORY = 0.0  # A track has no gaps, so one that is gone stays so.


class Playback:
    def __init__(self, settings: Settings, revised: Iterator[tuple[Moment, Tracks]]) -> None:
        self._revised = revised
        self._next = next(revised, None)
        self._epoch, self._tracks = 0, no_tracks(0.0, settings.types)
        self._gatherer = Appearances(_APPEARANCE_MEMORY) if settings.publish_objects else None
        self._appearances: list[Appearance] | None = None

    def filled(self, step: Step, number: int) -> Step:
        """Return the step with the tracks of the moment that its own came from.

        A tick may be stamped later than that. It gets the last moment before its stamp, carried on.
        """
        time = step.tracks.time
        while self._next and self._next[0].number <= number:
            self._take(*self._next)
        if time > self._tracks.time:
            while self._next and self._next[0].epoch == self._epoch and self._next[0].time <= time:
                self._take(*self._next)
        return replace(step, tracks=_carried(self._tracks, time), appearances=self._appearances)

    def _take(self, moment: Moment, tracks: Tracks) -> None:
        is_fresh, self._epoch, self._tracks = moment.epoch != self._epoch, moment.epoch, tracks
        self._next = next(self._revised, None)
        if self._gatherer is not None:
            if is_fresh:
                self._gatherer.forget()
            self._appearances = self._gatherer.update(tracks, moment.scans)


def _carried(tracks: Tracks, time: float) -> Tracks:
    if time == tracks.time:
        return tracks
    states = np.hstack([tracks.positions[:, :2], tracks.velocities])
    steady = np.zeros(len(tracks))
    states, covariances = motion.predict(states, tracks.covariances, steady, time - tracks.time)
    positions = np.hstack([states[:, :2], tracks.positions[:, 2:]])
    return replace(tracks, time=time, positions=positions, covariances=covariances)
