"""Birth, update and pruning for all types at once (the paper's Algorithm 1)."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.phd import gaussians
from ntype_phd_ros.core.phd.gaussians import POSITION, XX, XY, YY, X, Y
from ntype_phd_ros.core.phd.measurements import Measurements
from ntype_phd_ros.core.phd.mixture import MISSED, Mixture
from ntype_phd_ros.core.phd.model import Model

# A term of the denominator is skipped only if it is provably below this share of the whole. That
# is less than the smallest `prune_threshold`, so its component would be pruned anyway.
_NEGLIGIBLE = 1e-13
# Merging is the costly part, so a flood of detections is cut to this many components before it.
_MOST_UNMERGED = 100_000
_POSITION_MOMENTS = np.array([X, Y, XX, YY, XY])
# A miss is an update with infinite noise, which lets hits and misses go through one batch.
_NO_INNOVATION = np.array([[0.0], [0.0], [np.inf], [np.inf], [0.0]])
_ONE_MISS = np.array([MISSED])


def update(predicted: Mixture, measurements: Measurements, model: Model) -> Mixture:
    """Return the pruned posterior, heaviest first, of the types that these scans update."""
    weights, types, moments = _with_births(predicted, measurements, model)
    radii = _gate_radii(weights, moments, measurements, model)
    rows, columns = near_pairs(moments[POSITION].T, radii, measurements.xy.T)
    entries = measurements.detectors[columns] * len(model.family) + types[rows]  # [detector, type]

    innovations = _innovations(moments, rows, measurements, columns, model.noise.take(entries))
    dx, dy, xx, yy = innovations[0], innovations[1], innovations[2], innovations[3]
    likelihoods = np.exp(-0.5 * (dx * dx / xx + dy * dy / yy)) / (2 * np.pi * np.sqrt(xx * yy))
    terms = model.probability.take(entries) * weights[rows] * likelihoods  # p w q(z)
    # One sum holds both the confusion and the updated type's own share.
    sums = np.bincount(columns, terms, len(measurements.detectors))
    totals = (sums + model.clutter[measurements.detectors])[columns]
    threshold = model.settings.prune_threshold
    hits = (model.updates.take(entries) & (terms > threshold * totals)).nonzero()[0]

    missed_weights = weights * ((1 - measurements.probability) * measurements.looked)[types]
    misses = (missed_weights > threshold).nonzero()[0]

    weights = np.concatenate([terms[hits] / totals[hits], missed_weights[misses]])
    order = (-weights).argsort(kind="stable")[: max(_MOST_UNMERGED, model.settings.max_components)]
    parents = np.concatenate([rows[hits], misses])[order]
    # MISSED is -1, so it picks the entry that is added at the end of each array.
    pairs = np.concatenate([hits, _ONE_MISS]).take(order, mode="clip")
    innovations = np.concatenate([innovations, _NO_INNOVATION], axis=1).take(pairs, axis=1)
    moments = moments.take(parents, axis=1)
    gaussians.correct(moments, innovations)
    sources = np.concatenate([columns, _ONE_MISS])[pairs]
    return Mixture(weights[order], types[parents], moments, sources)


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
    dx, dy, xx, yy, xy = values[0], values[1], values[2], values[3], values[4]
    slope = xy / xx
    dy -= slope * dx
    yy -= slope * xy
    xy[:] = slope
    return values
