"""From components to published tracks."""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.fused import components as column
from ntype_phd_ros.core.fused.beliefs import existence_of, types_and_cues
from ntype_phd_ros.core.fused.components import Components
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.rows import row_sums
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.motion import TIME_TOLERANCE
from ntype_phd_ros.core.tracks import Tracks

_MIN_SHOWN_PRESENCE = 0.03
_FLICKER_TIME = 0.2  # seconds
_NEAR_TIE = 1.5
# A detector makes much the same error on one object in each scan, so many count only as this many.
_SIZE_SCANS = 2.0


def may_be_shown(components: Components, presence: Floats, model: Model) -> Ints:
    """Return the components that are old enough, and were seen lately or coast within view."""
    settings, scalars = model.settings, components.scalars
    coast_times = settings.coast_time * scalars[:, column.IN_VIEW] + TIME_TOLERANCE
    return (
        (presence > min(_MIN_SHOWN_PRESENCE, settings.extraction_threshold))
        & (scalars[:, column.UNSEEN] <= coast_times)
        & (scalars[:, column.AGE] >= settings.confirmation_time - TIME_TOLERANCE)
    ).nonzero()[0]


def extract_tracks(
    components: Components, model: Model, ids: IdSource, time: float, dt: float
) -> Tracks:
    """Return the components that are likely enough to be real, and give new ones their ids."""
    presence = row_sums(components.weights)
    rows = may_be_shown(components, presence, model)
    shown, presence = components.take(rows), presence[rows]
    probabilities, cues = types_and_cues(shown, presence, model)
    existence = existence_of(presence, probabilities, cues, model)

    to_start = model.settings.extraction_threshold
    to_stay = min(model.settings.keep_threshold, to_start)
    chosen = (existence > np.where(shown.ids > 0, to_stay, to_start)).nonzero()[0]
    labels = shown.ids[chosen]
    if np.count_nonzero(labels) < len(labels):
        new = (labels == 0).nonzero()[0]
        # By place, so that the order of the detections does not change the ids.
        new = new[np.lexsort(shown.means[chosen[new], :2].T)]
        labels[new] = components.ids[rows[chosen[new]]] = ids.take(len(new))
    order = labels.argsort()
    chosen = chosen[order]
    probabilities = _steadied(probabilities.take(chosen, 0), shown.shown_types.take(chosen, 0), dt)
    components.shown_types[rows[chosen]] = probabilities
    scalars, means = shown.scalars.take(chosen, 0), shown.means.take(chosen, 0)
    types = probabilities.argmax(1)
    return Tracks(
        time=time,
        type_names=model.settings.types,
        ids=labels[order],
        type_probabilities=probabilities,
        positions=np.concatenate([means[:, :2], scalars[:, column.Z, None]], axis=1),
        velocities=means[:, 2:],
        covariances=shown.covariances.take(chosen, 0),
        sizes=_sizes(shown.sizes[chosen, :, types], types, model),
        yaws=(scalars[:, column.YAW] + math.pi) % (2 * math.pi) - math.pi,
        existence=existence[chosen],
    )


def _steadied(probabilities: Floats, shown: Floats, dt: float) -> Floats:
    """Smooth out flicker, and call a near tie a tie that the type shown so far wins."""
    smoothed = probabilities + shown * (_FLICKER_TIME / max(dt, 1e-3))
    best, before = smoothed.argmax(1), shown.argmax(1)
    for row in (best != before).nonzero()[0].tolist():
        top, held = smoothed[row, best[row]], smoothed[row, before[row]]
        if shown[row, before[row]] > 0 and top < _NEAR_TIE * held:
            smoothed[row, best[row]] = 0.499 * (top + held)
            smoothed[row, before[row]] = 0.501 * (top + held)
    return smoothed / row_sums(smoothed)[:, None]


def _sizes(sums: Floats, types: Ints, model: Model) -> Floats:
    """Blend what was measured [n, 2, 3] with the type's own size; 0 where nothing was measured."""
    precisions = sums[:, 1] + 1e-300
    logs, prior = sums[:, 0] / precisions, model.type_size_precision.take(types, 0)
    trust = np.minimum(precisions, _SIZE_SCANS * model.best_size_precision[types, None])
    logs += (model.log_type_size.take(types, 0) - logs) * (prior / (prior + trust))
    return np.exp(logs) * (sums[:, 1] > 0)
