"""Birth, update and pruning for all types at once (the paper's Algorithm 1)."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.phd import gaussians
from ntype_phd_ros.core.phd.gaussians import POSITION, XX, XY, YY, X, Y
from ntype_phd_ros.core.phd.mixture import MISSED, Mixture
from ntype_phd_ros.core.phd.model import Model
from ntype_phd_ros.core.scan import Scan

# A term of the denominator is skipped only if it is provably below this share of the whole. That
# is less than the smallest `prune_threshold`, so its component would be pruned anyway.
_NEGLIGIBLE = 1e-13
# Merging is the costly part, so a flood of detections is cut to this many components before it.
_MOST_UNMERGED = 100_000
_POSITION_MOMENTS = np.array([X, Y, XX, YY, XY])


class Measurements:
    """The detections of several scans in one batch, from at most one detector of each family.

    They are sorted by position, so that the order in which they came cannot settle a tie.
    """

    def __init__(self, scans: Sequence[Scan], model: Model) -> None:
        self._scans = scans
        detectors = np.array([model.detector_index[scan.detector] for scan in scans])
        # For each type: the chance of a hit in these scans, and whether they update it at all.
        self.probability = model.hit_probability.take(detectors, axis=0).sum(axis=0)
        self.looked = model.in_family.take(detectors, axis=0).any(axis=0)
        positions = np.concatenate([scan.positions for scan in scans]).T
        self._order = np.lexsort(positions[1::-1])
        self._positions = positions.take(self._order, axis=1)
        self.xy = self._positions[:2]
        self.detectors = detectors.repeat([len(scan) for scan in scans])[self._order]
        trusted = [
            scan.covariances if model.settings.detector[scan.detector].use_covariance else None
            for scan in scans
        ]
        covariances = self._gathered(trusted, 4)
        # [3, m]: xx, yy and xy, NaN where the configured noise applies.
        self.noise = None if covariances is None else covariances[[0, 3, 1]]

    def boxes(self) -> Floats | None:
        """Return z, length, width, height and yaw [5, m], or None if there are only points."""
        sizes = self._gathered([scan.sizes for scan in self._scans], 3)
        yaws = self._gathered([scan.yaws for scan in self._scans], 1)
        if sizes is None and yaws is None and np.isnan(self._positions[2]).all():
            return None
        boxes = np.full((5, len(self._order)), np.nan)
        boxes[0] = self._positions[2]
        if sizes is not None:
            boxes[1:4] = sizes
        if yaws is not None:
            boxes[4:] = yaws
        return boxes

    def _gathered(self, fields: list[Floats | None], width: int) -> Floats | None:
        if all(values is None for values in fields):
            return None
        parts = [
            np.full((len(scan), width), np.nan) if values is None else values.reshape(-1, width)
            for scan, values in zip(self._scans, fields, strict=True)
        ]
        return np.concatenate(parts).T.take(self._order, axis=1)


def update(predicted: Mixture, measurements: Measurements, model: Model) -> Mixture:
    """Return the pruned posterior, heaviest first, of the types that these scans update."""
    weights, types, moments = _with_births(predicted, measurements, model)
    radii = _gate_radii(weights, moments, measurements, model)
    rows, columns = near_pairs(moments[POSITION].T, radii, measurements.xy.T)
    entries = measurements.detectors[columns] * len(model.family) + types[rows]  # [detector, type]

    innovations = _innovations(moments, rows, measurements, columns, model.noise.take(entries))
    distances = innovations[:2] * innovations[:2] / innovations[2:4]
    likelihoods = np.exp(-0.5 * (distances[0] + distances[1])) / (
        2 * np.pi * np.sqrt(innovations[2] * innovations[3])
    )
    terms = model.probability.take(entries) * weights[rows] * likelihoods  # p w q(z)
    # One sum holds both the confusion and the updated type's own share.
    totals = np.bincount(columns, terms, len(measurements.detectors))
    totals = (totals + model.clutter[measurements.detectors])[columns]
    threshold = model.settings.prune_threshold
    hits = (model.updates.take(entries) & (terms > threshold * totals)).nonzero()[0]

    missed_weights = weights * ((1 - measurements.probability) * measurements.looked)[types]
    misses = (missed_weights > threshold).nonzero()[0]

    parents = np.concatenate([rows[hits], misses])
    weights = np.concatenate([terms[hits] / totals[hits], missed_weights[misses]])
    sources = np.concatenate([columns[hits], np.full(len(misses), MISSED)])
    corrected = moments.take(rows[hits], axis=1)
    gaussians.correct(corrected, innovations.take(hits, axis=1))
    moments = np.concatenate([corrected, moments.take(misses, axis=1)], axis=1)
    order = (-weights).argsort(kind="stable")[: max(_MOST_UNMERGED, model.settings.max_components)]
    return Mixture(weights, types[parents], moments, sources).take(order)


def _with_births(
    predicted: Mixture, measurements: Measurements, model: Model
) -> tuple[Floats, Ints, Floats]:
    table = model.birth_weight.take(measurements.detectors, axis=0)
    detections, types = table.nonzero()
    moments = model.birth_moments.take(types, axis=1)
    moments[POSITION] = measurements.xy.take(detections, axis=1)
    return (
        np.concatenate([predicted.weights, table[detections, types]]),
        np.concatenate([predicted.types, types]),
        np.concatenate([predicted.moments, moments], axis=1),
    )


def _gate_radii(
    weights: Floats, moments: Floats, measurements: Measurements, model: Model
) -> Floats:
    """Return the distance from each component beyond which its term is negligible.

    With the eigenvalues of S between `least` and `most`, at a distance r
    p w q(z) <= w exp(-r² / (2 most)) / (2 pi least).
    """
    (least, most), floor = model.noise_range, model.least_intensity
    if measurements.noise is not None:
        xx, yy, xy = measurements.noise
        least = np.fmin.reduce((xx * yy - xy * xy) / (xx + yy), initial=least)
        most = np.fmax.reduce(xx + yy, initial=most)
        floor = model.least_intensity_with(most)
    excess = np.maximum(weights / (2 * np.pi * least * floor * _NEGLIGIBLE), 1.0)
    return np.sqrt(2 * np.log(excess) * (gaussians.position_spread(moments) + most))


def _innovations(
    moments: Floats, rows: Ints, measurements: Measurements, columns: Ints, noise: Floats
) -> Floats:
    """Return z - H m and S = H P H' + R for each pair, factored as `gaussians.correct` takes."""
    values = moments.take(_POSITION_MOMENTS, axis=0).take(rows, axis=1)
    np.subtract(measurements.xy.take(columns, axis=1), values[:2], out=values[:2])
    if measurements.noise is None:
        values[2:4] += noise
    else:
        given = measurements.noise.take(columns, axis=1)
        values[2:] += np.where(np.isnan(given), noise * np.array([[1], [1], [0]]), given)
    dx, dy, xx, yy, xy = values
    slope = xy / xx
    dy -= slope * dx
    yy -= slope * xy
    xy[:] = slope
    return values
