"""The camera's own motion: a shift common to all boxes, found from the detections themselves."""

from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.rows import Groups, row_sums
from ntype_phd_ros.core.spaces.image import CENTRE, LOG_SIZE

# One or two objects that move may as well be doing so by themselves.
LEAST_LANDMARKS = 3
_ROUNDS, _SETTLED = 2, 2.0  # the latter a squared distance between two shifts
_MOST_GUESSES = 64
_SHAKE_TIME = 1.0  # seconds over which the amount of shake is learned
_LEAST_SHAKE = 0.01  # box sizes in a second


class Landmarks(NamedTuple):
    """Pairs of a confirmed object and a detection, sorted by object."""

    rows: Ints  # [pairs]
    innovations: Floats  # [pairs, 4]
    variances: Floats  # [pairs, 4]
    peak_odds: Floats  # [pairs] that the two belong together, if they fit exactly


def best_guesses(landmarks: Landmarks) -> Ints:
    """Return the pairs whose boxes are most alike in size."""
    return np.argsort(_size_misfits(landmarks), kind="stable")[:_MOST_GUESSES]


def pair_odds(landmarks: Landmarks, distances: Floats) -> Floats:
    """Return [..., pairs] the odds that each belongs together, at squared Mahalanobis distances."""
    return landmarks.peak_odds * (1 + distances / 4) ** -4  # t with 4 degrees of freedom


def log_likelihoods(landmarks: Landmarks, odds: Floats) -> Floats:
    """Return [...] how well all objects are explained: each by any of its pairs, or by none."""
    return np.log1p(np.add.reduceat(odds, Groups(landmarks.rows).starts, axis=-1)).sum(axis=-1)


def _size_misfits(landmarks: Landmarks) -> Floats:
    return row_sums(landmarks.innovations[LOG_SIZE] ** 2 / landmarks.variances[LOG_SIZE])


class CameraMotion:
    """A pair's innovation is the shift plus Student's t noise, and the shift has a like prior."""

    def __init__(self, shake: float) -> None:
        self._shake = np.full(2, shake**2)  # the shift's variance in a second, in box sizes
        self._last_shift = np.zeros(2)
        self.is_calm = False  # the last shift could not be told from none

    def refined(self, landmarks: Landmarks, shift: Floats, scale: Floats) -> Floats:
        """Return the likeliest shift near `shift`, by reweighted least squares.

        `scale` [2] is the typical box's size, squared, times the time since the last scan.
        """
        rows, innovations, variances, peak_odds = landmarks
        prior = self._prior(scale)
        offsets, precisions = innovations[CENTRE], 1 / variances[CENTRE]
        misfits = 4 + _size_misfits(landmarks)
        for _ in range(_ROUNDS):
            nearness = 4 / (misfits + row_sums((offsets - shift) ** 2 * precisions))
            odds = peak_odds * nearness**4  # t with 4 degrees of freedom, in 4 dimensions
            weights = 2 * nearness * odds / (1 + np.bincount(rows, odds))[rows]
            prior_weight = 4 / (2 + shift.dot(shift / prior))
            precision = weights.dot(precisions) + prior_weight / prior
            guess, shift = shift, weights.dot(offsets * precisions) / precision
            if precision.dot((shift - guess) ** 2) < _SETTLED:
                break
        self.is_calm = precision.dot(shift * shift) < _SETTLED
        return shift

    def searched(self, landmarks: Landmarks, scale: Floats) -> Floats:
        """Try as the shift each pair's offset, and none at all, and return the likeliest."""
        offsets = landmarks.innovations[CENTRE]
        shifts = np.vstack([np.zeros(2), offsets[best_guesses(landmarks)]])
        squares = (offsets - shifts[:, None]) ** 2 / landmarks.variances[CENTRE]
        odds = pair_odds(landmarks, _size_misfits(landmarks) + squares.sum(axis=2))
        log_priors = -2 * np.log1p(row_sums(shifts**2 / self._prior(scale)) / 2)
        return shifts[(log_likelihoods(landmarks, odds) + log_priors).argmax()]

    def learn(self, shift: Floats, scale: Floats, dt: float) -> None:
        """Only jerks count as shake. Traffic past a still camera speeds up smoothly."""
        jerk, self._last_shift = shift - self._last_shift, shift
        self._shake += min(dt / _SHAKE_TIME, 1.0) * (jerk * jerk / scale - self._shake)

    def _prior(self, scale: Floats) -> Floats:
        return (self._shake + _LEAST_SHAKE**2) * scale
