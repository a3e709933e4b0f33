"""Whole trajectories over the truth, alone or above the count and OSPA over time."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.formats.csv.tables import ObjectTable, PoseTable
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.plots import ground, image, style
from ntype_phd_ros.plots.curves import Chart, draw_chart
from ntype_phd_ros.plots.scene import MOST_IDS, Layer, View, bounds, panel_inches, set_view
from ntype_phd_ros.scoring.alignment import ROUNDING_NS

_CHART_INCHES = 2.0
_MOST_VECTOR_POINTS = 20_000
_MOST_BOXES = 25  # more would hide each other


def save_trajectories(
    path: Path,
    tracks: Mapping[str, ObjectTable],
    truth: ObjectTable | None = None,
    charts: Sequence[Chart] = (),
    in_image: bool = False,
    poses: PoseTable | None = None,
    view: View | None = None,
    in_metres: bool = True,
) -> None:
    """Draw one panel for each entry of `tracks`, titled by its key, and the charts under them."""
    truths = [] if truth is None else [truth]
    styles = style.TypeStyles(list(tracks.values()), truth)
    layers = [Layer(table, styles) for table in tracks.values()]
    behind = [Layer(table, styles) for table in truths]
    everything = layers + behind
    unit = image.unit_of((layer.table for layer in everything), in_image, in_metres)
    times = np.concatenate([layer.table.times_ns for layer in everything])
    span = (int(times.min()), int(times.max())) if len(times) else (0, 0)
    vehicle = None if poses is None or in_image else ground.Vehicle(poses)
    if view is None and in_image:
        view = image.image_bounds(everything)
    shown = [layer.extent(layer.between(*span)) for layer in everything]
    centre, size = view or bounds([*shown, *([vehicle.path(*span)] if vehicle else [])])
    alone = image.inches(size) if in_image else ground.inches(everything)
    width, height = panel_inches(size, len(layers), alone if len(layers) == 1 else 5.0)
    heights = [height - 1.0, *[_CHART_INCHES - 0.5] * len(charts)]
    with style.picture(path, width, height + _CHART_INCHES * len(charts)) as figure:
        grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
        panels = grid[0].subgridspec(1, len(layers)).subplots(squeeze=False)[0]
        for axes, title, layer in zip(panels, tracks, layers, strict=True):
            _draw_paths(axes, layer, behind)
            if in_image:
                _draw_last_boxes(axes, layer, styles)
            else:
                _draw_points(axes, layer, np.arange(len(layer.points)), styles)
                _draw_last_outlines(axes, layer, behind, span[1])
            if vehicle:
                vehicle.draw(axes, *span)
            set_view(axes, centre, size, in_image)
            style.label_map(axes, unit)
            axes.set_title(style.plain(title))
        for row, chart in enumerate(charts, start=1):
            axes = figure.add_subplot(grid[row])
            entries = draw_chart(axes, chart)
            if row == 1:
                where = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
                style.plain_legend(axes, entries, ncol=3, **where)
        legend = styles.legend()
        if vehicle:
            legend.insert(0, vehicle.key())
        if behind:
            legend.insert(0, ("truth (wide)", Line2D([], [], c=type_colour(0), **style.TRUTH_LINE)))
        style.arrange(figure, legend, headroom=0.15 * in_image)


def _draw_paths(axes: Axes, tracks: Layer, behind: list[Layer]) -> None:
    for truth in behind:
        lines, colours = truth.paths(np.arange(len(truth.points)))
        axes.add_collection(
            LineCollection(lines, colors=colours, capstyle="round", **style.TRUTH_LINE)
        )
        # A line of no length is not drawn, and a parked car has one.
        ends = np.reshape([line[-1] for line in lines], (-1, 2))
        axes.scatter(ends[:, 0], ends[:, 1], 60, np.reshape(colours, (-1, 3)), alpha=0.35, lw=0)
    lines, colours = tracks.paths(np.arange(len(tracks.points)))
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=0.7))


def _draw_last_boxes(axes: Axes, tracks: Layer, styles: style.TypeStyles) -> None:
    last_rows = tracks.last_rows()
    _draw_points(axes, tracks, last_rows, styles)
    rows = last_rows[:_MOST_BOXES]
    image.draw_boxes(axes, tracks, rows, linewidths=1.2)
    image.draw_ids(axes, tracks, rows)


def _draw_last_outlines(axes: Axes, tracks: Layer, behind: list[Layer], end_ns: int) -> None:
    """Draw where each object was last. Those that ended before the picture does are thin."""
    for truth in behind:
        if truth.has_sizes:
            rows = truth.last_rows()[:MOST_IDS]
            image.draw_boxes(axes, truth, rows, filled=True, alpha=0.25)
    if tracks.has_sizes:
        rows = tracks.last_rows()[:MOST_IDS]
        lasts = tracks.table.times_ns[rows] >= end_ns - ROUNDING_NS
        ground.draw_outlines(axes, tracks, rows, linewidths=np.where(lasts, 1.3, 0.5))
        ground.draw_ids(axes, tracks, rows)


def _draw_points(axes: Axes, tracks: Layer, rows: Ints, styles: style.TypeStyles) -> None:
    for number in np.unique(tracks.types[rows]).tolist():
        axes.plot(
            *tracks.points[rows[tracks.types[rows] == number]].T,
            markersize=2.5,
            markeredgewidth=0.5,
            rasterized=len(rows) > _MOST_VECTOR_POINTS,
            **styles.points(number),
        )
