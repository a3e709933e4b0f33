"""Which Gaussians lie so close together that they may describe one object."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.fused.contracts import Neighbours
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.rows import row_sums

# Squared Mahalanobis distances, for each number of the state.
_NEAR, _ALIKE = 1.5, 0.5


def gaussian_neighbours(means: Floats, variances: Floats) -> Neighbours:
    """Compare states and variances [n, d], whose first two numbers are a position."""
    size = means.shape[1]
    radii = np.sqrt(2 * _NEAR * size * np.maximum(variances[:, 0], variances[:, 1]))
    one, other = near_pairs(means[:, :2], radii, means[:, :2])
    # Within the narrower one's radius: an object that has long coasted is near to many.
    is_close = (one != other) & (radii[one] <= radii[other])
    one, other = one[is_close], other[is_close]
    squares = (means[one] - means[other]) ** 2
    are_near = row_sums(squares / (variances[one] + variances[other])) < _NEAR * size
    return Neighbours(one, other, are_near, row_sums(squares / variances[one]) < _ALIKE * size)
