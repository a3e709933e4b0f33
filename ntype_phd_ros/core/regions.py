"""Polygons in which a detector is ignored."""

from functools import lru_cache

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Mask


@lru_cache(maxsize=1024)
def corners_of(region: str) -> Floats | None:
    """Return [k, 2] for a text such as "0,0 50,0 50,80", or None if it is no polygon."""
    try:
        corners = np.array([corner.split(",") for corner in region.split()], dtype=float)
    except ValueError:
        return None
    is_polygon = len(corners) >= 3 and corners.shape[1] == 2 and np.isfinite(corners).all()
    return corners if is_polygon else None


def within(regions: tuple[str, ...], points: Floats) -> Mask:
    """Mark the points in any region: a ray to their right crosses an odd number of its edges."""
    is_inside, x, y = np.zeros(len(points), dtype=bool), points[:, :1], points[:, 1:2]
    for corners in map(corners_of, regions):
        assert corners is not None
        (x0, y0), (x1, y1) = corners.T, np.roll(corners, 1, axis=0).T
        is_left = ((x - x0) * (y1 - y0) < (y - y0) * (x1 - x0)) == (y1 > y0)
        is_inside |= (((y0 > y) != (y1 > y)) & is_left).sum(axis=1) % 2 == 1
    return is_inside
