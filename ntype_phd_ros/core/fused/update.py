"""Weigh the known objects against a batch of detections, and correct them."""

from collections.abc import Callable

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.fused.association import associate
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.fused.contracts import Reading
from ntype_phd_ros.core.fused.detectability import (
    count_hits,
    count_sightings,
    detection_probabilities,
    note_view,
)
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.objects import Objects
from ntype_phd_ros.core.fused.onlooker import Onlooker
from ntype_phd_ros.core.fused.scores import Scores
from ntype_phd_ros.core.rows import Groups, row_products, row_sums

_LEAST_ABSENCE = 1e-12  # Certainty would never wear off.

# Told, before a batch is used: pairs' detections and the density that their objects give them,
# and how many detections all objects are expected to give.
OnForecast = Callable[[Batch, Ints, Floats, float], None]


def update_known(
    objects: Objects,
    batch: Batch,
    reading: Reading,
    scores: Scores,
    alternatives: Floats,
    model: Model,
    on_forecast: OnForecast | None = None,
    onlooker: Onlooker | None = None,
) -> Ints:
    """Return the detections that they take, whole or as parts.

    `alternatives` [m] is each detection's weight as clutter or as something new, over clutter's.
    """
    # Gate.
    hiding = objects.presence * objects.hidden  # r h
    showing = objects.presence - hiding  # r (1 - h)
    absent = np.maximum(1 - objects.presence, _LEAST_ABSENCE)
    is_sure = showing > 0.5
    candidates = reading.gate(objects.states, objects.types, is_sure)
    rows, columns = candidates.rows, candidates.columns
    scans = batch.scan[columns]

    # Weigh.
    view = reading.view(objects.states, is_sure)
    seen = detection_probabilities(objects, batch.detectors, view, model)  # p   [n, S, T]
    weights = showing[:, None] * objects.types * row_products(1 - seen)  # W if all miss   [n, T]
    p, ratios = seen[rows, scans], scores.tempered_ratios(columns, objects.types.take(rows, 0))
    densities = candidates.densities
    fits = densities / (reading.clutter_density * alternatives)[columns]
    gains = p / (1 - p) * ratios * fits[:, None]  # g = p / (1 - p) L q / (κ a)   [pairs, T]
    hit, miss = row_sums(weights.take(rows, 0) * gains), (row_sums(weights) + hiding)[rows]
    odds = hit / (miss + absent[rows])
    # A doubtful object need not beat clutter, only the newborn that would take its place.
    is_worthy = hit > miss + absent[rows] * (1 - 1 / alternatives[columns])
    if on_forecast:
        expected = showing[:, None] * (seen * objects.types[:, None]).sum(axis=2)  # [n, S]
        on_forecast(batch, columns, expected[rows, scans] * densities, expected.sum())

    # Associate.
    pairs = associate(rows * len(batch.scans) + scans, columns, odds * is_worthy)
    rows, columns, scans = rows[pairs], columns[pairs], scans[pairs]

    # Correct.
    taken = columns
    if len(pairs):
        taken = np.concatenate([columns, candidates.parts(pairs)])
        owners = Groups(rows)
        largest = 10 ** min(15, 250 / len(batch.scans))  # so that their product stays finite
        weights[owners.keys] *= owners.product(1 + np.minimum(gains.take(pairs, 0), largest))
        if onlooker:
            onlooker.paired(objects, candidates, pairs)
        candidates.correct(pairs)
        scores.remember(objects, owners, columns)
    weights += hiding[:, None] * objects.types
    there = row_sums(weights) + 1e-300
    objects.presence = there / (there + absent)  # r = (W + r h) / (W + r h + 1 - r)
    objects.types = weights / there[:, None]
    objects.hidden = hiding / there
    if reading.start is None:
        count_sightings(objects, view[:, 0], rows)
    else:
        note_view(objects, batch.detectors, view, model)
    count_hits(objects, batch.detectors, view, rows, scans)
    return taken
