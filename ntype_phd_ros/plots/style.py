"""What all pictures share: the figure, colours and markers, and names kept as plain text."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.formats.text import folded
from ntype_phd_ros.scoring.sources import tracked_types

Legend = list[tuple[str, Artist]]
GREY = "0.45"
TRUTH_LINE: dict[str, Any] = {"linewidth": 5.0, "alpha": 0.25}
# Shapes repeat after seven and colours after eight, so 56 types all look different.
_MARKERS = "os^DvPX"
_DASHES = ("-", "--", "-.", ":")
UNTRACKED = -1  # the palette's last colour, which is grey
_LONGEST_NAME = 40
_MOST_LEGEND_ENTRIES = 24
_STYLE = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 8),  # map coordinates are shown in full
    "axes.titlesize": "medium",
    "agg.path.chunksize": 10_000,
    "grid.color": "0.92",
    "legend.frameon": False,
    "savefig.dpi": 110,
}


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Figure]:
    """Yield a figure that needs no display and ignores the user's Matplotlib settings."""
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=(width, height))
        FigureCanvasAgg(figure)
        yield figure


@contextmanager
def picture(path: Path, width: float, height: float) -> Iterator[Figure]:
    with new_figure(width, height) as figure:
        yield figure
        figure.savefig(path)


def plain(name: str) -> str:
    """Return a user's name so that Matplotlib shows it as it is, and not as a formula."""
    shown = "".join(letter if letter.isprintable() else " " for letter in name)
    if len(shown) > _LONGEST_NAME:
        shown = "…" + shown[1 - _LONGEST_NAME :]
    return shown.replace("$", r"\$")


def arrange(figure: Figure, entries: Legend, headroom: float = 0.0) -> None:
    """Lay the figure out, once, with a legend below and `headroom` inches above."""
    if len(entries) > _MOST_LEGEND_ENTRIES:
        hidden = len(entries) - _MOST_LEGEND_ENTRIES + 1
        entries = [*entries[:-hidden], (f"and {hidden} more", Line2D([], [], linestyle=""))]
    inches = sorted((0.7 + 0.075 * len(plain(name)) for name, _ in entries), reverse=True)
    columns = max(1, sum(total < figure.get_figwidth() for total in accumulate(inches)))
    strip = (0.2 + 0.22 * -(-len(entries) // columns)) / figure.get_figheight()
    figure.tight_layout(rect=(0, strip, 1, 1 - headroom / figure.get_figheight()))
    if entries:
        plain_legend(figure, entries, loc="lower center", ncol=columns)


def plain_legend(parent: Figure | Axes, entries: Legend, **placing: Any) -> None:
    legend = parent.legend([handle for _, handle in entries], ["-"] * len(entries), **placing)
    # Set afterwards, because Matplotlib leaves out a label that starts with an underscore.
    for text, (name, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(plain(name))


def series_style(number: int) -> dict[str, Any]:
    """Return the look of one of several lines that are compared."""
    return {"color": type_colour(number), "linestyle": _DASHES[number % len(_DASHES)]}


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def label_map(axes: Axes, unit: str) -> None:
    axes.set(xlabel=with_unit("x", unit), ylabel=with_unit("y", unit), aspect="equal")
    axes.locator_params(nbins=5)
    axes.label_outer()


class TypeStyles:
    """A colour and a marker for each type, in the tracker's order of types as in RViz."""

    def __init__(self, tables: list[ObjectTable], truth: ObjectTable | None) -> None:
        tracked = [name for table in tables for name in tracked_types(table)]
        if truth is not None and not tracked:
            tables = [*tables, truth]
        self._names: dict[str, str] = {}
        for name in (*tracked, *sorted({name for table in tables for name in table.types})):
            self._names.setdefault(folded(name), name)
        self._numbers = {key: number for number, key in enumerate(self._names)}
        self._has_untracked = truth is not None and UNTRACKED in self.numbers(truth.types)

    def numbers(self, names: Sequence[str]) -> list[int]:
        known = {name: self._numbers.get(folded(name), UNTRACKED) for name in set(names)}
        return [known[name] for name in names]

    def points(self, number: int) -> dict[str, Any]:
        marker = _MARKERS[number % len(_MARKERS)]
        return {"color": type_colour(number), "marker": marker, "linestyle": "", "mfc": "none"}

    def legend(self) -> Legend:
        names = self._names.values()
        entries: Legend = [(name, Line2D([], [], **self.points(k))) for k, name in enumerate(names)]
        if self._has_untracked:
            entries.append(("not tracked", Line2D([], [], c=type_colour(UNTRACKED), **TRUTH_LINE)))
        return entries
