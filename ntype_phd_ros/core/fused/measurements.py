"""All detections of one step as one batch, with what each says by itself."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.scan import Scan

_NO_POSE = np.full(3, np.nan)
_FARTHEST = 3.0  # times the typical range; lines in range are not followed further


class Measurements:
    """The m detections of S scans, scan by scan. NaN marks what a detection does not hold."""

    def __init__(self, scans: Sequence[Scan], model: Model) -> None:
        counts = [len(scan.positions) for scan in scans]
        self.tables = model.scan_tables(tuple([scan.detector for scan in scans]))
        self.scan = np.arange(len(scans)).repeat(counts)  # [m] index into the scans
        self.detector = self.tables.detectors[self.scan]  # [m] index into the model
        self.positions = np.concatenate([scan.positions for scan in scans])  # [m, 3]
        self.xy = self.positions[:, :2]
        self.clutter_density = model.clutter_density[self.detector]
        sizes = _stacked([scan.sizes for scan in scans], counts, (3,))
        self.log_sizes = None if sizes is None else np.log(sizes)
        self.yaws = _stacked([scan.yaws for scan in scans], counts, ())
        detectors = model.settings.detector
        trusted = [s.covariances if detectors[s.detector].use_covariance else None for s in scans]
        self.covariances = _stacked(trusted, counts, (2, 2))

        self.sensor_poses: Floats | None = None  # [S, 3]
        self.ranges: Floats | None = None  # [m]
        if model.uses_pose and any(scan.sensor_pose is not None for scan in scans):
            poses = [_NO_POSE if scan.sensor_pose is None else scan.sensor_pose for scan in scans]
            self.sensor_poses = np.array(poses)
            offsets = self.positions - self.sensor_poses.take(self.scan, 0)
            self.ranges = np.hypot(offsets[:, 0], offsets[:, 1])
        self._judge(_stacked([scan.scores for scan in scans], counts, ()), model)

    def __len__(self) -> int:
        return len(self.scan)

    def _judge(self, scores: Floats | None, model: Model) -> None:
        """Follow the straight lines in score and range. An unknown one has its typical value."""
        typical = model.typical.take(self.detector, 0)  # [m, 3] 1, score, range
        features = typical.copy()
        features[:, 1] = np.nan if scores is None else scores
        if self.ranges is not None:
            features[:, 2] = np.minimum(self.ranges, _FARTHEST * typical[:, 2])
        unknown = np.isnan(features)
        np.copyto(features, typical, where=unknown)
        lines = (model.quality_lines.take(self.detector, 0) @ features[:, :, None])[:, :, 0]
        lines = np.minimum(np.maximum(lines, -model.quality_limits), model.quality_limits)
        self.variance_scale = np.exp(lines[:, -1])  # [m]
        # [m, 3, T] of each type's log likelihood ratio, the range beyond typical, and 1.
        terms = np.empty((len(lines), 3, lines.shape[1] - 1))
        terms[:, 0], terms[:, 1], terms[:, 2] = lines[:, :-1], (features - typical)[:, 2:], 1.0
        np.copyto(terms, 0.0, where=unknown[:, 1, None, None])
        self.log_score_ratios = terms[:, 0]  # [m, T] of a type's density to clutter's
        self.score_terms = terms * model.vouches.take(self.detector, 0)[:, None]


def _stacked(
    parts: list[Floats | None], counts: list[int], shape: tuple[int, ...]
) -> Floats | None:
    known = [part for part in parts if part is not None]
    if len(known) == len(parts):
        return np.concatenate(known)
    if not known:
        return None
    pairs = zip(parts, counts, strict=True)
    return np.concatenate([np.full((n, *shape), np.nan) if p is None else p for p, n in pairs])
