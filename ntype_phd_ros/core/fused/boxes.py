"""Filter each component's z, yaw and size, and keep its recent scores."""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.fused import components as column
from ntype_phd_ros.core.fused.components import Components
from ntype_phd_ros.core.fused.measurements import Measurements
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.rows import runs
from ntype_phd_ros.core.fused.update import Hits

_PARTIAL_BOX_WEIGHT = 0.02
_YAW_MEMORY = 0.2  # the weight of the newest detection in the yaw's scatter and agreement
_LARGEST_TURN = 0.4  # the sine of a turn between scans; more is an error of the detector
# With this, one wild yaw hardly matters, and random yaws are all but ignored.
_SCATTER_PENALTY = 300.0


def update_boxes(
    components: Components, hits: Hits, measurements: Measurements, model: Model
) -> None:
    rows, columns, shares = hits
    starts, run = runs(rows)
    owners = rows[starts]
    detectors = measurements.detector[columns]
    trust = shares / measurements.variance_scale[columns]
    scalars = components.scalars.take(owners, 0)
    _update_heights(
        scalars,
        measurements.positions[:, 2][columns],
        trust * model.z_precision[detectors],
        starts,
        run,
    )
    if measurements.yaws is not None:
        precisions = trust * model.yaw_precision[detectors]
        _update_yaws(scalars, measurements.yaws[columns], precisions, starts, run)
    components.scalars[owners] = scalars

    if measurements.log_sizes is not None:
        logs = measurements.log_sizes.take(columns, 0)[:, None] - model.log_size_ratio.take(
            detectors, 0
        )
        before = components.sizes.take(rows, 0)
        # A box much smaller than the object shows only a part of it.
        tolerances = model.size_tolerance.take(detectors, 0)[:, :, None]
        is_part = (logs + tolerances) * before[:, 1] < before[:, 0]
        unknown = np.isnan(logs)
        np.copyto(logs, 0.0, where=unknown)
        weights = (model.size_precision.take(detectors, 0) * trust[:, None])[:, :, None]
        terms = np.empty_like(before)
        terms[:, 1] = weights = weights * np.where(is_part, _PARTIAL_BOX_WEIGHT, ~unknown)
        terms[:, 0] = weights * logs
        components.sizes[owners] = before.take(starts, 0) + np.add.reduceat(terms, starts)

    terms = measurements.score_terms.take(columns, 0) * shares[:, None, None]
    components.scores[owners] = components.scores.take(owners, 0) + np.add.reduceat(terms, starts)


def _update_heights(
    scalars: Floats, zs: Floats, precisions: Floats, starts: Ints, run: Ints
) -> None:
    z, variance = scalars[:, column.Z], scalars[:, column.Z_VARIANCE]
    errors, unknown = zs - z[run], np.isnan(zs)
    errors[unknown] = precisions[unknown] = 0.0
    variance[:] = 1 / (1 / variance + np.add.reduceat(precisions, starts))
    z += variance * np.add.reduceat(errors * precisions, starts)


def _update_yaws(
    scalars: Floats, yaws: Floats, precisions: Floats, starts: Ints, run: Ints
) -> None:
    """Filter the box's axis, and turn it round only when detections keep pointing the other way."""
    if len(run) > len(starts):  # Of several detections at once, the best gives the heading.
        best = np.lexsort((precisions * -(yaws == yaws).astype(float), run))[starts]
        yaws, precisions = yaws[best], precisions[best]
    yaw, variance = scalars[:, column.YAW], scalars[:, column.YAW_VARIANCE]
    last, scatter, agreement = scalars[:, column.LAST_YAW : column.YAW_AGREEMENT + 1].T
    known = yaws == yaws
    np.copyto(yaw, yaws, where=known & (last != last))
    jumps = np.sin(yaws - last) ** 2
    wild = np.where(jumps > _LARGEST_TURN**2, jumps, 0.0)
    np.copyto(last, yaws, where=known)
    scatter += _YAW_MEMORY * (wild - scatter)
    precisions = known / (1 / precisions + wild + _SCATTER_PENALTY * scatter**3)
    turns = np.where(known, yaws - yaw, math.pi / 2)
    variance[:] = 1 / (1 / variance + precisions)
    yaw += variance * precisions * ((turns + math.pi / 2) % math.pi - math.pi / 2)

    agreement += _YAW_MEMORY * (np.cos(turns) - agreement)
    if np.count_nonzero(agreement < -0.5):
        backward = (agreement < -0.5) & (scatter < 0.05)
        yaw[backward] += math.pi
        agreement[backward] *= -1
