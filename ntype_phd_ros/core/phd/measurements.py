"""The detections of one round of scans in one batch."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.phd.model import Model
from ntype_phd_ros.core.scan import Scan


class Measurements:
    """Scans from at most one detector of each family.

    Detections are sorted by position, so that the order in which they came cannot settle a tie.

    Attributes:
        xy: [2, m].
        detectors: [m] indices.
        noise: [3, m] xx, yy and xy, NaN where the configured noise applies; None if it always does.
        boxes: [5, m] z, length, width, height and yaw, NaN where unknown; None for bare points.
        probability: [types] that these scans report an object.
        looked: [types] whether these scans update the type's family.
    """

    def __init__(self, scans: Sequence[Scan], model: Model) -> None:
        detectors = np.array([model.detector_index[scan.detector] for scan in scans])
        self.probability = np.add.reduce(model.hit_probability.take(detectors, axis=0))
        self.looked = np.logical_or.reduce(model.in_family.take(detectors, axis=0))

        self._counts = [len(scan.positions) for scan in scans]
        positions = np.concatenate([scan.positions for scan in scans]).T
        self._order = np.lexsort(positions[1::-1])
        positions = positions.take(self._order, axis=1)
        self.xy = positions[:2]
        self.detectors = detectors.repeat(self._counts)[self._order]

        self.noise = self.boxes = None
        trusted = [s.covariances if s.detector in model.trusted else None for s in scans]
        if any(covariances is not None for covariances in trusted):
            self.noise = self._gathered(trusted, 4)[[0, 3, 1]]
        has_z = np.count_nonzero(np.isfinite(positions[2]))
        if has_z or any(scan.sizes is not None or scan.yaws is not None for scan in scans):
            sizes = self._gathered([scan.sizes for scan in scans], 3)
            yaws = self._gathered([scan.yaws for scan in scans], 1)
            self.boxes = np.concatenate([positions[2:], sizes, yaws])

    def _gathered(self, fields: list[Floats | None], width: int) -> Floats:
        parts = [
            np.full((count, width), np.nan) if values is None else values.reshape(count, width)
            for count, values in zip(self._counts, fields, strict=True)
        ]
        return np.concatenate(parts).T.take(self._order, axis=1)
