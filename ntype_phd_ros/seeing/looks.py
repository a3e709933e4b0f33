"""What a table's objects look like, to tell their space, their unit and their clock."""

from collections.abc import Iterable

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.formats.csv.tables import ObjectTable

# Most boxes are in the image, but a track that coasts may leave it.
_USUAL_SHARE = 0.9
_WIDEST_IMAGE = 20_000  # pixels
_LARGEST_SHARE = 2.0  # and no image is this few pixels wide
_LATEST_START_NS = 100_000 * 10**9


def column(table: ObjectTable, name: str, rows: Ints | slice = slice(None)) -> Floats:
    """Return an optional column, with 0 where it is unknown."""
    values = table.columns.get(name, np.zeros(len(table)))[rows]
    return np.where(np.isfinite(values), values, 0.0)


def are_image_boxes(tables: Iterable[ObjectTable]) -> bool:
    """Tell image boxes by their looks: flat, upright, and right of and below the origin."""
    filled = [table for table in tables if len(table)]
    return bool(filled) and all(map(_has_image_boxes, filled))


def _has_image_boxes(table: ObjectTable) -> bool:
    if any(column(table, name).any() for name in ("z", "height", "yaw")):
        return False
    fits = np.ones(len(table), dtype=bool)
    for axis, side in (("x", "length"), ("y", "width")):
        centres, sizes = table.columns[axis], column(table, side)
        fits &= (sizes > 0) & (centres >= 0) & (centres < _WIDEST_IMAGE)
    return bool(fits.mean() >= _USUAL_SHARE)


def are_shares(x: Floats, y: Floats) -> bool:
    """Whether places in an image run from 0 to 1, and are not in pixels."""
    return len(x) > 0 and bool(np.quantile(np.maximum(x, y), _USUAL_SHARE) < _LARGEST_SHARE)


def origin_of(first_ns: int) -> int:
    """Return where a time axis has its 0. For a run on a wall clock, that is its start."""
    return first_ns if first_ns > _LATEST_START_NS else 0
