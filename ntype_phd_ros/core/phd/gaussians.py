"""Batches of Gaussians on (x, y, vx, vy), held in one array of moments [20, n].

Rows 0 to 15 are the covariance and rows 16 to 19 the mean. With the batch on the last axis, each
line of 2 x 2 algebra is one NumPy call over contiguous memory, and so is picking components.
"""

import numpy as np

from ntype_phd_ros.core.arrays import Floats

ROWS = 20
XX, XY, YY, X, Y = 0, 1, 5, 16, 17
COVARIANCE, VARIANCES, MEAN, POSITION = slice(0, 16), slice(0, 16, 5), slice(16, 20), slice(16, 18)
# For each row, the row to read it from so that the covariance is exactly symmetric.
SYMMETRIC = np.array([0, 1, 2, 3, 1, 5, 6, 7, 2, 6, 10, 11, 3, 7, 11, 15, 16, 17, 18, 19])

# Variances grow by this factor before rounding could cost a covariance its positive definiteness.
_MARGIN = 1 + 1e-12


def _noise_pattern() -> Floats:
    """Return Q [20, 3] for a unit acceleration, as coefficients of dt², dt³ and dt⁴."""
    per_axis = ([[0, 0], [0, 1]], [[0, 1 / 2], [1 / 2, 0]], [[1 / 4, 0], [0, 0]])
    pattern = np.zeros((ROWS, 3))
    pattern[COVARIANCE] = np.transpose([np.kron(block, np.eye(2)).ravel() for block in per_axis])
    return pattern


_NOISE_PATTERN = _noise_pattern()
_NOISE_POWERS = np.array([[2.0], [3.0], [4.0]])


def predicted(moments: Floats, acceleration_variances: Floats, dts: Floats) -> Floats:
    """Return F m and F P F' + Q, each Gaussian over its own step [n]."""
    moments = moments.copy()
    blocks = _blocks(moments)
    blocks[:2] += dts * blocks[2:4]
    blocks[:, :2] += dts * blocks[:, 2:]
    moments += _NOISE_PATTERN @ (acceleration_variances * dts**_NOISE_POWERS)
    moments[VARIANCES] *= _MARGIN
    return moments


def position_spread(moments: Floats) -> Floats:
    """Return an upper bound on the variance of the position in any direction."""
    return np.maximum(moments[XX], moments[YY]) + np.abs(moments[XY])


def correct(moments: Floats, innovations: Floats) -> None:
    """Apply the Kalman update in place.

    `innovations` [5, n] is in factored form: the residual in x, the residual in y given x, the
    variance of each, and the slope of y on x. That makes it two scalar updates with no inverse.
    """
    blocks = _blocks(moments)
    deviations = np.sqrt(innovations[2:4])
    gains = blocks[:2].copy()
    gains[1] -= innovations[4] * gains[0]
    gains /= deviations[:, None]
    moments[VARIANCES] *= _MARGIN
    blocks[:4] -= np.einsum("kin,kjn->ijn", gains, gains)  # P - K S K'
    blocks[4] += np.einsum("kin,kn->in", gains, innovations[:2] / deviations)  # m + K (z - H m)


def whiten(moments: Floats) -> tuple[Floats, Floats]:
    """Return the terms [4, n] of m' inv(P) m, and the factors [4, n] of det(P).

    The first two of each are those of the position alone. `moments` is overwritten.
    """
    blocks = _blocks(moments)
    for pivot, rest in enumerate(range(1, 4)):
        slopes = blocks[pivot, rest:] / blocks[pivot, pivot]
        blocks[rest:, rest:] -= blocks[rest:, pivot, None] * slopes
    variances = moments[VARIANCES]
    return blocks[4] * blocks[4] / variances, variances


def _blocks(moments: Floats) -> Floats:
    """View moments as [5, 4, n]: the covariance's four rows, then the mean."""
    return moments.reshape(5, 4, moments.shape[1])
