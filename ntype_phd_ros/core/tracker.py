"""The public `Tracker`: checks its input and hands it to the configured filter."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from ntype_phd_ros.core import motion
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.settings.resolve import leaves
from ntype_phd_ros.core.tracks import Tracks, no_tracks


class Filter(Protocol):
    def configure(self, settings: Settings) -> None:
        """Take new values of tunable parameters, keeping what is known of the objects."""

    def step(self, time: float, dt: float, scans: Sequence[Scan]) -> Tracks:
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
        time = float(time)
        dt = self._time_since_update(time)
        self._tracks = self._filter.step(time, dt, self._checked(scans))
        return self._tracks

    def predict(self, time: float) -> Tracks:
        """Return the latest tracks carried forward to `time`. The tracker does not change."""
        time = float(time)
        dt = self._time_since_update(time)
        tracks = self._tracks
        if tracks is None:
            return no_tracks(time, self._settings.types)
        means, covariances = motion.predict(
            np.hstack([tracks.positions[:, :2], tracks.velocities]),
            tracks.covariances,
            self._filter.acceleration_variances(tracks),
            dt,
        )
        positions = np.hstack([means[:, :2], tracks.positions[:, 2:]])
        return replace(tracks, time=time, positions=positions, covariances=covariances)

    def reset(self) -> None:
        """Forget every object and the time. Ids already given are not used again."""
        self._filter = _new_filter(self._settings, self._ids)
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

    def _camera_health(self, detector: str) -> tuple[Floats, bool]:
        """Return by what angles a camera's boxes are off, and whether it seems to see nothing."""
        sensor = self._filter.sensor_of[detector]  # type: ignore[attr-defined]
        return sensor.mounting.sure_error, sensor.seems_blind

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

    def _checked(self, scans: Iterable[Scan]) -> list[Scan]:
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
            if scan.scores is not None and detector.min_score > -math.inf:
                is_low = scan.scores < detector.min_score
                scan = scan._select(~is_low) if np.count_nonzero(is_low) else scan
            by_detector[scan.detector] = scan
        # By name, so that neither the caller's order nor the config's changes the result.
        return [by_detector[name] for name in sorted(by_detector)]


def _new_filter(settings: Settings, ids: IdSource) -> Filter:
    # Imported here because SciPy is slow to load, and commands such as --help never need it.
    if settings.filter == "fused":
        from ntype_phd_ros.core.assembly import fused_filter

        return fused_filter(settings, ids)
    from ntype_phd_ros.core.phd.filter import PhdFilter

    return PhdFilter(settings, ids)
