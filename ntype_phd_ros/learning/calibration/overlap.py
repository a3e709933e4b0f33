"""How well boxes agree."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.learning.calibration.recording import SIZE, XY, YAW

_SIDES = slice(SIZE.start, SIZE.start + 2)


def overlaps(boxes: Floats, others: Floats) -> Floats:
    """Return intersection over union of boxes [..., 7], seen from above; NaN with no sizes.

    Each of `boxes` is first turned about its centre to lie as the other does.
    """
    offsets = (boxes[..., XY] - others[..., XY]) @ [1, 1j]
    offsets *= np.exp(-1j * np.nan_to_num(others[..., YAW]))
    apart = np.abs(np.stack([offsets.real, offsets.imag], axis=-1))
    sides, other_sides = boxes[..., _SIDES], others[..., _SIDES]
    shared = np.minimum((sides + other_sides) / 2 - apart, np.minimum(sides, other_sides))
    common = np.maximum(shared, 0.0).prod(axis=-1)
    return common / (sides.prod(axis=-1) + other_sides.prod(axis=-1) - common)
