"""The geometry of upright boxes on the ground."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.matrices import applied
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.rows import picked, row_sums
from ntype_phd_ros.core.spaces.ground.states import FREE, VALUE, YAW, GroundStates, Z

LEVEL = 9.0  # squared standard deviations of z, within which two things may be one
# The centre of a part, such as a lorry's cab, strays by this share of the whole one's height.
_PART_HEIGHT = 0.25


def box_axes(yaws: Floats) -> Floats:
    """Return [n, 2, 2] whose rows point forward and left."""
    axes = np.empty((len(yaws), 2, 2))
    axes[:, 0, 0] = axes[:, 1, 1] = np.cos(yaws)
    axes[:, 0, 1] = np.sin(yaws)
    axes[:, 1, 0] = -axes[:, 0, 1]
    return axes


def sizes_as(states: GroundStates, types: Ints) -> tuple[Floats, Floats]:
    """Return the log sizes [n, 3] and their precisions, if the objects are of these types [n]."""
    return picked(states.log_sizes, types), picked(states.size_precisions, types)


def measured_sizes(states: GroundStates, types: Ints) -> Floats:
    """Return length, width and height [n, 3] under the given types; 0 where never measured."""
    log_sizes, precisions = sizes_as(states, types)
    return np.exp(log_sizes) * (precisions > 0)


def z_variances(states: GroundStates, sizes: Floats) -> Floats:
    """Return [n] the variance of the z of each object, or of a part of it."""
    return states.axis_covariances[:, Z, VALUE, VALUE] + (_PART_HEIGHT * sizes[:, 2]) ** 2


def are_level(states: GroundStates, one: Ints, other: Ints) -> Mask:
    """Mark the pairs of objects of which neither is clearly above the other."""
    sizes = measured_sizes(states, states.size_precisions[..., 2].argmax(axis=1))
    z, variances = states.axes[:, Z, VALUE], z_variances(states, sizes) + states.z_scatter
    return (z[one] - z[other]) ** 2 < LEVEL * np.maximum(variances[one], variances[other])


def colliding_pairs(states: GroundStates, types: Floats) -> tuple[Ints, Ints]:
    """Return each box that holds the centre of a shorter one of its own type, and that one."""
    centres, sides = states.means[:, FREE, :2], measured_sizes(states, types.argmax(axis=1))[:, :2]
    one, other = near_pairs(centres, sides[:, 0] / 2, centres)
    is_alike = row_sums(types[one] * types[other]) > 0.5
    (pairs,) = (is_alike & (sides[other, 0] < sides[one, 0])).nonzero()
    one, other = one[pairs], other[pairs]
    if not len(pairs):
        return one, other
    offsets = applied(box_axes(states.axes[one, YAW, VALUE]), centres[other] - centres[one])
    within = (2 * np.abs(offsets) < sides[one]).all(axis=1) & are_level(states, one, other)
    return one[within], other[within]
