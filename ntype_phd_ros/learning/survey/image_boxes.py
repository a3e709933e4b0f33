"""Tells a table of image boxes from one of boxes on the ground. A bag's message type says it."""

import numpy as np

from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.formats.csv.tables import DetectionTable

_MOST = 0.95  # of the rows, so that a few wild ones decide nothing
_LEAST_BOXES = 0.5  # of the rows; the others have no size
_LARGEST_IMAGE = 20_000  # pixels
_LEAST_PIXELS = 8.0  # the side of a square of the box's area; a tram's is less, in metres


def image_unit(table: DetectionTable) -> str | None:
    """Return the unit, in words, if the boxes are flat and upright, and lie within an image."""
    solid = np.column_stack([table.positions[:, 2], table.sizes[:, 2], table.yaws])
    sides = table.sizes[:, :2]
    is_box = ((sides > 0) & (sides < MAX_COORDINATE)).all(axis=1)
    is_placed = (np.abs(table.positions[:, :2]) <= MAX_COORDINATE).all(axis=1)
    if (np.abs(solid) > 0).any(axis=1).mean() > 1 - _MOST:
        return None
    if np.count_nonzero(is_box & is_placed) <= _LEAST_BOXES * np.count_nonzero(is_placed):
        return None
    centres, sides = table.positions[is_box & is_placed, :2], sides[is_box & is_placed]

    def lie_within(edge: float) -> bool:
        # A box that the image cuts off may have its centre outside.
        is_inside = (centres > -sides / 2) & (centres < edge + sides / 2)
        return bool(is_inside.all(axis=1).mean() >= _MOST)

    if lie_within(1.0) and np.median(sides) < 1:
        return "from 0 to 1"
    if lie_within(_LARGEST_IMAGE) and np.median(np.sqrt(sides.prod(axis=1))) > _LEAST_PIXELS:
        return "in pixels"
    return None
