"""Batches of Gaussians on (x, y, vx, vy), held in one array of moments [20, n].

Rows 0 to 15 are the covariance and rows 16 to 19 the mean. With the batch on the last axis, each
line of 2 x 2 algebra is one NumPy call over contiguous memory, and so is picking components.
"""

from functools import lru_cache

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.motion import motion_matrices

ROWS = 20
XX, XY, YY, X, Y = 0, 1, 5, 16, 17
COVARIANCE, VARIANCES, MEAN, POSITION = slice(0, 16), slice(0, 16, 5), slice(16, 20), slice(16, 18)
# For each row, the row to read it from so that the covariance is exactly symmetric.
SYMMETRIC = np.array([0, 1, 2, 3, 1, 5, 6, 7, 2, 6, 10, 11, 3, 7, 11, 15, 16, 17, 18, 19])

# Variances grow by this factor before rounding could cost a covariance its positive definiteness.
_MARGIN = 1 + 1e-12


def predicted(moments: Floats, acceleration_variances: Floats, types: Ints, dts: Floats) -> Floats:
    """Return F m and F P F' + Q. Each of `types` [n] has its own step in `dts`."""
    usual, *others = set(dts.tolist())
    result = _advanced(moments, acceleration_variances, usual)
    for dt in others:
        own = (dts == dt)[types].nonzero()[0]
        result[:, own] = _advanced(moments.take(own, axis=1), acceleration_variances[own], dt)
    return result


def _advanced(moments: Floats, acceleration_variances: Floats, dt: float) -> Floats:
    return _step_matrix(dt).dot(np.concatenate([moments, acceleration_variances[None]]))


@lru_cache(maxsize=64)
def _step_matrix(dt: float) -> Floats:
    """Prediction is linear in the moments and the acceleration's variance, so it is one product."""
    F, Q = motion_matrices(dt)
    matrix = np.zeros((ROWS, ROWS + 1))
    matrix[COVARIANCE, COVARIANCE] = np.einsum("ik,jl->ijkl", F, F).reshape(16, 16)
    matrix[COVARIANCE, ROWS] = Q.ravel()
    matrix[MEAN, MEAN] = F
    matrix[VARIANCES] *= _MARGIN
    return matrix


def position_spread(moments: Floats) -> Floats:
    """Return an upper bound on the variance of the position in any direction."""
    return np.maximum(moments[XX], moments[YY]) + np.abs(moments[XY])


def correct(moments: Floats, innovations: Floats) -> None:
    """Apply the Kalman update in place.

    `innovations` [5, n] is in factored form: the residual in x, the residual in y given x, the
    variance of each, and the slope of y on x. That makes it two scalar updates with no inverse.
    """
    blocks = _blocks(moments)
    factors = np.empty((2, *blocks.shape[::2]))  # H P beside minus the residual, whitened
    factors[:, :4] = blocks[:2]
    factors[1, :4] -= innovations[4] * blocks[0]
    factors[:, 4] = -innovations[:2]
    factors /= np.sqrt(innovations[2:4])[:, None]
    moments[VARIANCES] *= _MARGIN
    blocks -= np.einsum("kin,kjn->ijn", factors, factors[:, :4])  # P - K S K', m + K (z - H m)


def differences(first: Floats, rows: Ints, second: Floats, columns: Ints) -> Floats:
    """Return the moments of the difference within each pair."""
    pairs, others = first.take(rows, axis=1), second.take(columns, axis=1)
    pairs[COVARIANCE] += others[COVARIANCE]
    pairs[MEAN] -= others[MEAN]
    return pairs


def position_distances(moments: Floats) -> tuple[Floats, Floats]:
    """Return m' inv(P) m and det(P) of the position alone."""
    xx, xy, x = moments[XX], moments[XY], moments[X]
    slope = xy / xx
    y, yy = moments[Y] - slope * x, moments[YY] - slope * xy
    return x * x / xx + y * y / yy, xx * yy


def distances(moments: Floats) -> tuple[Floats, Floats]:
    """Return m' inv(P) m, and four factors [4, n] of det(P). `moments` is overwritten."""
    blocks = _blocks(moments)
    for pivot, rest in enumerate((1, 2, 3)):  # Gaussian elimination, with the mean as a last row
        remainder = blocks[rest:, rest:]
        remainder -= blocks[rest:, pivot, None] * (blocks[pivot, rest:] / blocks[pivot, pivot])
    variances = moments[VARIANCES]
    return np.add.reduce(blocks[4] * blocks[4] / variances), variances


def _blocks(moments: Floats) -> Floats:
    """View moments as [5, 4, n]: the covariance's four rows, then the mean."""
    return moments.reshape(5, 4, moments.shape[1])
