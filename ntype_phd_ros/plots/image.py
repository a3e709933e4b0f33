"""Objects in a camera's image: their unit, their view, and their boxes with ids."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.plots import style
from ntype_phd_ros.plots.scene import Layer, bounds
from ntype_phd_ros.seeing.looks import are_shares

PIXELS, SHARES = "px", "image = 1"


def unit_of(tables: Iterable[ObjectTable], in_image: bool, in_metres: bool) -> str:
    """Return the unit of length, or nothing if it is unknown."""
    if not in_image:
        return "m" * in_metres
    x, y = np.hstack([[table.columns["x"], table.columns["y"]] for table in tables])
    return SHARES if are_shares(x, y) else PIXELS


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
