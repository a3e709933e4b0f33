"""The detections of one round of scans in one batch."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.phd.model import Model
from ntype_phd_ros.core.scan import Scan


class Measurements:
    """Scans from at most one detector of each family.

    Detections are sorted by position, so that the order in which they came cannot settle a tie.

    Attributes:
        order: [m] each one's row in `detections`.
        xy: [2, m].
        detectors: [m] indices.
        noise: [3, m] xx, yy and xy, NaN where the configured noise applies; None if it always does.
        boxes: [5, m] z, length, width, height and yaw, NaN where unknown; None for bare points.
        probability: [types] that these scans report an object.
        looked: [types] whether these scans update the type's family.
    """

    def __init__(self, scans: Sequence[Scan], model: Model) -> None:
        detections = Detections(scans, model.settings.detectors)
        detectors = detections.detectors
        self.probability = np.add.reduce(model.hit_probability.take(detectors, axis=0))
        self.looked = np.logical_or.reduce(model.in_family.take(detectors, axis=0))

        self.detections = detections
        self.order = np.lexsort(detections.positions.T[1::-1])
        positions = detections.positions.T.take(self.order, axis=1)
        self.xy, self.detectors = positions[:2], detections.detector[self.order]

        self.noise = self.boxes = None
        if any(s.covariances is not None and s.detector in model.trusted for s in scans):
            own = detections.column("covariances")
            is_trusted = np.array([scan.detector in model.trusted for scan in scans])
            own[~is_trusted[detections.scan]] = np.nan
            self.noise = own.reshape(-1, 4).T[[0, 3, 1]].take(self.order, axis=1)
        has_z = np.count_nonzero(np.isfinite(positions[2]))
        if has_z or detections.has("sizes") or detections.has("yaws"):
            given = np.column_stack([detections.column("sizes"), detections.column("yaws")])
            self.boxes = np.concatenate([positions[2:], given.T.take(self.order, axis=1)])
