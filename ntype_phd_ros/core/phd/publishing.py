"""Which labels are published, as `Tracks`."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.motion import TIME_TOLERANCE
from ntype_phd_ros.core.phd import boxes, gaussians
from ntype_phd_ros.core.phd.gaussians import COVARIANCE, MEAN, POSITION
from ntype_phd_ros.core.phd.labels import Labels, candidates
from ntype_phd_ros.core.phd.model import Model
from ntype_phd_ros.core.tracks import Tracks

# Two labels within this squared Mahalanobis distance in (x, y, vx, vy) are one object, at 99%.
_DUPLICATE_GATE = 13.28


def published(labels: Labels, time: float, ages: Floats, model: Model) -> Tracks:
    """Return the confirmed, current labels at `time`, which is `ages` [types] after their look."""
    moments, existence = labels.moments, labels.existence
    if np.count_nonzero(ages):
        moments, existence = labels.predicted(ages, model)
    lasted = labels.last_seen - labels.first_seen
    confirmed = lasted >= model.settings.confirmation_time - TIME_TOLERANCE
    shown = (confirmed & (labels.lapses >= time)).nonzero()[0]
    coasting = shown[(labels.missed & (labels.last_seen < time))[shown]]
    if len(coasting):
        shown = _without_duplicates(labels, moments, shown, coasting)
    moments = moments.take(shown, axis=1)
    box = labels.boxes.take(shown, axis=1)
    return Tracks(
        time=time,
        type_names=model.settings.types,
        ids=labels.ids[shown],
        type_probabilities=labels.shares.T.take(shown, axis=0),
        positions=np.concatenate([moments[POSITION], box[boxes.Z, None]]).T.copy(),
        velocities=moments[MEAN][2:].T.copy(),
        covariances=moments.T.take(gaussians.SYMMETRIC[COVARIANCE], axis=1).reshape(-1, 4, 4),
        sizes=box[boxes.SIZE].T.copy(),
        yaws=box[boxes.YAW].copy(),
        existence=existence[shown],
        ages=time - labels.first_seen[shown],
        unseen=time - labels.last_seen[shown],
    )


def _without_duplicates(labels: Labels, moments: Floats, shown: Ints, coasting: Ints) -> Ints:
    """Where a coasting label lies on another, keep one of the two.

    The one seen last stays. Between types the older stays, so that an object whose class
    alternates keeps one id and one type.
    """
    rows, columns = candidates(
        moments.take(coasting, axis=1), moments.take(shown, axis=1), _DUPLICATE_GATE
    )
    rows, columns = coasting[rows], shown[columns]
    distinct = (rows != columns).nonzero()[0]
    if not len(distinct):
        return shown
    rows, columns = rows[distinct], columns[distinct]
    distances, _ = gaussians.distances(gaussians.differences(moments, rows, moments, columns))
    same = distances <= _DUPLICATE_GATE
    rows, columns = rows[same], columns[same]
    older, younger = np.minimum(rows, columns), np.maximum(rows, columns)
    replaced = (labels.families[older] == labels.families[younger]) & (
        labels.last_seen[younger] > labels.last_seen[older]
    )
    keep = np.ones(len(labels.ids), dtype=bool)
    keep[np.where(replaced, older, younger)] = False
    return shown[keep[shown]]
