"""Correct position and velocity with all of a step's detections at once."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.fused.candidates import Candidates
from ntype_phd_ros.core.fused.components import Components
from ntype_phd_ros.core.fused.rows import run_starts

_INVERSE_SIGNS = np.array([1.0, -1.0, 1.0])
_SQUARE = np.array([0, 1, 1, 2])
_IDENTITY = np.eye(2)


def correct(components: Components, candidates: Candidates, pairs: Ints, shares: Floats) -> None:
    """Use the candidates `pairs`, each true with probability `shares` if its component exists.

    A pair that is true with probability b counts as a sure one with noise (P + R) / b - P. That
    moves the mean exactly as probabilistic data association does, and lets detectors add up.
    """
    spreads, share = candidates.spreads.take(pairs, axis=0), shares[:, None]
    noises = (candidates.noises.take(pairs, axis=0) + spreads * (1 - share)) / share
    determinants = noises[:, 0] * noises[:, 2] - noises[:, 1] * noises[:, 1]
    terms = np.empty((len(pairs), 5, 2))
    inverses = (noises[:, ::-1] * _INVERSE_SIGNS / determinants[:, None]).take(_SQUARE, axis=1)
    terms[:, :2] = inverses = inverses.reshape(-1, 2, 2)
    terms[:, 2] = (inverses @ candidates.residuals.take(pairs, axis=0)[:, :, None])[:, :, 0]
    whitened = candidates.whitened.take(pairs, axis=0)
    terms[:, 3:] = (whitened * (share * (1 - share)))[:, :, None] * whitened[:, None, :]

    rows = candidates.rows[pairs]
    starts = run_starts(rows)
    rows, sums = rows[starts], np.add.reduceat(terms, starts)
    information, pull, doubt = sums[:, :2], sums[:, 2, :, None], sums[:, 3:]

    covariances = components.covariances.take(rows, axis=0)
    if candidates.growth is not None:
        growth = np.maximum.reduceat(candidates.growth[pairs] * shares, starts)
        covariances[:, :2, :2] += growth[:, None, None] * _IDENTITY
    cross = covariances[:, :, :2]  # P H'
    gains = cross @ _inverse(_IDENTITY + information @ covariances[:, :2, :2])
    components.means[rows] = components.means.take(rows, 0) + (gains @ pull)[:, :, 0]
    covariances += (cross @ doubt - gains @ information) @ covariances[:, :2]
    components.covariances[rows] = (covariances + covariances.transpose(0, 2, 1)) / 2


_ADJUGATE_ENTRIES = np.array([3, 1, 2, 0])
_ADJUGATE_SIGNS = np.array([1.0, -1.0, -1.0, 1.0])


def _inverse(matrices: Floats) -> Floats:
    flat = matrices.reshape(-1, 4)
    determinants = flat[:, 0] * flat[:, 3] - flat[:, 1] * flat[:, 2]
    adjugates = flat.take(_ADJUGATE_ENTRIES, axis=1) * _ADJUGATE_SIGNS
    return (adjugates / determinants[:, None]).reshape(-1, 2, 2)
