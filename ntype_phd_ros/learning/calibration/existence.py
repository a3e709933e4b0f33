"""Learn which of the filter's tracks are real, and of which type, so that it says so honestly."""

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.matrices import applied
from ntype_phd_ros.core.output.cues import EXISTENCE_CUES, TYPE_CUES
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.learning.calibration.evidence import CLUTTER, UNTRACKED, Evidence
from ntype_phd_ros.learning.calibration.fitting import MIN_ROWS, logistic, multinomial
from ntype_phd_ros.learning.calibration.followed import Followed, follow
from ntype_phd_ros.learning.calibration.priors import trust_in_scores
from ntype_phd_ros.learning.survey.draft import Draft

# A type's own slope in range needs many objects, or it learns where a few of them happened to be.
_OBJECTS_FOR_RANGE = 50
_OBJECTS_FOR_OFFSET = 3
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
    rarities = _rarities(np.bincount(kinds, minlength=len(names)).astype(float))
    weights = (rarities / rarities.max())[kinds]
    fitted = _with_no_negative_slope(
        lambda usable: multinomial(features * usable, kinds, weights),
        features.shape[2],
        len(TYPE_CUES),
    )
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
    objects = evidence.objects_of_each_type()
    by_range = types * cues.range_offsets * (objects >= _OBJECTS_FOR_RANGE)
    features = np.column_stack([applied(cues.of_existence, types), types, by_range])
    weights = types @ _rarities(types.sum(axis=0))

    def fit(usable: Mask) -> Floats:
        level, *slopes = logistic(features * usable, is_real, weights, 0.0)
        return np.array([*slopes, level])

    fitted = _with_no_negative_slope(fit, features.shape[1], len(EXISTENCE_CUES))
    slopes, offsets, per_range = np.split(
        fitted[:-1], np.cumsum([len(EXISTENCE_CUES), len(objects)])
    )
    offsets = offsets + fitted[-1]
    if start.existence_per_score:
        slopes, offsets, per_range = _drawn_to(start, slopes, offsets, per_range, evidence)
    for name, slope in zip(EXISTENCE_CUES, slopes, strict=True):
        draft.estimate(f"existence_per_{name}", slope)
    for name, offset, slope in zip(config.types, offsets, per_range, strict=True):
        draft.estimate(f"type.{name}.existence_offset", offset, digits=3)
        draft.estimate(f"type.{name}.existence_per_range", slope)


def _drawn_to(
    start: Settings, slopes: Floats, offsets: Floats, per_range: Floats, evidence: Evidence
) -> tuple[Floats, Floats, Floats]:
    """Blend with the start's log-odds. A type with few objects moves as the others do."""
    objects = evidence.objects_of_each_type()
    trust = trust_in_scores(objects.sum(), evidence.has_truth)
    old_slopes = np.array([getattr(start, f"existence_per_{name}") for name in EXISTENCE_CUES])
    old_offsets, old_per_range = map(start.by_type, ("existence_offset", "existence_per_range"))
    shifts = offsets - old_offsets
    shared = np.average(shifts, weights=np.minimum(objects, _OBJECTS_FOR_RANGE))
    shifts = shared + (shifts - shared) * objects / (objects + _OBJECTS_FOR_OFFSET)
    return (
        old_slopes + trust * (slopes - old_slopes),
        old_offsets + trust * shifts,
        old_per_range + trust * (per_range - old_per_range),
    )


def _rarities(counts: Floats) -> Floats:
    """Rare types count for more than their rows, and less than a common type."""
    return (counts.max() / (counts + MIN_ROWS)) ** 0.5


def _with_no_negative_slope(fit: Callable[[Mask], Floats], features: int, cues: int) -> Floats:
    """A cue that seems to count the wrong way is chance: leave it out and fit again."""
    usable = np.ones(features, dtype=bool)
    while (fitted := fit(usable))[:cues].min() < 0:
        usable[fitted[:cues].argmin()] = False
    return fitted
