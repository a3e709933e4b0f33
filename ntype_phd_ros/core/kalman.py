"""The Kalman filter's equations on many objects at once, for any state and any measurement."""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.matrices import (
    applied,
    determinant,
    inverse,
    squared_distances,
    symmetric,
    transposed,
)
from ntype_phd_ros.core.rows import Groups


def densities(residuals: Floats, covariances: Floats, tails: float) -> Floats:
    """Return the density of each residual r [..., m], whose covariance is S [..., m, m]."""
    determinants = determinant(covariances)
    distances = squared_distances(residuals, covariances, determinants)  # r' inv(S) r
    return student(distances, tails, residuals.shape[-1]) / np.sqrt(determinants)


def student(distances: Floats, tails: float, size: int) -> Floats:
    """Return Student's t density at squared `distances` from the centre, in `size` dimensions.

    It has unit scale and 1 / `tails` degrees of freedom, so with `tails` at 0 it is Gaussian.
    """
    if tails < 1e-6:
        return np.exp(distances / -2) / (2 * math.pi) ** (size / 2)
    power = (1 / tails + size) / 2
    peak = math.exp(math.lgamma(power) - math.lgamma(0.5 / tails)) * (tails / math.pi) ** (size / 2)
    return peak * (1 + tails * distances) ** -power


def pooled(groups: Groups, z: Floats, R: Floats) -> tuple[Floats, Floats]:
    """Return the one measurement that says what all of a group's say of the same quantity."""
    if len(z) == len(groups.keys):
        return z, R
    precisions = inverse(R)
    noise = inverse(groups.sum(precisions))  # R = inv(sum of inv(R))
    return applied(noise, groups.sum(applied(precisions, z))), noise  # z = R sum of inv(R) z


def corrected(x: Floats, P: Floats, r: Floats, part: slice, R: Floats) -> tuple[Floats, Floats]:
    """Return the mean [..., d] and covariance [..., d, d] after a `part` of x was measured.

    H picks that part, so H P is some rows of P.
    """
    HP = P[..., part, :].copy()
    weighted = inverse(HP[..., part] + R) @ HP  # inv(S) H P, where S = H P H' + R
    gain = transposed(weighted)  # K = P H' inv(S)
    P = P - gain @ HP  # P -= K H P
    # The same for the measured part, without the subtraction that loses R where it is far below P.
    P[..., part, :] = measured = R @ weighted
    P[..., part] = measured.swapaxes(-1, -2)
    return x + applied(gain, r), symmetric(P)  # x += K r
