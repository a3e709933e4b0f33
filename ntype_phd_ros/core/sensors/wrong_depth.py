"""A depth camera gets the bearing right, and now and then the range of the wall behind."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.pairs import near_pairs

_SIGMAS, _WIDEST = 4.0, 0.5  # standard deviations, and radians


def on_same_bearing(points: Floats, objects: Floats, variances: Floats) -> Mask:
    """Mark the points [m, 2] on the ray from the origin through any object [n, 2]."""
    margins = _SIGMAS * np.sqrt(variances) / (np.hypot(*objects.T) + 1e-9)
    is_on_ray = np.zeros(len(points), dtype=bool)
    is_on_ray[near_pairs(_units(objects), margins * (margins < _WIDEST), _units(points))[1]] = True
    return is_on_ray


def _units(rays: Floats) -> Floats:
    return rays / (np.hypot(*rays.T)[:, None] + 1e-9)
