"""The Kalman filter's equations (Kalman, 1960), on many objects at once.

x is a mean [..., d] and P its covariance [..., d, d]. A measurement z has the noise covariance R,
or the precision W = inv(R). Its innovation is y = z - H x, with the covariance S = H P H' + R.
"""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.matrices import (
    applied,
    determinant,
    inverse,
    solved,
    squared_distances,
    symmetric,
    transposed,
)
from ntype_phd_ros.core.rows import Groups

UNKNOWN = 1e18  # the variance of what was never measured


def predict(x: Floats, P: Floats, F: Floats, Q: Floats) -> tuple[Floats, Floats]:
    return applied(F, x), F @ P @ transposed(F) + Q  # x = F x, and P = F P F' + Q


class AxesPrediction:
    """`predict` for objects whose a axes each have an F [a, d, d], as two products for them all."""

    def __init__(self, F: Floats) -> None:
        axes, (a, d, _) = np.eye(len(F)), F.shape
        self._of_x = np.einsum("ab,aij->ajbi", axes, F).reshape(a * d, -1)
        self._of_P = np.einsum("ab,aik,ajl->aklbij", axes, F, F).reshape(a * d * d, -1)

    def __call__(self, x: Floats, P: Floats, Q: Floats) -> tuple[Floats, Floats]:
        moved = x.reshape(-1, len(self._of_x)).dot(self._of_x).reshape(x.shape)
        return moved, P.reshape(-1, len(self._of_P)).dot(self._of_P).reshape(P.shape) + Q


def likelihoods(y: Floats, S: Floats, tails: float) -> Floats:
    """Return the density of each innovation, by `student`."""
    determinants = determinant(S)
    distances = squared_distances(y, S, determinants)  # y' inv(S) y
    return student(distances, tails, y.shape[-1]) / np.sqrt(determinants)


def student(distances: Floats, tails: float, size: int) -> Floats:
    """Return Student's t density at squared `distances` from the centre, in `size` dimensions.

    It has unit scale and 1 / `tails` degrees of freedom, so with `tails` at 0 it is Gaussian.
    """
    if tails < 1e-6:
        return np.exp(distances / -2) / (2 * math.pi) ** (size / 2)
    power = (1 / tails + size) / 2
    peak = math.exp(math.lgamma(power) - math.lgamma(0.5 / tails)) * (tails / math.pi) ** (size / 2)
    return peak * (1 + tails * distances) ** -power


def update(x: Floats, P: Floats, y: Floats, part: slice, R: Floats) -> tuple[Floats, Floats]:
    """Update by a measurement of one `part` of x, so that H P is some rows of P."""
    HP = P[..., part, :].copy()
    weighted = inverse(HP[..., part] + R) @ HP  # inv(S) H P
    K = transposed(weighted)  # K = P H' inv(S)
    P = P - K @ HP
    # The same for the measured part, without the subtraction that loses R where it is far below P.
    P[..., part, :] = measured = R @ weighted
    P[..., part] = measured.swapaxes(-1, -2)
    return x + applied(K, y), symmetric(P)


def update_value(x: Floats, P: Floats, y: Floats, W: Floats) -> tuple[Floats, Floats]:
    """Update a value and its rate by a measurement of the value. With W at 0, nothing changes."""
    HP = P[..., 0, :]
    measured = HP / (1 + HP[..., 0] * W)[..., None]  # H P R / S
    K = measured * W[..., None]  # K = P H' / S
    P = P - K[..., :, None] * HP[..., None, :]
    P[..., 0, :] = P[..., 0] = measured
    return x + K * y[..., None], P


def update_constant(x: Floats, precision: Floats, y: Floats, W: Floats) -> tuple[Floats, Floats]:
    """Update a value that has no rate, and its `precision` 1 / P, which may be 0."""
    precision = precision + W
    return x + y * W / (precision + 1e-300), precision


def update_whole(x: Floats, P: Floats, y: Floats, W: Floats) -> tuple[Floats, Floats]:
    """Update by a measurement of all of x, whose W is 0 in the directions not measured."""
    P = symmetric(solved(np.eye(x.shape[-1]) + P @ W, P))  # P = inv(inv(P) + W)
    return x + applied(P @ W, y), P


def fuse(groups: Groups, z: Floats, R: Floats) -> tuple[Floats, Floats]:
    """Return for each group the one measurement that says what all its measurements do."""
    if groups.is_one_each:
        return z, R
    W = inverse(R)
    R = inverse(groups.sum(W))
    return applied(R, groups.sum(applied(W, z))), R  # z = R sum of W z


def fuse_values(groups: Groups, z: Floats, W: Floats) -> tuple[Floats, Floats]:
    """The same for single values and their precisions."""
    if groups.is_one_each:
        return z, W
    total = groups.sum(W)
    return groups.sum(W * z) / (total + 1e-300), total
