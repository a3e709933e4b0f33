"""Weigh the known components against a step's detections, and correct them."""

from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.fused import components as column
from ntype_phd_ros.core.fused.association import associate
from ntype_phd_ros.core.fused.candidates import Candidates, find_candidates
from ntype_phd_ros.core.fused.components import Components
from ntype_phd_ros.core.fused.correction import correct
from ntype_phd_ros.core.fused.detectability import detection_probabilities
from ntype_phd_ros.core.fused.measurements import Measurements
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.rows import row_sums

_MIN_SHARE = 0.02  # a less likely pair does not move its component


class Hits(NamedTuple):
    """Pairs that belong together, sorted by component."""

    rows: Ints
    columns: Ints
    shares: Floats  # the probability that they do, given that the component is there


def update_known(
    components: Components, measurements: Measurements, alternatives: Floats, model: Model
) -> tuple[Hits, Floats]:
    """Return the hits, and what the components leave unclaimed of each detection.

    `alternatives` [m] is each detection's weight as clutter or as something new, over clutter's.
    """
    weights, scalars, tables = components.weights, components.scalars, measurements.tables
    presence = row_sums(weights)
    types = weights / presence[:, None]
    seen, in_view = detection_probabilities(components, measurements, model)
    candidates = find_candidates(components, types, measurements, model)
    rows, columns = candidates.rows, candidates.columns
    scans, scan_count = measurements.scan[columns], len(tables.detectors)
    slots = rows * scan_count + scans

    hidden, not_seen = scalars[:, column.HIDDEN], 1 - seen
    missed = weights * not_seen.prod(1) * (1 - hidden)[:, None]
    unseen = np.maximum(1 - presence, 1e-12) + presence * hidden
    gains = (seen / not_seen).reshape(-1, types.shape[1]).take(slots, 0)
    gains *= _likelihood_ratios(types, candidates, measurements, model)
    # A product of one gain from each scan must stay finite.
    np.minimum(gains, 10 ** min(15, 250 / scan_count), out=gains)
    marginals = associate(missed, unseen, rows, columns, scans, gains, alternatives)

    hidden = hidden / marginals.normalisers
    components.weights = marginals.visible + weights * hidden[:, None]
    posterior = row_sums(components.weights) + 1e-300
    scalars[:, column.HIDDEN] = hidden = np.minimum(hidden * presence / posterior, 1.0)
    shares = np.minimum(marginals.pairs / posterior[rows], 1.0)

    sums = np.bincount(slots, shares, len(weights) * scan_count)
    hits = sums.astype(float, copy=False).reshape(-1, scan_count)
    chances, is_missed = (1 - hidden)[:, None], row_sums(hits) <= 0.5
    if in_view is not None:
        chances = chances * in_view
        _note_who_left(
            components,
            (row_sums(np.floor(in_view)) == 0) & is_missed,
            tables.detectors,
        )
    counts = np.concatenate([hits, np.maximum(chances, hits)], axis=1)
    components.counts += (
        counts.reshape(-1, scan_count).dot(tables.spread).reshape(components.counts.shape)
    )
    scalars[:, column.UNSEEN] *= is_missed

    pairs = (shares > _MIN_SHARE).nonzero()[0]
    found = Hits(rows[pairs], columns[pairs], shares[pairs])
    if len(pairs):
        correct(components, candidates, pairs, found.shares)
    return found, marginals.unclaimed


def _note_who_left(components: Components, has_left: Mask, detectors: Ints) -> None:
    hits = components.counts[:, 0]
    # A step of the front sensor alone says nothing of what the rear one follows.
    is_followed = len(detectors) == hits.shape[1] or 2 * hits[:, detectors].max(1) >= hits.max(1)
    np.copyto(components.scalars[:, column.IN_VIEW], ~has_left, where=is_followed)


def _likelihood_ratios(
    types: Floats, candidates: Candidates, measurements: Measurements, model: Model
) -> Floats:
    """Return [e, T] how much likelier each detection is from its component than as clutter.

    A score counts in full for which component it goes to, but only by `score_weight` for the type.
    """
    logs = measurements.log_score_ratios.take(candidates.columns, 0)
    own, tempered = types.take(candidates.rows, 0), np.exp(model.settings.score_weight * logs)
    fits = candidates.densities / measurements.clutter_density[candidates.columns]
    return tempered * (fits * row_sums(own * np.exp(logs)) / row_sums(own * tempered))[:, None]
