"""The public `Tracker`: checks its input and hands it to the configured filter."""

import math
from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.record import Record
from ntype_phd_ros.core.regions import within
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.settings.resolve import leaves
from ntype_phd_ros.core.tracks import Tracks, carried_forward, no_tracks


class Filter(Protocol):
    def configure(self, settings: Settings) -> None:
        """Take new values of tunable parameters, keeping what is known of the objects."""

    def step(self, time: float, dt: float, scans: Sequence[Scan]) -> Record:
        """Move on by `dt` to `time`, and use at most one scan of each detector."""

    def acceleration_variances(self, tracks: Tracks) -> Floats:
        """Return [n] how fast the tracks grow uncertain when they are carried forward."""


class Tracker:
    """Turns scans into typed, labelled tracks. Call `update` for each instant, in order."""

    _tracks: Tracks | None

    def __init__(self, config: Settings) -> None:
        if not isinstance(config, Settings):
            raise TypeError(f"Tracker needs a Config, such as Config.load('quad'), not {config!r}")
        self._settings = config
        self._ids = IdSource()
        self.reset()

    def update(self, time: float, scans: Iterable[Scan]) -> Tracks:
        """Use the scans taken at `time` (seconds), and return the tracks at that time.

        A detector with no scan did not look, which is not a miss. Time must not go back.
        Bad input raises `ValueError` and changes nothing.
        """
        return self._step(time, scans).tracks

    def predict(self, time: float) -> Tracks:
        """Return the latest tracks carried forward to `time`. The tracker does not change."""
        time, tracks = float(time), self._tracks
        self._time_since_update(time)
        if tracks is None:
            return no_tracks(time, self._settings.types)
        return carried_forward(tracks, time, self._filter.acceleration_variances(tracks))

    def reset(self) -> None:
        """Forget every object and the time. Ids already given are not used again."""
        self._filter = new_filter(self._settings, self._ids)
        self._tracks = None

    def reconfigure(self, config: Settings) -> None:
        """Change tuning parameters and keep the tracks. A change to any other is refused."""
        # The lists of names come first, so the two walks differ there before they fall out of step.
        for (key, declared, old), (_, _, new) in zip(
            leaves(self._settings), leaves(config), strict=False
        ):
            if not declared.tunable and old != new:
                raise InputError(f"{key} cannot change from {old!r} to {new!r} while tracking")
        self._settings = config
        self._filter.configure(config)

    def _step(self, time: float, scans: Iterable[Scan]) -> Record:
        time = float(time)
        dt, given = self._time_since_update(time), self._checked(scans)
        own = self._settings.detector
        used = {name: self._usable(scan) for name, scan in given.items() if own[name].enabled}
        # By name, so that neither the caller's order nor the config's changes the result.
        record = self._filter.step(time, dt, [used[name][0] for name in sorted(used)])
        for name, scan in given.items():
            ids = record.ids[name] if name in used else np.full(len(scan), -1)
            if name in used and (is_used := used[name][1]) is not None:
                ids = np.full(len(is_used), -1)
                ids[is_used] = record.ids[name]
            record.tracks.assignments.append(ids)
        self._tracks = record.tracks
        return record

    def _usable(self, scan: Scan) -> tuple[Scan, Mask | None]:
        """Return the scan less what the config ignores, and the rows left if not all are."""
        own = self._settings.detector[scan.detector]
        has_floor = scan.scores is not None and own.min_score > -math.inf
        if not (has_floor or own.ignore_regions):
            return scan, None
        is_ignored = within(own.ignore_regions, scan.positions)
        if scan.scores is not None:
            is_ignored |= scan.scores < own.min_score
        return (scan._select(~is_ignored), ~is_ignored) if is_ignored.any() else (scan, None)

    def _time_since_update(self, time: float) -> float:
        if not math.isfinite(time):
            raise InputError(f"time is {time}, but must be a finite number of seconds")
        if self._tracks is None:
            return 0.0
        if time < self._tracks.time:
            raise InputError(
                f"time is {time}, before the last update at {self._tracks.time}; "
                "sort the scans, or call reset() to start again"
            )
        return time - self._tracks.time

    def _checked(self, scans: Iterable[Scan]) -> dict[str, Scan]:
        by_detector: dict[str, Scan] = {}
        for scan in scans:
            if not isinstance(scan, Scan):
                raise TypeError(f"scans must hold Scan objects, not {type(scan).__name__}")
            detector = self._settings.detector.get(scan.detector)
            if detector is None:
                raise InputError(
                    f"a scan's detector is {scan.detector!r}, but must be one of "
                    + ", ".join(self._settings.detectors)
                )
            if scan.detector in by_detector:
                raise InputError(f"detector {scan.detector!r} has two scans in one update")
            if bool(detector.camera) != isinstance(scan.camera, Camera):
                needs = "needs camera=Camera(...)" if detector.camera else "is not of a camera"
                raise InputError(f"by the config, a scan of {scan.detector!r} {needs}")
            by_detector[scan.detector] = scan
        return by_detector


class RecordingTracker(Tracker):
    """For the package's own use: its `step` is `update`, but returns all that the filter did."""

    step = Tracker._step


def new_filter(settings: Settings, ids: IdSource) -> Filter:
    # Imported here because SciPy is slow to load, and commands such as --help never need it.
    if settings.filter == "fused":
        from ntype_phd_ros.core.fused.filter import FusedFilter
        from ntype_phd_ros.core.sensors import space_and_sensors
        from ntype_phd_ros.core.spaces.image import ImageSpace
        from ntype_phd_ros.core.spaces.stationary_clutter import StationaryClutter

        space, sensors = space_and_sensors(settings)
        clutter = StationaryClutter(space) if isinstance(space, ImageSpace) else None
        return FusedFilter(settings, space, sensors, ids, clutter)
    from ntype_phd_ros.core.phd.filter import PhdFilter

    return PhdFilter(settings, ids)
