"""Let rare classes survive, where a detector gives each object one class at a time.

Its confusion is one-sided: a rider is often called a pedestrian, and seldom the reverse. The table
holds that, so a few votes for a rare class outweigh many for a common one, but only if the rest of
the model does not undo it.
"""

import numpy as np

from ntype_phd_ros.learning.calibration.evidence import MISSED, UNTRACKED, Evidence
from ntype_phd_ros.learning.calibration.fitting import is_enough
from ntype_phd_ros.learning.survey.draft import Draft

_BESIDE = 0.25  # of how often the right class comes at all
_TRIALS, _MEMORY = 6.0, 20.0  # scans and seconds


def allow_for_a_classifier(evidence: Evidence, draft: Draft) -> None:
    if not _is_one_class_each(evidence):
        return
    # If confused rates adapted faster than own ones, a rare type would explain any object best: its
    # own detector is expected to miss it, and the others' hits soon cost it nothing.
    for key in ("own_rate_trials", "confused_rate_trials"):
        draft.set(key, _TRIALS, "each object gets one class at a time")
    draft.set("evidence_time", _MEMORY, "s; a rare class's few votes must last")
    # The classifier has weighed how rare each class is already.
    births = [key for key in draft.written if key.endswith("birth_density")]
    total = sum(draft.values[key] for key in births)
    for key in births:
        draft.estimate(key, total / len(births))
        draft.comments.pop(key, None)


def _is_one_class_each(evidence: Evidence) -> bool:
    """Whether a wrong class comes in place of the right one, and not beside it."""
    rows = np.flatnonzero(evidence.object_type != UNTRACKED)
    hits = evidence.object_hit[rows] != MISSED
    is_own = evidence.object_type[rows, None] == evidence.own_types
    is_confused, is_right = (hits & ~is_own).any(axis=1), (hits & is_own).any(axis=1)
    if not is_enough(evidence.object_id[rows[is_confused]]):
        return False
    return bool(is_right[is_confused].mean() < _BESIDE * is_right.mean())
