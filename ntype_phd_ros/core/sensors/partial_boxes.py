"""A lidar sees the near faces, so a box that has lost or gained one end keeps the other.

- A short box that shares one end with the object is a part. It moves the object only as far as that
  end has moved, and hardly changes the size.
- A long one that shares an end is more of the object. The position becomes less sure, and the
  velocity does not change.
- A smaller one inside an object that the same scan has reported starts nothing.
- What has long come as several boxes, and never whole, is several objects.
"""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.matrices import applied, transposed
from ntype_phd_ros.core.rows import picked
from ntype_phd_ros.core.spaces.ground.boxes import box_axes
from ntype_phd_ros.core.spaces.ground.modes import ONLY_POSITION
from ntype_phd_ros.core.spaces.ground.space import SPLIT_TIME
from ntype_phd_ros.core.spaces.ground.states import (
    FREE,
    VALUE,
    YAW,
    GroundMeasurements,
    GroundStates,
)

GATE_LENGTHS = 0.4  # the centre of a part of a box may be this far from the whole one's
# A side that differs by less than this is noise: standard deviations, and a share.
_TOLERANCE_SIGMAS, _LEAST_TOLERANCE = 2.0, 0.1
_SAME_END = 0.3  # two boxes share an end if these are nearer than this times the centres are
_PART_WEIGHT = 0.02


def complete(
    states: GroundStates,
    rows: Ints,
    types: Ints,
    sides: Floats,
    measured: GroundMeasurements,
    size_noises: Floats,
    may_be_part: Mask,
) -> Mask | None:
    """Make each pair's measurement that of the whole object, and mark the boxes within theirs.

    `types` and `sides` are the likeliest type, length and width of each pair's object.
    """
    assert measured.log_sizes is not None and measured.size_precisions is not None
    lost = sides - np.exp(picked(measured.log_sizes, types)[:, :2])
    shifts = np.abs(lost) / 2  # of the centre, if one end has stayed
    tolerance = np.maximum(_TOLERANCE_SIGMAS * size_noises, _LEAST_TOLERANCE)[:, None]
    differs = (2 * shifts > tolerance * sides) & (sides * measured.size_precisions[:, 0, :2] > 0)
    measured.is_partial = differs
    if not np.count_nonzero(differs):
        return None
    axes = box_axes(states.axes[:, YAW, VALUE][rows])
    offsets = applied(axes, measured.positions - states.means[rows, FREE, :2])  # forward and left
    distances = np.abs(offsets)
    keeps_an_end = differs & (np.abs(distances - shifts) < _SAME_END * shifts)
    is_smaller, is_inside = differs & (lost > 0), 2 * distances < sides
    is_inside = is_inside[:, 0] & is_inside[:, 1] & may_be_part
    measured.is_partial, is_part = keeps_an_end & is_smaller, is_inside & is_smaller[:, 0]
    if np.count_nonzero(is_overdue := states.partial_time[rows] > SPLIT_TIME):
        is_split = is_overdue & (np.bincount(rows, is_inside & is_smaller.any(axis=1))[rows] > 1)
        measured.is_partial[is_split] = is_part[is_split] = False
    if np.count_nonzero(keeps_an_end):
        shifts, is_partial = shifts * keeps_an_end, measured.is_partial
        measured.positions -= applied(transposed(axes), np.copysign(shifts, offsets) * is_partial)
        measured.size_precisions[..., :2] *= np.where(is_partial, _PART_WEIGHT, 1.0)[:, None]
        # A box that has grown shows more of the object, whose centre was that much less known.
        if np.count_nonzero(growth := shifts * ~is_partial):
            measured.widening = growth.max(axis=1)[:, None, None] ** 2 * ONLY_POSITION
    return is_part if np.count_nonzero(is_part) else None
