"""A tracker that tracks as ever, and hands on all that hindsight needs of each step."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.fused.filter import FusedFilter
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.sensors.image_box import ImageBoxSensor
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracker import Tracker
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.hindsight.onlookers import FusedOnlooker, TrackOnlooker
from ntype_phd_ros.hindsight.sightings import Sightings


class Moment(NamedTuple):
    """One step of the tracker."""

    number: int  # from 0 up
    epoch: int  # rises at each fresh start, after which `time` begins again
    time: float
    seen: Sightings
    panned: Floats  # [2] how far an image's camera has shifted all boxes so far
    log_agility: Floats  # [T, 4] an image's learned factors on the process noise
    scans: list[Scan]  # kept only in pixels, or with `publish_objects`


@dataclass(frozen=True, eq=False)
class NumberedTracks(Tracks):
    """Tracks that still tell their step when they come out of the pipeline."""

    moment: int = field(kw_only=True)


class Witness(Tracker):
    def __init__(self, config: Settings, keep: Callable[[Moment], None]) -> None:
        self._keep, self._moments, self._epoch = keep, 0, 0
        super().__init__(config)

    def reset(self) -> None:
        super().reset()
        self._epoch += 1
        self._onlooker: FusedOnlooker | TrackOnlooker
        if isinstance(self._filter, FusedFilter):
            self._onlooker = FusedOnlooker(self._settings, self._filter)
        else:
            self._onlooker = TrackOnlooker(self._settings)

    def update(self, time: float, scans: Iterable[Scan]) -> Tracks:
        scans = list(scans)
        tracks = super().update(time, scans)
        seen = self._onlooker.after_step(self._checked(scans), tracks)
        seen.moment[:], seen.time[:] = self._moments, time
        panned, log_agility = np.zeros(2), np.empty((0, 4))
        if isinstance(sensor := self._onlooker.reader.sensor, ImageBoxSensor):
            panned, log_agility = sensor.panned, sensor.space.log_agility.copy()
        kept = scans if self._settings.in_pixels or self._settings.publish_objects else []
        self._keep(Moment(self._moments, self._epoch, time, seen, panned, log_agility, kept))
        self._tracks = NumberedTracks(**vars(tracks), moment=self._moments)
        self._moments += 1
        return self._tracks
