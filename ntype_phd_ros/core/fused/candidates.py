"""The pairs of a component and a detection that may belong together, and how well they fit."""

import math
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.fused import components as column
from ntype_phd_ros.core.fused.components import Components
from ntype_phd_ros.core.fused.measurements import Measurements
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.rows import row_sums
from ntype_phd_ros.core.pairs import near_pairs

_GATE_SIGMAS = 5.5
_GATE_LENGTHS = 0.4  # added to the gate: the centre of a part of a box may be this far off
_POSITION_ENTRIES = np.array([0, 1, 5])  # of a flat covariance
_ISOTROPIC = np.array([1.0, 0.0, 1.0])


class Candidates(NamedTuple):
    """One row for each pair, sorted by component and then by detection."""

    rows: Ints  # [e] components
    columns: Ints  # [e] detections
    residuals: Floats  # [e, 2] detection less prediction
    spreads: Floats  # [e, 3] xx, xy, yy of the prediction
    noises: Floats  # [e, 3] of the detection
    whitened: Floats  # [e, 2] the residual, divided by spread plus noise
    densities: Floats  # [e]
    # [e] a box that has grown shows more of the object, whose centre was this much less known.
    growth: Floats | None


def find_candidates(
    components: Components, types: Floats, measurements: Measurements, model: Model
) -> Candidates:
    """`types` [n, T] is each component's probability of each type, given that it is there."""
    spreads = components.covariances.reshape(-1, 16).take(_POSITION_ENTRIES, 1)
    widest = types.dot(model.widest_variance) * measurements.variance_scale.max(initial=0.0)
    if measurements.covariances is not None:
        widest = np.fmax(widest, _typical_trace(measurements.covariances))
    radii = _GATE_SIGMAS * np.sqrt(np.maximum(spreads[:, 0], spreads[:, 2]) + widest)
    if measurements.log_sizes is not None:
        likeliest = types.argmax(1)
        log_sides = _believed_log_sides(components, likeliest)
        radii += np.fmax(np.exp(log_sides[:, 0]), 0.0) * _GATE_LENGTHS
    rows, columns = near_pairs(components.means[:, :2], radii, measurements.xy)
    detectors = measurements.detector[columns]

    residuals = (
        measurements.positions.take(columns, 0)[:, :2] - components.means.take(rows, 0)[:, :2]
    )
    spreads, growth = spreads.take(rows, 0), None
    if measurements.log_sizes is not None:
        cells = detectors * types.shape[1] + likeliest[rows]
        ratios = model.log_size_ratio.reshape(-1, 3).take(cells, 0)
        seen = (measurements.log_sizes.take(columns, 0) - ratios)[:, :2]
        believed = log_sides.take(rows, 0)
        differs = np.abs(seen - believed) > model.size_tolerance.take(cells)[:, None]
        if np.count_nonzero(differs):
            slack = np.where(differs, (np.exp(believed) - np.exp(seen)) / 2, 0.0)
            yaws = components.scalars[:, column.YAW][rows]
            residuals = _less_box_shifts(residuals, yaws, np.maximum(slack, 0.0))
            growth = np.minimum(slack.min(1), 0.0) ** 2
            spreads += growth[:, None] * _ISOTROPIC

    variances = row_sums(types.take(rows, 0) * model.position_variance.take(detectors, 0))
    noises = position_noises(measurements, columns, variances)
    xx, xy, yy = (spreads + noises).T
    # The floor holds where rounding has made a very flat ellipse singular.
    determinants = np.maximum(xx * yy - xy * xy, 1e-12 * xx * yy)
    dx, dy = residuals.T
    whitened = np.empty((len(rows), 2))
    whitened[:, 0] = wx = (yy * dx - xy * dy) / determinants
    whitened[:, 1] = wy = (xx * dy - xy * dx) / determinants
    squared, tails = np.abs(wx * dx + wy * dy), model.settings.heavy_tails
    shape = (1 + tails * squared) ** (-0.5 / tails - 1) if tails > 1e-6 else np.exp(-0.5 * squared)
    densities = shape / (2 * math.pi * np.sqrt(determinants))
    return Candidates(rows, columns, residuals, spreads, noises, whitened, densities, growth)


def position_noises(measurements: Measurements, columns: Ints, variances: Floats) -> Floats:
    """Return xx, xy, yy [e, 3]: a detection's own covariance, or else the configured one."""
    noises = (variances * measurements.variance_scale[columns])[:, None] * _ISOTROPIC
    if measurements.covariances is None:
        return noises
    own = measurements.covariances.reshape(-1, 4)[columns][:, [0, 1, 3]]
    return np.where(np.isnan(own), noises, own)


def _typical_trace(covariances: Floats) -> float:
    # Not the largest: one wild covariance would open every gate.
    traces = np.sort(covariances[:, 0, 0] + covariances[:, 1, 1])
    known = np.count_nonzero(traces == traces)
    return float(traces[known * 9 // 10]) if known else 0.0


def _believed_log_sides(components: Components, types: Ints) -> Floats:
    """Return log length and width [n, 2] under the given types; NaN if never seen."""
    sizes = components.sizes[np.arange(len(types)), :, types, :2]
    sums, precisions = sizes[:, 0], sizes[:, 1]
    precisions[precisions == 0] = np.nan
    return sums / precisions


def _less_box_shifts(residuals: Floats, yaws: Floats, slack: Floats) -> Floats:
    """Take off what a box that lost one end explains: up to `slack` along each side."""
    headings = np.exp(1j * yaws)[:, None]
    local = (residuals.view(complex) / headings).view(float)
    explained = np.minimum(np.maximum(local, -slack), slack)
    return residuals - (explained.view(complex) * headings).view(float)
