"""From objects to published tracks."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.fused.contracts import Space
from ntype_phd_ros.core.fused.existence import cues_of, existence_of
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.objects import Objects
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.motion import TIME_TOLERANCE
from ntype_phd_ros.core.rows import normalised
from ntype_phd_ros.core.tracks import Tracks

_MIN_SHOWN_PRESENCE = 0.03
_FLICKER_TIME = 0.2  # seconds
_NEAR_TIE, _TIE_TIME = 1.5, 0.1
_ONE_TYPE_ONLY = 0.5  # the threshold that no two types of one object can both pass


def may_be_shown(objects: Objects, model: Model) -> Mask:
    """Mark the objects that are old enough, and were seen lately or coast within view."""
    settings = model.settings
    return (
        (objects.presence > min(_MIN_SHOWN_PRESENCE, settings.extraction_threshold / 10))
        & (objects.unseen <= settings.coast_time * objects.in_view + TIME_TOLERANCE)
        & (objects.age >= settings.confirmation_time - TIME_TOLERANCE)
    )


def publish(
    objects: Objects, space: Space, model: Model, ids: IdSource, time: float, dt: float
) -> Tracks:
    """Return the objects that are likely enough to be real, and give new ones their ids."""
    cues = cues_of(objects, *space.type_evidence(objects.states), model)
    existence = existence_of(objects, cues, model)
    to_start = model.settings.extraction_threshold
    to_stay = min(model.settings.keep_threshold, to_start)
    is_real = existence > np.where(objects.ids, to_stay, to_start)
    (rows,) = (is_real & may_be_shown(objects, model)).nonzero()

    if len(new := rows[objects.ids[rows] == 0]):
        if len(new) > 1:  # By place, so that the order of the detections does not change the ids.
            shapes = space.shapes(objects.states.take(new), cues.types[new].argmax(axis=1))
            new = new[np.lexsort(shapes.positions[:, :2].T)]
        objects.ids[new] = ids.take(len(new))
    rows = rows[objects.ids[rows].argsort()]
    types, existence = cues.types.take(rows, 0), existence[rows]
    if model.settings.publish_rivals and to_start < _ONE_TYPE_ONLY:
        rows, labels, types, existence = _with_rivals(
            objects, rows, types, existence, to_start, ids
        )
    else:
        labels = objects.ids[rows]
        objects.shown_types[rows] = types = _steadied(types, objects.shown_types.take(rows, 0), dt)
    return Tracks(
        time=time,
        type_names=model.settings.types,
        ids=labels,
        type_probabilities=types,
        existence=existence,
        **space.shapes(objects.states.take(rows), types.argmax(axis=1))._asdict(),
    )


def _with_rivals(
    objects: Objects, rows: Ints, types: Floats, existence: Floats, threshold: float, ids: IdSource
) -> tuple[Ints, Ints, Floats, Floats]:
    """Return rows, ids, types and existence, with a track for each likely type of each object."""
    likeliest = types.argmax(axis=1)
    is_published = types > threshold
    is_published[np.arange(len(rows)), likeliest] = True
    tracks, kinds = is_published.nonzero()
    is_rival = kinds != likeliest[tracks]

    labels = objects.type_ids[rows[tracks], kinds]
    is_first = ~objects.type_ids[rows[tracks]].any(axis=1) & ~is_rival
    labels[is_first] = objects.ids[rows[tracks[is_first]]]
    labels[labels == 0] = ids.take(int(np.count_nonzero(labels == 0)))
    objects.type_ids[rows[tracks], kinds] = labels

    order = labels.argsort()
    tracks, kinds, is_rival = tracks[order], kinds[order], is_rival[order]
    return (
        rows[tracks],
        labels[order],
        np.where(is_rival[:, None], np.eye(types.shape[1])[kinds], types[tracks]),
        existence[tracks] * np.where(is_rival, types[tracks, kinds], 1.0),
    )


def _steadied(probabilities: Floats, shown: Floats, dt: float) -> Floats:
    """Smooth out flicker, and call a near tie a tie that the type shown so far wins."""
    smoothed = probabilities + shown * (_FLICKER_TIME / max(dt, 1e-3))
    # One short step moves that too little ever to break a tie, so the lead is that of a longer one.
    leads = probabilities + shown * (_FLICKER_TIME / max(dt, _TIE_TIME))
    best, before = smoothed.argmax(1), shown.argmax(1)
    for row in (best != before).nonzero()[0].tolist():
        top, held = smoothed[row, best[row]], smoothed[row, before[row]]
        if (
            shown[row, before[row]] > 0
            and leads[row, best[row]] < _NEAR_TIE * leads[row, before[row]]
        ):
            smoothed[row, best[row]] = 0.499 * (top + held)
            smoothed[row, before[row]] = 0.501 * (top + held)
    return normalised(smoothed)
