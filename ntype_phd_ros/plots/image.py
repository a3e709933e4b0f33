"""Objects in a camera's image: how to know them, their view, and their boxes with ids."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.plots import style
from ntype_phd_ros.plots.scene import Layer, bounds, column

PIXELS, SHARES = "px", "image = 1"
# Most boxes are in the image, but a track that coasts may leave it.
_USUAL_SHARE = 0.9
_WIDEST_IMAGE = 20_000  # pixels
_LARGEST_SHARE = 2.0  # and no image is this few pixels wide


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


def unit_of(tables: Iterable[ObjectTable], in_image: bool) -> str:
    if not in_image:
        return "m"
    reach = np.concatenate([np.maximum(t.columns["x"], t.columns["y"]) for t in tables])
    return SHARES if len(reach) and np.quantile(reach, _USUAL_SHARE) < _LARGEST_SHARE else PIXELS


def image_bounds(layers: Sequence[Layer]) -> tuple[Floats, Floats]:
    """Return the centre and size of a view from the image's corner that holds every box."""
    corners = [layer.corners(np.arange(len(layer.points))).reshape(-1, 2) for layer in layers]
    image = np.array([(0.0, 0.0), (1.0, 1.0)])  # all of it in shares, and its corner in pixels
    return bounds([image, *corners], margin=1.06, flattest=0.25)


def inches(size: Floats) -> float:
    """Return the long side of a single panel. A wide image gets more, so that ids stay apart."""
    return float(np.clip(5.5 * size[0] / size[1], 5.5, 11.0))


def draw_boxes(axes: Axes, layer: Layer, rows: Ints, filled: bool = False, **look: Any) -> Artist:
    colours = layer.colours(rows)
    boxes = PolyCollection(
        list(layer.corners(rows)),
        edgecolors="none" if filled else colours,
        facecolors=colours if filled else "none",
        **look,
    )
    return axes.add_collection(boxes)


def draw_ids(axes: Axes, layer: Layer, rows: Ints) -> list[Artist]:
    """Put each id on its box's top left corner."""
    places = zip(rows.tolist(), layer.corners(rows).min(axis=1), layer.colours(rows), strict=True)
    return [
        axes.annotate(
            style.plain(layer.table.ids[row]),
            corner,
            (0.5, 1.0),
            textcoords="offset points",
            fontsize=7,
            color="white",
            weight="bold",
            va="bottom",
            bbox={"boxstyle": "square,pad=0.1", "facecolor": colour, "linewidth": 0},
        )
        for row, corner, colour in places
    ]
