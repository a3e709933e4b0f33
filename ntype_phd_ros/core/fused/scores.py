"""What the detections' scores say, and each object's memory of it."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, limited
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.objects import Objects
from ntype_phd_ros.core.rows import Groups, row_sums

# A fitted line holds only near the data that it was fitted to.
_MAX_LOG_RATIO = 7.0


class Scores:
    def __init__(self, batch: Batch, remoteness: Floats, model: Model) -> None:
        detector, has_score = batch.detector, ~np.isnan(batch.scores)[:, None]
        self._remoteness = remoteness[:, None]
        self._vouch = has_score * model.vouches.take(detector, 0)  # [m, T]
        midpoints = model.score_midpoint.take(detector, 0)
        midpoints += model.midpoint_per_remoteness.take(detector, 0) * self._remoteness
        lines = model.score_slope.take(detector, 0) * (batch.scores[:, None] - midpoints)
        self._logs = limited(np.where(has_score, lines, 0.0), _MAX_LOG_RATIO)
        # L [m, T]: how much likelier the score is from each type than from clutter.
        self.ratios = np.exp(self._logs)
        self._support = np.log1p(row_sums(self.ratios * model.is_own.take(detector, 0)))  # [m]
        self._support *= model.has_range[detector]
        self._tempered = np.exp(model.settings.score_weight * self._logs)

    def tempered_ratios(self, columns: Ints, types: Floats) -> Floats:
        """Return L [pairs, T] for known objects, whose scores are much alike from scan to scan.

        It counts in full for which object a detection goes to, but less for that object's type.
        """
        ratios, tempered = self.ratios.take(columns, 0), self._tempered.take(columns, 0)
        return tempered * (row_sums(types * ratios) / row_sums(types * tempered))[:, None]

    def remember(self, objects: Objects, owners: Groups, columns: Ints) -> None:
        """Add the detections `columns` to the sums of their owners."""
        counts = self._vouch.take(columns, 0)
        owners.add_to(objects.support, self._support[columns])
        owners.add_to(objects.scored_hits, counts)
        owners.add_to(objects.score_sums, counts * self._logs.take(columns, 0))
        owners.add_to(objects.remoteness_sums, counts * self._remoteness.take(columns, 0))
