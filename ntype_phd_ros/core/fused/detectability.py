"""How likely each detector is to report each object."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.fused.model import MAX_PROBABILITY, Model
from ntype_phd_ros.core.fused.objects import Objects
from ntype_phd_ros.core.rows import row_sums

# Not zero, so that a wrong field of view never keeps a detection from its object.
_OUT_OF_VIEW = 0.05
# How often a detector seems to report an object that it never confuses.
_CHANCE_HITS = 0.002


def detection_probabilities(
    objects: Objects, detectors: Ints, view: Floats, model: Model
) -> Floats:
    """Return p [n, S, T] for the scans of `detectors` [S].

    Each object's own hit rate is a Beta posterior whose prior mean is the configured table.
    """
    table, trials = (
        model.detection_probability.take(detectors, 0),
        model.prior_trials.take(detectors, 0),
    )
    hits = objects.hits.take(detectors, 1)[:, :, None]
    chances = objects.chances.take(detectors, 1)[:, :, None]
    rates = (trials * table + hits) / (trials + chances)
    if model.settings.confused_share < 1:
        # Is it one of the objects that the table holds for, or one that is never confused?
        share = model.detectable[detectors]
        log_against = hits * np.log(_CHANCE_HITS / table) - (chances - hits) * np.log1p(-table)
        holds = share / (share + (1 - share) * np.exp(np.minimum(log_against, 50.0)))
        rates = np.maximum(rates * holds, np.minimum(table, _CHANCE_HITS))
    return np.minimum(rates, MAX_PROBABILITY) * np.maximum(view, _OUT_OF_VIEW)[:, :, None]


def note_view(objects: Objects, detectors: Ints, view: Floats, model: Model) -> None:
    """Mark the objects that have left the view of the detectors that followed them."""
    if len(detectors) == np.count_nonzero(model.has_range):
        objects.in_view = row_sums(view) > 0
    elif np.count_nonzero(view) < view.size:
        # A scan of the front sensor alone says nothing of what the rear one follows.
        is_followed = 2 * objects.hits.take(detectors, 1).max(axis=1) >= objects.hits.max(axis=1)
        objects.in_view = np.where(is_followed, row_sums(view) > 0, objects.in_view)


def count_sightings(objects: Objects, view: Floats, rows: Ints) -> None:
    """Note that a camera reported the objects `rows`, as any class, and missed the others."""
    misses = view.copy()
    misses[rows] = 0.0
    objects.camera_hits[rows] += 1.0
    objects.camera_misses += misses


def count_hits(objects: Objects, detectors: Ints, view: Floats, rows: Ints, scans: Ints) -> None:
    """Note that the objects `rows` were reported by the `scans`, and the others missed."""
    objects.unseen[rows], objects.in_view[rows] = 0.0, True
    chances = (1 - objects.hidden)[:, None] * np.maximum(view, _OUT_OF_VIEW)
    chances[rows, scans] = 1.0
    objects.chances[:, detectors] = objects.chances.take(detectors, 1) + chances
    objects.hits[rows, detectors[scans]] += 1.0
