"""A table of objects as arrays to draw, and the view that holds it."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.plots.style import TypeStyles
from ntype_phd_ros.seeing.looks import column

MOST_IDS = 200  # on the boxes of one panel
_MARGIN = 1.12
_FLATTEST = 0.5  # the least ratio of the view's short side to its long one
_CORNERS = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) / 2

Colour = tuple[float, float, float]
View = tuple[Floats, Floats]  # the centre and the size


class Layer:
    def __init__(self, table: ObjectTable, styles: TypeStyles) -> None:
        self.table = table
        self.points = np.column_stack([table.columns["x"], table.columns["y"]])
        self.types = np.array(styles.numbers(table.types), dtype=np.int64)
        self._ids = np.unique(table.ids, return_inverse=True)[1]
        self._shapes = np.array([column(table, name) for name in ("length", "width", "yaw")])
        self.is_sized = (self._shapes[0] != 0) | (self._shapes[1] != 0)
        self.has_sizes = bool(self.is_sized.any())

    def between(self, first_ns: int, last_ns: int) -> Ints:
        """Return the rows from one time to another, both included."""
        times = self.table.times_ns
        return np.arange(np.searchsorted(times, first_ns), np.searchsorted(times, last_ns, "right"))

    def colours(self, rows: Ints) -> list[Colour]:
        return [type_colour(number) for number in self.types[rows].tolist()]

    def corners(self, rows: Ints) -> Floats:
        """Return [n, 4, 2], from the front left. A row with no size has all four at its point."""
        length, width, yaw = self._shapes[:, rows]
        corners = np.outer(length, _CORNERS[:, 0]) + 1j * np.outer(width, _CORNERS[:, 1])
        corners *= np.exp(1j * yaw)[:, None]
        return self.points[rows, None] + np.stack([corners.real, corners.imag], axis=-1)

    def extent(self, rows: Ints) -> Floats:
        """Return points [n, 2] that span the rows' boxes."""
        return self.corners(rows).reshape(-1, 2) if self.has_sizes else self.points[rows]

    def of_same_ids(self, rows: Ints, others: Ints) -> Ints:
        """Return those of `rows` whose id is in one of the `others`."""
        return rows[np.isin(self._ids[rows], self._ids[others])]

    def last_rows(self) -> Ints:
        """Return the last row of each id, with the longest track first."""
        _, from_end, counts = np.unique(self._ids[::-1], return_index=True, return_counts=True)
        return len(self._ids) - 1 - from_end[np.argsort(-counts, kind="stable")]

    def paths(self, rows: Ints) -> tuple[list[Floats], list[Colour]]:
        """Return a line and a colour for each stretch in which an id keeps its type."""
        if len(rows) == 0:
            return [], []
        rows = rows[np.argsort(self._ids[rows], kind="stable")]
        breaks = np.flatnonzero(np.diff(self._ids[rows]) | np.diff(self.types[rows])) + 1
        stretches = np.split(rows, breaks)
        return (
            [self.points[stretch] for stretch in stretches],
            [type_colour(int(self.types[stretch[0]])) for stretch in stretches],
        )


def bounds(
    point_sets: Iterable[Floats], margin: float = _MARGIN, flattest: float = _FLATTEST
) -> tuple[Floats, Floats]:
    """Return the centre and the size of a view that holds all the points."""
    points = np.vstack([np.empty((0, 2)), *point_sets])
    if len(points) == 0:
        return np.zeros(2), np.ones(2)
    size = np.ptp(points, axis=0) * margin
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    return centre, np.maximum(size, max(flattest * size.max(), 1.0))


def set_view(axes: Axes, centre: Floats, size: Floats, in_image: bool) -> None:
    (left, bottom), (right, top) = centre - size / 2, centre + size / 2
    # In an image, y points down.
    axes.set(xlim=(left, right), ylim=(top, bottom) if in_image else (bottom, top))


def panel_inches(size: Floats, panels: int, longest: float) -> tuple[float, float]:
    """Return the width and height of a row of panels with their labels."""
    width, height = size / size.max() * longest
    return max(panels * (width + 0.15) + 0.9, 6.0), height + 1.25
