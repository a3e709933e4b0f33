"""Tracks, truth and detections at one instant: a picture, or a frame of an animation."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.formats.csv.tables import ObjectTable, PoseTable
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.plots import ground, image, style
from ntype_phd_ros.plots.scene import (
    MOST_IDS,
    Layer,
    View,
    bounds,
    panel_inches,
    set_view,
)
from ntype_phd_ros.scoring.alignment import sampling_period
from ntype_phd_ros.seeing.looks import column
from ntype_phd_ros.seeing.motion import Motion

_TRAIL_PERIODS = 15
_MOST_LABELS = 60
_LOOKS: dict[str, dict[str, Any]] = {
    "detections": {"marker": "x", "markersize": 4.0, "markeredgewidth": 0.8, "linestyle": ""},
    "truth": {
        "marker": "o",
        "markersize": 13.0,
        "markeredgewidth": 0,
        "alpha": 0.25,
        "linestyle": "",
    },
}
_BOX_LOOKS: dict[str, dict[str, Any]] = {
    "detections": {"linewidths": 1.0, "linestyles": ":"},
    "truth": {"filled": True, "alpha": 0.25},
}
_BOX_KEYS: dict[str, dict[str, Any]] = {
    "detections": {"linewidth": 1.0, "linestyle": ":"},
    "truth": {**_LOOKS["truth"], "marker": "s"},
}
_LABEL_OFFSETS = 9 * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])  # points
_VELOCITY_LINE: dict[str, Any] = {"color": "0.2", "linewidth": 0.8}


class Instants:
    """Has a panel for each entry of `tracks`. Detections have their detector as type, and no id."""

    def __init__(
        self,
        tracks: Mapping[str, ObjectTable],
        truth: ObjectTable | None,
        detections: ObjectTable | None,
        poses: PoseTable | None,
        origin_ns: int,
        in_image: bool,
        in_metres: bool,
    ) -> None:
        typed = [table for table in (*tracks.values(), detections) if table is not None]
        self._styles = styles = style.TypeStyles(typed, truth)
        self.tracks = {title: Layer(table, styles) for title, table in tracks.items()}
        given = {"truth": truth, "detections": detections}
        self._behind = {name: Layer(t, styles) for name, t in given.items() if t is not None}
        self.everything = [*self.tracks.values(), *self._behind.values()]
        self._truth = None if truth is None else Motion(truth)
        self._vehicle = None if poses is None or in_image else ground.Vehicle(poses)
        self._origin_ns, self.in_image = origin_ns, in_image
        self.unit = image.unit_of((layer.table for layer in self.everything), in_image, in_metres)
        # That of the first table that has one.
        self.period_ns = sampling_period(
            *(np.diff(np.unique(x.table.times_ns)).astype(np.int64) for x in self.everything)
        )
        self.trail_ns = _TRAIL_PERIODS * round(self.period_ns)

    def nearest(self, time_ns: int) -> int | None:
        """Return the time of the nearest row, if that is within a period.

        The truth is known between its rows too.
        """
        for layer in self.everything:
            if layer is self._behind.get("truth") and len(self._truth_at(time_ns).points):
                return time_ns
            if len(rows := _rows_at(layer, time_ns, 2 * round(self.period_ns))):
                times = layer.table.times_ns[rows]
                return int(times[np.abs(times - time_ns).argmin()])
        return None

    def points(self, first_ns: int, last_ns: int) -> Floats:
        """Return what a view of this time must hold."""
        # Clutter would only shrink the objects, so detections do not count towards the view.
        clutter = self._behind.get("detections")
        framed = [x for x in self.everything if x is not clutter and len(x.points)]
        reach = round(self.period_ns) // 2
        points = [
            x.extent(x.between(first_ns - reach, last_ns + reach))
            for x in framed or self.everything
        ]
        if self._truth:
            real = self._truth_at(last_ns)
            points.append(real.extent(np.arange(len(real.points))))
        return np.vstack(
            [*points, *([self._vehicle.path(first_ns, last_ns)] if self._vehicle else [])]
        )

    def inches(self, size: Floats) -> float:
        """Return the long side of a single panel."""
        return image.inches(size) if self.in_image else ground.inches(self.everything)

    def legend(self) -> style.Legend:
        keys: style.Legend = [
            (name, Line2D([], [], c=style.GREY, **(_BOX_KEYS if x.has_sizes else _LOOKS)[name]))
            for name, x in self._behind.items()
        ]
        if not self.in_image and any(
            x.has_sizes and "vx" in x.table.columns for x in self.tracks.values()
        ):
            keys.append(("velocity (1 s)", Line2D([], [], **_VELOCITY_LINE)))
        return [*keys, *([self._vehicle.key()] if self._vehicle else []), *self._styles.legend()]

    def draw(self, axes: Axes, title: str, time: int) -> list[Artist]:
        period, drawn = round(self.period_ns), []
        behind = {**self._behind, **({"truth": self._truth_at(time)} if self._truth else {})}
        for name, other in behind.items():
            rows = _rows_at(other, time, period)
            if other.has_sizes:
                drawn.append(image.draw_boxes(axes, other, rows, **_BOX_LOOKS[name]))
                rows = rows[~other.is_sized[rows]]
            drawn += _draw_points(axes, other, rows, self._styles, _LOOKS[name])
        if self._vehicle:
            drawn += self._vehicle.draw(axes, time - self.trail_ns, time)
        layer = self.tracks[title]
        rows = _rows_at(layer, time, period)
        seconds = (time - self._origin_ns) / 1e9
        caption = f"{style.plain(title)}, {seconds:.1f} s: {len(rows)} tracks"
        if (real := behind.get("truth")) is not None:
            caption += f" for {np.count_nonzero(real.types != style.UNTRACKED)} objects"
        above: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        drawn.append(axes.annotate(caption, (0, 1), (0, 6), **above))
        draw_tracks = _draw_image_tracks if self.in_image else _draw_tracks
        trail = layer.between(time - self.trail_ns, time)
        return drawn + draw_tracks(axes, layer, rows, trail, self._styles)

    def _truth_at(self, time_ns: int) -> Layer:
        assert self._truth is not None
        return Layer(self._truth.at(time_ns), self._styles)


def save_instant(path: Path, instants: Instants, time_ns: int, view: View | None) -> None:
    if view is None and instants.in_image:
        view = image.image_bounds(instants.everything)
    centre, size = view or bounds([instants.points(time_ns, time_ns)])
    count = len(instants.tracks)
    inches = panel_inches(size, count, instants.inches(size) * (1.0 if count == 1 else 0.7))
    with style.picture(path, *inches) as figure:
        panels = figure.subplots(1, count, squeeze=False)[0]
        for axes in panels:
            set_view(axes, centre, size, instants.in_image)
            style.label_map(axes, instants.unit)
        style.arrange(figure, instants.legend(), headroom=0.2)
        for axes, title in zip(panels, instants.tracks, strict=True):
            instants.draw(axes, title, time_ns)


def _rows_at(layer: Layer, time_ns: int, period_ns: int) -> Ints:
    """Return the rows of the instant that is nearest to a frame, if one is near."""
    rows = layer.between(time_ns - period_ns // 2, time_ns + period_ns // 2)
    if layer.table.ids[:1] == [""] or len(rows) == 0:
        return rows  # Detectors report at different times, and all of them are shown.
    times = layer.table.times_ns[rows]
    return rows[times == times[np.abs(times - time_ns).argmin()]]


def _draw_points(
    axes: Axes, layer: Layer, rows: Ints, styles: style.TypeStyles, look: Mapping[str, object]
) -> list[Artist]:
    drawn: list[Artist] = []
    for number in np.unique(layer.types[rows]).tolist():
        points = layer.points[rows[layer.types[rows] == number]]
        filled = {"mfc": type_colour(number)} if "marker" in look else {}
        drawn += axes.plot(*points.T, **{**styles.points(number), **filled, **look})
    return drawn


def _draw_tracks(
    axes: Axes, layer: Layer, rows: Ints, trail: Ints, styles: style.TypeStyles
) -> list[Artist]:
    # Among boxes, the trails of tracks that have ended would hide the scene.
    lines, colours = layer.paths(layer.of_same_ids(trail, rows) if layer.has_sizes else trail)
    drawn: list[Artist] = [
        axes.add_collection(
            LineCollection(lines, colors=colours, lw=0.7 if layer.has_sizes else 1.0)
        )
    ]
    if layer.has_sizes:
        drawn.append(ground.draw_outlines(axes, layer, rows, linewidths=1.3))
        drawn.append(_draw_velocities(axes, layer, rows))
        drawn += _draw_points(axes, layer, rows, styles, {"markersize": 3, "markeredgewidth": 0.6})
        return drawn + (ground.draw_ids(axes, layer, rows) if len(rows) <= MOST_IDS else [])
    drawn += _draw_points(axes, layer, rows, styles, {"markersize": 8, "markeredgewidth": 1.3})
    if len(rows) <= _MOST_LABELS:
        for row in rows.tolist():
            # Each type has its own corner, so two tracks on one object can both be read.
            corner = _LABEL_OFFSETS[layer.types[row] % 4]
            label = axes.annotate(
                style.plain(layer.table.ids[row]),
                layer.points[row],
                corner,
                textcoords="offset points",
                fontsize=7,
                color=type_colour(int(layer.types[row])),
                weight="bold",
                ha="center",
                va="center",
            )
            drawn.append(label)
    return drawn


def _draw_image_tracks(
    axes: Axes, layer: Layer, rows: Ints, trail: Ints, styles: style.TypeStyles
) -> list[Artist]:
    lines, colours = layer.paths(trail)
    return [
        axes.add_collection(LineCollection(lines, colors=colours, lw=0.7)),
        image.draw_boxes(axes, layer, rows, linewidths=1.3),
        *_draw_points(axes, layer, rows, styles, {"markersize": 4, "markeredgewidth": 0.8}),
        *(image.draw_ids(axes, layer, rows) if len(rows) <= MOST_IDS else ()),
    ]


def _draw_velocities(axes: Axes, layer: Layer, rows: Ints) -> Artist:
    ways = np.column_stack([column(layer.table, name, rows) for name in ("vx", "vy")])
    lines = np.stack([layer.points[rows], layer.points[rows] + ways], axis=1)
    return axes.add_collection(LineCollection(list(lines), **_VELOCITY_LINE))
