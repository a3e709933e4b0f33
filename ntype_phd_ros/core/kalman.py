"""The Kalman filter's equations on many objects at once, for any state and any measurement."""

import math
from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.matrices import applied, determinant, inverse, symmetric, transposed
from ntype_phd_ros.core.rows import Groups, Table, row_sums


@dataclass
class Innovations(Table):
    """How detections differ from what was expected: one row for each pair of object and detection.

    The state has d numbers, and a measurement m.
    """

    residuals: Floats  # [pairs, m] r = z - h(x)
    jacobians: Floats  # [pairs, m, d] H
    spreads: Floats  # [pairs, m, m] H P H'
    noises: Floats  # [pairs, m, m] R


def densities(residuals: Floats, covariances: Floats, tails: float) -> Floats:
    """Return the density of each residual [pairs, m], whose covariance is S [pairs, m, m]."""
    distances = np.abs(
        row_sums(residuals * applied(inverse(covariances), residuals))
    )  # r' inv(S) r
    return student(distances, tails, residuals.shape[1]) / np.sqrt(determinant(covariances))


def student(distances: Floats, tails: float, size: int) -> Floats:
    """Return Student's t density at squared `distances` from the centre, in `size` dimensions.

    It has unit scale and 1 / `tails` degrees of freedom, so with `tails` at 0 it is Gaussian.
    """
    if tails < 1e-6:
        return np.exp(distances / -2) / (2 * math.pi) ** (size / 2)
    power = (1 / tails + size) / 2
    peak = math.exp(math.lgamma(power) - math.lgamma(0.5 / tails)) * (tails / math.pi) ** (size / 2)
    return peak * (1 + tails * distances) ** -power


def correct(means: Floats, covariances: Floats, objects: Groups, innovations: Innovations) -> None:
    """Correct means [n, d] and covariances [n, d, d] in place, with all their detections at once.

    This is the information form, which equals one Kalman update after another.
    """
    r, H, R = innovations.residuals, innovations.jacobians, innovations.noises
    P = covariances.take(objects.keys, 0)
    weighing = transposed(H) @ inverse(R)  # H' inv(R)   [pairs, d, m]
    information = objects.sum(weighing @ H)  # J = sum of H' inv(R) H   [objects, d, d]
    P[:] = np.linalg.solve(np.eye(P.shape[1]) + P @ information, P)  # P = inv(inv(P) + J)
    means[objects.keys] += applied(
        P, objects.sum(applied(weighing, r))
    )  # x += P sum of H' inv(R) r
    covariances[objects.keys] = symmetric(P)
