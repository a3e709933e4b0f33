"""The scans of one sensor at one instant, as one table."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.scan import COLUMNS, Scan

_NO_POSE = np.full(3, np.nan)


class Detections:
    """The m detections of S scans, scan by scan. A cue is a column of `Scan`."""

    def __init__(self, scans: Sequence[Scan], names: Sequence[str], time: float = 0.0) -> None:
        """`names` are the config's detectors."""
        self.scans, self.time = scans, time
        self._counts = [len(scan.positions) for scan in scans]
        self._filled = [scan for scan in scans if len(scan.positions)]
        self.detectors: Ints = np.array([names.index(scan.detector) for scan in scans])  # [S]
        self.scan: Ints = np.arange(len(scans)).repeat(self._counts)  # [m]
        self.detector: Ints = self.detectors[self.scan]  # [m]
        self.positions, self.scores = self.column("positions"), self.column("scores")

    def __len__(self) -> int:
        return len(self.scan)

    @property
    def poses(self) -> Floats:
        """[S, 3] the sensor's x, y and yaw, or NaN."""
        return np.array([_NO_POSE if s.sensor_pose is None else s.sensor_pose for s in self.scans])

    @property
    def rays(self) -> Floats:
        """[m, 2] from the sensor. A scan with no pose counts as taken from the origin."""
        return self.positions[:, :2] - np.nan_to_num(self.poses[self.scan, :2])

    def has(self, name: str) -> bool:
        return any(getattr(scan, name) is not None for scan in self._filled)

    def column(self, name: str) -> Floats:
        """Return a column of all scans, with NaN where a scan lacks it."""
        shape = COLUMNS[name]
        parts = [
            np.full((len(scan), *shape), np.nan) if (part := getattr(scan, name)) is None else part
            for scan in self._filled
        ]
        return np.concatenate(parts) if parts else np.empty((0, *shape))

    def carried(self, name: str) -> Floats:
        """Return [m] one of the pipeline's own columns, with 0 where a scan lacks it."""
        return np.concatenate([scan._carried.get(name, np.zeros(len(scan))) for scan in self.scans])

    def by_detector(self, values: Ints) -> dict[str, Ints]:
        """Cut values [m] into those of each scan."""
        parts, start = {}, 0
        for scan, count in zip(self.scans, self._counts, strict=True):
            parts[scan.detector], start = values[start : start + count], start + count
        return parts
