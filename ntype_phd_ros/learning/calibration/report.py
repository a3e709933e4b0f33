"""The picture of a calibration: the confusion table, the score curves and the noise.

Importing this refuses, naming the extra, where Matplotlib is missing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.report_curves import Curve, noise_curves, score_curve
from ntype_phd_ros.plots.style import GREY, Legend, arrange, picture, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUFFIXES = (".png", ".svg", ".pdf")
_MOST_IN_TABLE, _MOST_WITH_CURVES, _COLUMNS = 12, 8, 4
_PANEL_WIDTH, _PANEL_HEIGHT, _CELL_HEIGHT, _MARGINS = 3.3, 2.5, 0.52, 0.9  # inches
_LONGEST_NAME = 22
_LEAST_SHOWN = 0.001
_LINES: dict[str, dict[str, Any]] = {
    "before": {"color": type_colour(1), "linestyle": "--", "zorder": 2.5},
    "after": {"color": type_colour(0), "linewidth": 2.0},
}
_MARKS = (("measured", 0, "o"), ("at least", 1, "^"), ("at most", -1, "v"))


def check_drawable(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"the report is {path.name}, but must end in {', '.join(SUFFIXES)}")


def draw_report(path: Path, evidence: Evidence, before: Config, after: Config) -> None:
    """Draw what was measured beside what both configs expect, for the best attested classes."""
    check_drawable(path)
    detectors = _best_attested(evidence)
    panels = _laid_out(_curves(evidence, detectors, {"before": before, "after": after}))
    rows, columns = (1 + max(places) for places in zip(*panels, strict=True))
    in_table = sorted(detectors[:_MOST_IN_TABLE])
    kinds = _types_in_table(evidence, in_table)
    heights = [_MARGINS + _CELL_HEIGHT * len(in_table), *[_PANEL_HEIGHT] * rows]
    width = max(_PANEL_WIDTH * max(columns, 2) + 0.5, 2.5 + 0.9 * len(kinds))

    with picture(path, width, sum(heights) + 1.2) as figure:
        grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
        _draw_table(figure.add_subplot(grid[0, :]), evidence, in_table, kinds, before, after)
        marks: dict[str, Any] = {}
        for (row, column), (name, curve) in panels.items():
            marks = (
                dict(_draw_curve(figure.add_subplot(grid[1 + row, column]), name, curve)) | marks
            )
        basis = "the truth" if evidence.has_truth else "the tracker's own confident tracks"
        heading = f"Calibration against {basis}"
        if marks:
            heading += "\nA line is what a config expects of the detections behind each point."
        figure.text(0.5, 1 - 0.12 / figure.get_figheight(), heading, ha="center", va="top")
        labels = (*(label for label, _, _ in _MARKS), *_LINES)
        arrange(figure, [(label, marks[label]) for label in labels if label in marks], headroom=0.5)


def _best_attested(evidence: Evidence) -> list[int]:
    """Return the detectors by how much there is to learn from. Of many, only those with any."""
    weights = [
        evidence.weights(evidence.hits(detector, kind)).sum()
        for detector, kind in enumerate(evidence.own_types)
    ]
    ranked = sorted(range(len(weights)), key=lambda detector: -weights[detector])
    return ranked if len(ranked) <= _MOST_IN_TABLE else ranked[: sum(map(bool, weights)) or 1]


def _curves(
    evidence: Evidence, detectors: Sequence[int], configs: dict[str, Config]
) -> dict[str, list[Curve]]:
    shown: dict[str, list[Curve]] = {}
    for detector in detectors[:_MOST_WITH_CURVES]:
        curves = noise_curves(evidence, detector, configs)
        if np.isfinite(evidence.detection_score[evidence.detection_detector == detector]).any():
            curves.insert(0, score_curve(evidence, detector, configs))
        # Of a detector with nothing to show, the table says enough.
        if not shown or any(len(curve.x) for curve in curves):
            shown[evidence.settings.detectors[detector]] = curves
    return shown


def _laid_out(curves: dict[str, list[Curve]]) -> dict[tuple[int, int], tuple[str, Curve]]:
    """Return the panels by row and column. A detector has a column, or when alone a row."""
    depth, blocks = max(map(len, curves.values())), math.ceil(len(curves) / _COLUMNS)
    panels = {}
    for place, (name, own) in enumerate(curves.items()):
        block, column = divmod(place, math.ceil(len(curves) / blocks))
        for row, curve in enumerate(own, block * depth):
            panels[(row, column) if len(curves) > 1 else (0, row)] = name, curve
    return panels


def _types_in_table(evidence: Evidence, detectors: Sequence[int]) -> list[int]:
    """Return the detectors' own types, and as many of the commonest others as fit."""
    count, own = len(evidence.settings.types), {evidence.own_types[d] for d in detectors}
    rows = np.bincount(evidence.object_type[evidence.object_type >= 0], minlength=count)
    ranked = sorted(range(count), key=lambda kind: (kind not in own, -rows[kind]))
    if count > _MOST_IN_TABLE:
        ranked = [kind for kind in ranked if kind in own or rows[kind]]
    return sorted(ranked[:_MOST_IN_TABLE])


