"""The geometry of turned boxes on the ground."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.matrices import applied
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.rows import row_sums
from ntype_phd_ros.core.spaces.ground.states import FREE, GroundStates


def box_axes(yaws: Floats) -> Floats:
    """Return [n, 2, 2] whose rows point forward and left."""
    axes = np.empty((len(yaws), 2, 2))
    axes[:, 0, 0] = axes[:, 1, 1] = np.cos(yaws)
    axes[:, 0, 1] = np.sin(yaws)
    axes[:, 1, 0] = -axes[:, 0, 1]
    return axes


def believed_sides(states: GroundStates, types: Ints) -> Floats:
    """Return length and width [n, 2] under the given types; 0 where never measured."""
    rows = np.arange(len(types))
    return np.exp(states.log_sizes[rows, types, :2]) * (states.size_precisions[rows, types, :2] > 0)


def colliding_pairs(states: GroundStates, types: Floats) -> tuple[Ints, Ints]:
    """Return each box that holds the centre of a shorter one of its own type, and that one."""
    places, sides = states.means[:, FREE, :2], believed_sides(states, types.argmax(axis=1))
    one, other = near_pairs(places, sides[:, 0] / 2, places)
    is_alike = row_sums(types[one] * types[other]) > 0.5
    (pairs,) = (is_alike & (sides[other, 0] < sides[one, 0])).nonzero()
    one, other = one[pairs], other[pairs]
    if not len(pairs):
        return one, other
    offsets = applied(box_axes(states.yaw[one]), places[other] - places[one])
    within = (2 * np.abs(offsets) < sides[one]).all(axis=1)
    return one[within], other[within]
