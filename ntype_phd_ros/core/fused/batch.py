"""Scans of one instant, with all their detections in one run of rows."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.scan import Scan


class Batch:
    """The m detections of S scans, scan by scan."""

    def __init__(self, scans: Sequence[Scan], names: Sequence[str]) -> None:
        self.scans = scans
        self._filled = [scan for scan in scans if len(scan.positions)]
        counts = [len(scan.positions) for scan in scans]
        self.detectors: Ints = np.array([names.index(scan.detector) for scan in scans])  # [S]
        self.scan: Ints = np.arange(len(scans)).repeat(counts)  # [m]
        self.detector: Ints = self.detectors[self.scan]  # [m]
        self.scores = self.column("scores")  # [m]

    def __len__(self) -> int:
        return len(self.scan)

    def has(self, name: str) -> bool:
        return any(getattr(scan, name) is not None for scan in self._filled)

    def column(self, name: str, *shape: int) -> Floats:
        """Return an attribute of the scans as [m, *shape], with NaN where a scan lacks it."""
        parts = [
            np.full((len(scan), *shape), np.nan) if (part := getattr(scan, name)) is None else part
            for scan in self._filled
        ]
        return np.concatenate(parts) if parts else np.empty((0, *shape))
