"""What a component's size, speed and scores say about its type and whether it is real.

These weigh in here and not in the update. They hardly change from scan to scan, so counting them
in every step would count the same evidence many times.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.fused.components import Components
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.rows import row_sums

# No size and no speed rules a type out: a child is a pedestrian, and so is a runner.
_SIZE_OUTLIERS, _SPEED_OUTLIERS = 0.02, 0.002
_MAX_PRESENCE = 0.99  # where the cue stops growing
# Noise makes this share of the things that stand still seem to move.
_SEEMING_MOTION = 0.03
_MAX_HITS = 15.0


class Cues(NamedTuple):
    """What existence is worked out from, under each component's type probabilities."""

    shared: Floats  # [n, 4] presence, score, hits and motion, whose slopes all types share
    ranges: Floats  # [n] mean recent range, less the detector's typical one
    has_scores: Mask  # [n]


def types_and_cues(components: Components, presence: Floats, model: Model) -> tuple[Floats, Cues]:
    """Return the type probabilities [n, T], and the cues for existence."""
    types = components.weights / presence[:, None]
    if model.uses_size:
        types *= _size_likelihoods(components, model)
    shared = np.zeros((len(types), 4))
    if model.uses_speed:
        still, moving = _speed_likelihoods(components, model)
        likelihoods = model.still_share * still + (1 - model.still_share) * moving
        likelihoods += _SPEED_OUTLIERS * likelihoods.max(1, keepdims=True)
        types *= likelihoods
    types /= row_sums(types)[:, None]
    if model.uses_speed:
        odds = np.minimum(moving / still, 1 / _SEEMING_MOTION)
        odds = (model.still_share + (1 - model.still_share) * odds) / (
            1 + _SEEMING_MOTION * (odds - 1)
        )
        shared[:, 3] = row_sums(types * np.log(odds))
    hits = components.scores[:, 2:]
    means = components.scores / (hits + 1e-300)
    means[:, 2:] = np.minimum(hits, _MAX_HITS)
    scores, ranges, shared[:, 2] = (means @ types[:, :, None])[:, :, 0].T
    shared[:, 0], shared[:, 1] = np.log(presence / (1 / _MAX_PRESENCE - presence)), scores
    return types, Cues(shared, ranges, row_sums(hits[:, 0]) > 0)


def existence_of(presence: Floats, types: Floats, cues: Cues, model: Model) -> Floats:
    """Return the probability that each component is a real object, not a lasting false alarm."""
    if not model.corrects_existence:
        return np.minimum(presence, 1.0)
    log_odds = cues.shared.dot(model.existence_slopes) + types.dot(model.existence_offset)
    log_odds += cues.ranges * types.dot(model.existence_per_range)
    # Only its scores give a false alarm away.
    return np.where(cues.has_scores, expit(log_odds), np.minimum(presence, 1.0))


def _size_likelihoods(components: Components, model: Model) -> Floats:
    sums, precisions = components.sizes[:, 0], components.sizes[:, 1]
    errors = sums / (precisions + 1e-300) - model.log_type_size
    variances = model.size_evidence_variance
    terms = (precisions > 0) * (errors * errors / variances + np.log(variances))
    logs = terms.dot(model.telling_sides)
    return np.exp(-0.5 * (logs - logs.min(1, keepdims=True))) + _SIZE_OUTLIERS


def _speed_likelihoods(components: Components, model: Model) -> tuple[Floats, Floats]:
    """Return the density of the velocity if still [n, 1], and if moving in any direction [n, T]."""
    half_square = -0.5 * np.abs(components.means.view(complex)[:, 1:]) ** 2
    doubt = (components.covariances[:, 2, 2:3] + components.covariances[:, 3, 3:]) / 2
    spread = doubt + model.moving_variance
    still, moving = np.exp(half_square / doubt) / doubt, np.exp(half_square / spread) / spread
    return still + 1e-200, moving + 1e-100
