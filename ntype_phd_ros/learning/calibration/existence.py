"""Learn which of the filter's tracks are real, and of which type, so that it says so honestly."""

import numpy as np
from scipy.special import softmax

from ntype_phd_ros.core.matrices import applied
from ntype_phd_ros.core.output.cues import EXISTENCE_CUES, TYPE_CUES
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.learning.calibration.evidence import CLUTTER, UNTRACKED, Evidence
from ntype_phd_ros.learning.calibration.fitting import MIN_ROWS, Prior, logistic, multinomial
from ntype_phd_ros.learning.calibration.followed import Followed, follow
from ntype_phd_ros.learning.calibration.priors import trust_in_scores
from ntype_phd_ros.learning.survey.draft import Draft

# How far the log-odds may be from the start's: over one standard deviation of a cue, for all types,
# and for one type beyond that. A start that has no slope on the scores is that much further off.
_CUE_SIGMA, _LEVEL_SIGMA, _TYPE_SIGMA, _NO_START = 0.15, 0.3, 0.3, 20.0
_RARITY_POWER = 0.75
_MISTYPED_OBJECTS = 30  # that the filter must get wrong, before there is anything to learn from
_MOST_FEATURES = 5_000_000  # rows times types squared, for the memory


def learn_existence(evidence: Evidence, start: Settings, draft: Draft) -> None:
    """Run the filter as learned so far, and fit what it publishes to its cues."""
    config = draft.config()
    if not config.by_detector_and_type("score_slope").any():
        return  # Without scores, the filter's own odds are all that there is to go by.
    followed = follow(evidence, config)
    if evidence.has_truth:  # The filter's own types could only flatter it.
        _learn_types(evidence, followed, draft)
    _learn_realness(evidence, followed, start, draft)


def _learn_types(evidence: Evidence, followed: Followed, draft: Draft) -> None:
    kinds = np.append(evidence.object_type, UNTRACKED)[followed.owners]
    rows = np.flatnonzero(kinds != UNTRACKED)
    names = evidence.settings.types
    is_wrong = followed.cues.of_type[rows, :, 0].argmax(axis=1) != kinds[rows]
    wrong_rows = np.bincount(evidence.object_id[followed.owners[rows[is_wrong]]])
    if np.count_nonzero(wrong_rows >= 5) < _MISTYPED_OBJECTS:
        return
    rows = rows[:: 1 + len(rows) * len(names) ** 2 // _MOST_FEATURES]
    cues, kinds = followed.cues.of_type[rows], kinds[rows]
    offsets = np.broadcast_to(np.eye(len(names)), (len(rows), len(names), len(names)))
    features = np.concatenate([cues, offsets], axis=2)
    # A rare type counts for more than its rows, and less than a common type.
    rarities = (np.bincount(kinds) + MIN_ROWS) ** -_RARITY_POWER
    weights = rarities[kinds] / rarities[kinds].max()
    least = np.repeat([0.0, -np.inf], [len(TYPE_CUES), len(names)])
    prior = Prior(np.zeros(len(least)), np.ones(len(least)), least)
    fitted = multinomial(features, kinds, weights, prior)
    keys = [*(f"type_per_{cue}" for cue in TYPE_CUES), *(f"type.{n}.type_offset" for n in names)]
    for key, value in zip(keys, fitted, strict=True):
        draft.estimate(key, value)


def _learn_realness(evidence: Evidence, followed: Followed, start: Settings, draft: Draft) -> None:
    config = draft.config()
    is_real = followed.owners != CLUTTER
    kinds = np.append(evidence.object_type, UNTRACKED)[followed.owners]
    rows = np.flatnonzero(~is_real | (kinds != UNTRACKED))
    is_real = is_real[rows]
    if min(is_real.sum(), (~is_real).sum()) < 10 * MIN_ROWS:
        draft.guesses.append("which tracks are real")
        return
    cues, per_cue = followed.cues.take(rows), [getattr(config, f"type_per_{c}") for c in TYPE_CUES]
    types = softmax(cues.of_type @ per_cue + config.by_type("type_offset"), axis=1)
    by_range, own = types * cues.range_offsets, np.ones(len(config.types))
    slopes = np.array([getattr(start, f"existence_per_{name}") for name in EXISTENCE_CUES])
    shared = np.column_stack([applied(cues.of_existence, types), by_range.sum(axis=1)])
    sigmas = _CUE_SIGMA / (shared.std(axis=0) + 1e-9)
    # The cues, the range and the level for all types, and then the last two for each type.
    features = np.column_stack([shared, np.ones(len(rows)), by_range, types])
    of_types = map(start.by_type, ("existence_per_range", "existence_offset"))
    means = np.concatenate([slopes, [0, 0], *of_types])
    sigmas = np.concatenate([sigmas, [_LEVEL_SIGMA], sigmas[-1] * own, _TYPE_SIGMA * own])
    sigmas *= 1.0 if start.existence_per_score else _NO_START
    least = np.where(np.arange(len(means)) < len(slopes), 0.0, -np.inf)

    # The rows of one object are much alike, so all together count as many as there are objects.
    objects = evidence.objects_of_each_type().sum()
    weights = np.full(len(rows), objects / is_real.sum())
    fitted = logistic(features, is_real, weights, Prior(means, sigmas, least))
    if start.existence_per_score and not evidence.has_truth:
        fitted = means + trust_in_scores(objects, has_truth=False) * (fitted - means)
    slopes, for_all, per_range, offsets = np.split(fitted, np.cumsum([len(slopes), 2, len(own)]))
    for name, slope in zip(EXISTENCE_CUES, slopes, strict=True):
        # With no slope on the support, the config would pass for one of version 1.
        draft.estimate(f"existence_per_{name}", max(slope, 1e-3 * (name == "support")))
    for name, offset, slope in zip(config.types, offsets, per_range, strict=True):
        draft.estimate(f"type.{name}.existence_offset", for_all[1] + offset, digits=3)
        draft.estimate(f"type.{name}.existence_per_range", for_all[0] + slope)
