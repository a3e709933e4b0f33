"""A zoom of the camera: all boxes grow by one factor, and move apart by the same."""

from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.matrices import applied, solved, transposed
from ntype_phd_ros.core.rows import Groups, row_sums
from ntype_phd_ros.core.sensors.camera_motion import (
    Landmarks,
    best_guesses,
    log_likelihoods,
    pair_odds,
)
from ntype_phd_ros.core.spaces.image import CENTRE

_LOG_ODDS_AGAINST = 6.0  # Zooms are rare.
_LEAST_OBJECTS = 1.5  # expected; one box may grow by itself
_LEAST_SHARE = 0.7  # Before a camera that drives, only the near ones grow.
_LEAST_GROWTH = -0.5
_TRIED, _ROUNDS = 6, 4
_RIDGE = 1e-12 * np.eye(3)


class Zoom(NamedTuple):
    """A centre c goes to `factor` c + `shift`."""

    factor: float
    shift: Floats


def find_zoom(landmarks: Landmarks, centres: Floats, most: int) -> Zoom | None:
    """Return the zoom, if one explains nearly all objects, and far better than none does.

    `centres` [pairs, 2] are the objects' predicted ones, and `most` of them can have a pair.
    """
    if not len(centres):
        return None
    y, S, middle = landmarks.innovations, landmarks.variances, centres.mean(axis=0)
    # y = H (shift in x, shift in y, g), for a small growth g about the middle
    H = np.zeros((len(y), 4, 3))
    H[:, :2, :2], H[:, :2, 2], H[:, 2:, 2] = np.eye(2), centres - middle, 1.0

    # Each pair is a guess: all grew as its height did, which is known as well as that height is.
    own = best_guesses(landmarks)
    growth = y[own, 3:]
    guesses = np.hstack([y[own][CENTRE] - growth * H[own, :2, 2], growth])
    levers = np.pad(centres - centres[own, None], ((0, 0), (0, 0), (0, 2)))  # [guesses, pairs, 4]
    widened = S + S[own, None, 3:] * levers**2
    odds = pair_odds(landmarks, _distances(y, H, guesses, widened))
    odds = odds[np.argsort(-log_likelihoods(landmarks, odds), kind="stable")[:_TRIED]]

    objects = Groups(landmarks.rows)
    for _ in range(_ROUNDS):  # Weighted least squares, by the probability of each pair.
        weights = odds / (1 + objects.sum(odds.T)[objects.of_row].T)  # [guesses, pairs]
        information = np.tensordot(weights, transposed(H) @ (H / S[..., None]), 1) + _RIDGE
        guesses = solved(information, (weights @ applied(transposed(H), y / S))[..., None])[..., 0]
        odds = pair_odds(landmarks, _distances(y, H, guesses, S))
    gains = log_likelihoods(landmarks, odds)
    gains -= log_likelihoods(landmarks, pair_odds(landmarks, row_sums(y * y / S)))
    best = gains.argmax()
    shift, growth = guesses[best, :2], guesses[best, 2]
    explains_all = weights[best].sum() > max(_LEAST_SHARE * most, _LEAST_OBJECTS)
    if explains_all and gains[best] > _LOG_ODDS_AGAINST and growth > _LEAST_GROWTH:
        return Zoom(1 + growth, shift - growth * middle)
    return None


def _distances(y: Floats, H: Floats, guesses: Floats, S: Floats) -> Floats:
    """Return [guesses, pairs] the squared Mahalanobis distances that each guess leaves."""
    return ((y - np.einsum("pij,gj->gpi", H, guesses)) ** 2 / S).sum(axis=2)
