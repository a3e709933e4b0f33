"""Line charts: a measure over time, or against confusion."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.plots import style
from ntype_phd_ros.scoring.alignment import sampling_period


@dataclass(frozen=True, eq=False)
class Curve:
    x: Floats
    y: Floats
    margin: Floats | None = None  # half of each point's confidence interval


@dataclass(frozen=True, eq=False)
class Chart:
    x_label: str
    y_label: str
    curves: Mapping[str, Curve]
    truth: Curve | None = None
    title: str = ""


def draw_chart(axes: Axes, chart: Chart) -> style.Legend:
    entries: style.Legend = []
    if chart.truth is not None:
        truth = chart.truth
        entries.append(("truth", axes.plot(truth.x, truth.y, style.GREY, **style.TRUTH_LINE)[0]))
    for number, (name, curve) in enumerate(chart.curves.items()):
        look = style.series_style(number)
        marker = "." if len(curve.x) < 10 else ""
        entries.append((name, axes.plot(curve.x, curve.y, linewidth=1.3, marker=marker, **look)[0]))
        if curve.margin is not None:
            axes.errorbar(curve.x, curve.y, curve.margin, fmt="none", capsize=3, c=look["color"])
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label, title=chart.title)
    axes.set_ylim(0, max(axes.get_ylim()[1], 1.0))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return entries


def save_charts(path: Path, rows: Sequence[Sequence[Chart]]) -> None:
    """Draw a grid of charts. Those in a row share their y axis, and all share one legend."""
    columns = len(rows[0])
    with style.picture(path, max(7.5, 3.4 * columns), 2.7 * len(rows) + 0.4) as figure:
        grid = figure.subplots(len(rows), columns, squeeze=False, sharex=True)
        legends: list[style.Legend] = []
        for panels, charts in zip(grid, rows, strict=True):
            legends += map(draw_chart, panels, charts)
            top = max(axes.get_ylim()[1] for axes in panels)
            for axes in panels:
                axes.set_ylim(0, top)
                axes.label_outer()
        style.arrange(figure, legends[0])


def over_time(seconds: Floats, values: ArrayLike) -> Curve:
    """Return a curve that falls to zero where there are no instants: nothing was there."""
    gaps = np.diff(seconds)
    period = sampling_period(np.ceil(gaps * 1e9).astype(np.int64).clip(min=1)) / 1e9
    ends = np.flatnonzero(gaps > 1.75 * period) + 1
    zeros = np.column_stack([seconds[ends - 1] + period, seconds[ends] - period]).ravel()
    places = np.repeat(ends, 2)
    return Curve(np.insert(seconds, places, zeros), np.insert(np.asarray(values, float), places, 0))


def count_over_time(table: ObjectTable, origin_ns: int) -> Curve:
    times, counts = np.unique(table.times_ns, return_counts=True)
    return over_time((times - origin_ns) / 1e9, counts)
