"""Objects on the ground: their oriented boxes and ids, and the vehicle that saw them."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.formats.csv.tables import PoseTable
from ntype_phd_ros.pipeline.locate.geometry import Pose, viewpoint
from ntype_phd_ros.plots import style
from ntype_phd_ros.plots.scene import Layer

_ID_SHADE = 0.6  # small letters in a light colour cannot be read
_VEHICLE_LINE: dict[str, Any] = {"color": "black", "linewidth": 1.2, "linestyle": "--"}
_DART = np.array([1, -0.8 + 0.7j, -0.4, -0.8 - 0.7j, 1])


def inches(layers: Iterable[Layer]) -> float:
    """Return the long side of a single panel. Boxes and their ids need more room than points."""
    return 10.0 if any(layer.has_sizes for layer in layers) else 7.0


def draw_outlines(axes: Axes, layer: Layer, rows: Ints, **look: Any) -> Artist:
    """Draw each box, with a line from its centre to its front."""
    corners = layer.corners(rows)
    front = corners[:, [0, -1]].mean(axis=1, keepdims=True)
    lines = np.concatenate([front, corners, front, layer.points[rows, None]], axis=1)
    return axes.add_collection(LineCollection(list(lines), colors=layer.colours(rows), **look))


def draw_ids(axes: Axes, layer: Layer, rows: Ints) -> list[Artist]:
    """Put each id beside its box. An id outside the view is not drawn."""
    # Neighbouring types take turns, so two tracks on one object can both be read.
    sides = 1 - 2 * (layer.types[rows] % 2)
    corners = layer.corners(rows)
    outermost = (corners[:, :, 1] * sides[:, None]).argmax(axis=1)
    places = corners[np.arange(len(rows)), outermost]
    return [
        axes.annotate(
            style.plain(layer.table.ids[row]),
            place,
            (0, 1.5 * side),
            textcoords="offset points",
            fontsize=7,
            color=tuple(_ID_SHADE * np.array(colour)),
            weight="bold",
            ha="center",
            va="bottom" if side > 0 else "top",
        )
        for row, place, side, colour in zip(
            rows.tolist(), places, sides.tolist(), layer.colours(rows), strict=True
        )
    ]


class Vehicle:
    """The path of the detections' frame."""

    def __init__(self, poses: PoseTable) -> None:
        self._poses = poses

    @staticmethod
    def key() -> tuple[str, Artist]:
        return "own vehicle", Line2D([], [], **_VEHICLE_LINE)

    def path(self, first_ns: int, last_ns: int) -> Floats:
        """Return [n, 2], which is empty for a time with no poses."""
        times = self._poses.times_ns
        first_ns, last_ns = max(first_ns, int(times[0])), min(last_ns, int(times[-1]))
        if first_ns > last_ns:
            return np.empty((0, 2))
        between = times[(first_ns < times) & (times < last_ns)]
        wanted = np.array([first_ns, *between, last_ns]) - times[0]
        xy = self._poses.translations[:, :2]
        return np.column_stack([np.interp(wanted, times - times[0], values) for values in xy.T])

    def draw(self, axes: Axes, first_ns: int, last_ns: int) -> list[Artist]:
        """Draw the path, and at its end a dart that points where the vehicle does."""
        path = self.path(first_ns, last_ns)
        if not len(path):
            return []
        nearest = np.abs(self._poses.times_ns - last_ns).argmin()
        pose = Pose((0.0, 0.0, 0.0), tuple(self._poses.rotations[nearest].tolist()))
        *_, heading = viewpoint("", pose, pose.matrix())
        dart = _DART * complex(math.cos(heading), math.sin(heading))
        marker = np.column_stack([dart.real, dart.imag])
        return [
            *axes.plot(*path.T, **_VEHICLE_LINE),
            *axes.plot(*path[-1], marker=marker, markersize=12, color="black"),
        ]
