"""Find a jump of the fixed frame, as when a localiser corrects itself: all objects move at once."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.fused.contracts import Pairs
from ntype_phd_ros.core.rows import row_sums

PAUSE = 1.0  # seconds between jumps; what goes on shifting is motion
_LEAST_OBJECTS = 4
_FIT = 1.75  # standard deviations, within which four detections in five lie
_FEW_FIT = 0.35  # of the objects; if more do, nothing has jumped
_MOST_FIT = 0.7  # of the objects must be explained by the jump
_SHORTEST, _LONGEST = 2.3, 30.0  # standard deviations; a shorter one may be the lag of braking
_TRIED_OBJECTS, _TRIED_POINTS, _COMPARED = 8, 3, 50


def is_possible(gated: Pairs, is_expected: Mask, detections: int) -> bool:
    """Whether few of the objects have a detection where it was expected."""
    count = int(np.count_nonzero(is_expected))
    if min(count, detections) < _LEAST_OBJECTS:
        return False
    fits = row_sums(gated.innovations**2 / gated.innovation_variances) < _FIT**2
    return bool(np.count_nonzero(is_expected[gated.rows[fits]]) <= _FEW_FIT * count)


def find_jump(places: Floats, sigmas: Floats, points: Floats) -> Callable[[Floats], Floats] | None:
    """Return the rigid motion that takes most objects [n, 2] to detections [m, 2], if one does."""
    step = 1 + len(places) // _COMPARED
    places, sigmas, tree = places[::step], sigmas[::step], cKDTree(points)
    near = tree.query(places[:_TRIED_OBJECTS], k=_TRIED_POINTS)[1]
    shifts = (points[near] - places[:_TRIED_OBJECTS, None]).reshape(-1, 2)
    lengths = np.hypot(*shifts.T) / np.median(sigmas)
    errors = tree.query(places + shifts[:, None])[0] / sigmas
    # In a row of parked cars many shifts fit, and the shortest is the likeliest.
    best = np.argmax((errors < 2 * _FIT).sum(axis=1) - 2 * lengths / _LONGEST)
    old, new = places @ [1, 1j], points @ [1, 1j]
    turn, shift = 1.0, shifts[best] @ [1, 1j]

    def moved(positions: Floats) -> Floats:
        result = turn * (positions @ [1, 1j]) + shift
        return np.stack([result.real, result.imag], axis=-1)

    for gate in (2 * _FIT, 2 * _FIT, _FIT):
        distances, nearest = tree.query(moved(places))
        fits = distances < gate * sigmas
        if np.count_nonzero(fits) < max(_LEAST_OBJECTS, _MOST_FIT * len(places) * (gate == _FIT)):
            return None
        a, b = old[fits], new[nearest[fits]]
        turn = np.exp(1j * np.angle(np.vdot(a - a.mean(), b - b.mean())))
        shift = b.mean() - turn * a.mean()
    length = np.median(np.hypot(*(moved(places) - places).T) / sigmas)
    return moved if _SHORTEST < length < _LONGEST else None