def _draw_table(
    axes: Axes,
    evidence: Evidence,
    detectors: Sequence[int],
    kinds: Sequence[int],
    before: Config,
    after: Config,
) -> None:
    settings = evidence.settings
    names, types = [settings.detectors[d] for d in detectors], [settings.types[k] for k in kinds]
    old, new = (
        np.array([[_probability(config, name, kind) for kind in types] for name in names])
        for config in (before, after)
    )
    # The root, or a confusion of one in twenty would look like none.
    axes.imshow(np.sqrt(new), cmap="Blues", vmin=0.0, vmax=1.0, aspect="auto")
    for (row, column), value in np.ndenumerate(new):
        text, was = _rounded(float(value)), _rounded(float(old[row, column]))
        look: dict[str, Any] = {"ha": "center", "color": "white" if value > 0.4 else "black"}
        if was in (text, ""):
            axes.text(column, row, text, va="center", **look)
        else:
            axes.text(column, row + 0.08, text, va="bottom", **look)
            axes.text(column, row + 0.12, f"was {was}", va="top", fontsize="x-small", **look)

    counts = [len(np.unique(evidence.object_id[evidence.object_type == kind])) for kind in kinds]
    labels = [f"{_short(kind)} ({count})" for kind, count in zip(types, counts, strict=True)]
    room = (axes.figure.bbox.width / axes.figure.dpi - 2.0) / len(kinds) / 0.08  # in letters
    axes.set_xticks(range(len(types)), labels)
    if max(map(len, labels)) > room:
        for label in axes.get_xticklabels():
            label.set(rotation=25, ha="right")
    axes.set_yticks(range(len(names)), [_short(name) for name in names])
    title = "Probability that a detector reports an object"
    if len(names) < len(settings.detectors) or len(types) < len(settings.types):
        title += (
            f"\nthe best attested: {len(names)} of {len(settings.detectors)} detectors, "
            f"{len(types)} of {len(settings.types)} types"
        )
    axes.set(title=title, xlabel="type (number of objects)", ylabel="detector")
    axes.grid(False)


def _probability(config: Config, detector: str, kind: str) -> float:
    if detector not in config.detector:
        return np.nan
    return config.detector[detector].detection_probability.get(kind, np.nan)


def _rounded(probability: float) -> str:
    if np.isnan(probability):
        return ""
    if probability < _LEAST_SHOWN:
        return "0"
    return f"{probability:.2f}" if probability >= 0.0095 else f"{probability:.3f}"


def _short(name: str) -> str:
    return plain(name if len(name) <= _LONGEST_NAME else "…" + name[1 - _LONGEST_NAME :])


def _draw_curve(axes: Axes, name: str, curve: Curve) -> Legend:
    if not len(curve.x):
        axes.text(0.5, 0.5, curve.subject, ha="center", color=GREY, fontsize="small")
        axes.set(title=_short(name), xticks=[], yticks=[])
        return []
    legend: Legend = []
    for label, bound, marker in _MARKS:
        if (shown := curve.bounds == bound).any():
            x, y, face = curve.x[shown], curve.measured[shown], "none" if bound else "black"
            legend.append(
                (label, axes.plot(x, y, marker, c="black", mfc=face, ms=4.5, zorder=3)[0])
            )
    for label, values in curve.expected.items():
        if len(values) == 1:
            legend.append((label, axes.axhline(values[0], **_LINES[label])))
        else:
            legend.append((label, axes.plot(curve.x, values, **_LINES[label])[0]))
    axes.set(title=f"{_short(name)}: {curve.subject}", xlabel=curve.x_label, ylabel=curve.y_label)
    axes.locator_params(nbins=5)
    if curve.subject == "scores":
        axes.axhline(0.0, color="0.7", linewidth=0.8, zorder=1)
    else:
        axes.set_ylim(0.0, 1.1 * np.max([curve.measured, *curve.expected.values()]))
    return legend
