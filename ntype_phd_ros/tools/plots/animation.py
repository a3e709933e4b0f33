"""A GIF of detections and tracks from above, or in their image."""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from PIL import Image
from scipy.ndimage import uniform_filter1d

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.formats.tables import ObjectTable
from ntype_phd_ros.tools.metrics.alignment import sampling_period
from ntype_phd_ros.tools.plots import image, style
from ntype_phd_ros.tools.plots.scene import Layer, bounds, panel_inches, set_view

MAX_FRAMES = 400  # a GIF is built in memory, and nobody watches a longer one
_FRAME_MS = 100
_TRAIL_PERIODS = 15
_MOST_LABELS = 60
_MOST_LABELS_ON_BOXES = 200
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


def save_animation(
    path: Path,
    tracks: Mapping[str, ObjectTable],
    truth: ObjectTable | None,
    detections: ObjectTable | None,
    origin_ns: int,
    in_image: bool,
    progress: Callable[[float, float], None],
) -> None:
    """Draw one panel for each entry of `tracks`. Detections have their detector as type, no id."""
    styles = style.TypeStyles([t for t in (*tracks.values(), detections) if t is not None], truth)
    layers = {title: Layer(table, styles) for title, table in tracks.items()}
    given = {"truth": truth, "detections": detections}
    behind = {name: Layer(table, styles) for name, table in given.items() if table is not None}
    everything = [*layers.values(), *behind.values()]
    times, period = _frame_times([layer.table.times_ns for layer in everything])
    unit = image.unit_of((layer.table for layer in everything), in_image)
    if in_image:
        centre, size = image.image_bounds(everything)
        centres = np.tile(centre, (len(times), 1))
    else:
        # Clutter would only shrink the objects, so detections do not count towards the view.
        framed = [x for x in everything if x.table is not detections and len(x.points)]
        centres, size = _views(framed or everything, times, period)
    boxed = {name for name, layer in behind.items() if in_image and layer.has_sizes}
    draw_tracks = _draw_image_tracks if in_image else _draw_tracks

    def draw(axes: Axes, title: str, time: int) -> list[Artist]:
        drawn = []
        for name, other in behind.items():
            rows = _rows_at(other, time, period)
            if name in boxed:
                drawn.append(image.draw_boxes(axes, other, rows, **_BOX_LOOKS[name]))
            else:
                drawn += _draw_points(axes, other, rows, styles, _LOOKS[name])
        layer = layers[title]
        rows = _rows_at(layer, time, period)
        trail = layer.between(time - _TRAIL_PERIODS * period, time)
        caption = f"{style.plain(title)}, {(time - origin_ns) / 1e9:.1f} s: {len(rows)} tracks"
        if (real := behind.get("truth")) is not None:
            scored = real.types[_rows_at(real, time, period)] != style.UNTRACKED
            caption += f" for {scored.sum()} objects"
        above: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        drawn.append(axes.annotate(caption, (0, 1), (0, 6), **above))
        return drawn + draw_tracks(axes, layer, rows, trail, styles)

    def frames(canvas: Any, panels: list[Axes]) -> Iterator[Image.Image]:
        for frame, time in enumerate(times.tolist()):
            # The axes cost more than all that is on them, so they are drawn only when they move.
            if frame == 0 or (centres[frame] != centres[frame - 1]).any():
                for axes in panels:
                    set_view(axes, centres[frame], size, in_image)
                canvas.draw()
                background = canvas.copy_from_bbox(canvas.figure.bbox)
            canvas.restore_region(background)
            for axes, title in zip(panels, layers, strict=True):
                for artist in draw(axes, title, time):
                    axes.draw_artist(artist)
                    artist.remove()
            progress(frame + 1, len(times))
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    alone = image.inches(size) if in_image else 7.0
    inches = panel_inches(size, len(layers), alone if len(layers) == 1 else 4.6)
    with style.new_figure(*inches) as figure:
        panels = list(figure.subplots(1, len(layers), squeeze=False)[0])
        for axes in panels:
            # Laid out for the view with the longest numbers on its axes.
            widest = centres[0] if in_image else -np.abs(centres).max(axis=0)
            set_view(axes, widest, size, in_image)
            style.label_map(axes, unit)
        keys = [
            (name, Line2D([], [], c=style.GREY, **(_BOX_KEYS if name in boxed else _LOOKS)[name]))
            for name in behind
        ]
        style.arrange(figure, [*keys, *styles.legend()], headroom=0.2)
        _write_gif(path, frames(figure.canvas, panels))


def _frame_times(row_times: list[Ints]) -> tuple[Ints, int]:
    """Return even steps, and the period of the first table that has one."""
    times = np.unique(np.concatenate(row_times))
    period = sampling_period(
        *(np.diff(np.unique(of_table)).astype(np.int64) for of_table in row_times)
    )
    count = round(int(times[-1] - times[0]) / period) + 1
    steps = np.arange(0, count, -(-count // MAX_FRAMES))
    return times[0] + np.round(steps * period).astype(np.int64), round(period)


def _rows_at(layer: Layer, time_ns: int, period_ns: int) -> Ints:
    """Return the rows of the instant that is nearest to a frame, if one is near."""
    rows = layer.between(time_ns - period_ns // 2, time_ns + period_ns // 2)
    if layer.table.ids[:1] == [""] or len(rows) == 0:
        return rows  # Detectors report at different times, and all of them are shown.
    times = layer.table.times_ns[rows]
    return rows[times == times[np.abs(times - time_ns).argmin()]]


def _views(layers: list[Layer], times: Ints, period_ns: int) -> tuple[Floats, Floats]:
    """Return each frame's centre, and one size: the view follows a scene that travels."""
    centre, size = bounds(layer.points for layer in layers)
    trail_ns, seen = _TRAIL_PERIODS * period_ns, {}
    for frame, time in enumerate(times.tolist()):
        shown = [x.points[x.between(time - trail_ns, time + period_ns // 2)] for x in layers]
        if len(points := np.vstack(shown)):
            seen[frame] = points
    if seen:
        middles = np.array([bounds([points])[0] for points in seen.values()])
        path = np.transpose([np.interp(range(len(times)), list(seen), x) for x in middles.T])
        # Smoothed, so that objects that come and go do not shake the view. The padding keeps it
        # from lagging at both ends.
        reach = int(np.count_nonzero(times <= times[0] + trail_ns))
        padded = np.pad(path, [(reach, reach), (0, 0)], "reflect", reflect_type="odd")
        centres = uniform_filter1d(padded, 2 * reach - 1, axis=0)[reach:-reach]
        offsets = np.abs(np.vstack([points - centres[frame] for frame, points in seen.items()]))
        _, window = bounds([offsets, -offsets])
        if window.max() < 0.7 * size.max():
            return centres, window
    return np.tile(centre, (len(times), 1)), size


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
    lines, colours = layer.paths(trail)
    lines += list(_outlines(layer, rows))
    colours += layer.colours(rows)
    drawn: list[Artist] = [axes.add_collection(LineCollection(lines, colors=colours, lw=1.0))]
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
        *(image.draw_ids(axes, layer, rows) if len(rows) <= _MOST_LABELS_ON_BOXES else ()),
    ]


def _outlines(layer: Layer, rows: Ints) -> Floats:
    """Return each track's box with a line to its front, [n, points, 2]."""
    corners = layer.corners(rows)
    front = corners[:, [0, -1]].mean(axis=1, keepdims=True)
    return np.concatenate([front, corners, front, layer.points[rows, None]], axis=1)


def _write_gif(path: Path, frames: Iterator[Image.Image]) -> None:
    # One palette for all frames, of each colour fading to white: nothing flickers, and only what
    # changed is stored.
    inks = np.array([(0.0, 0.0, 0.0), *map(type_colour, range(8))])
    shades = 1 - (1 - inks[:, None]) * np.array([0.08, 0.25, 0.45, 0.7, 1.0])[:, None]
    palette = Image.new("P", (1, 1))
    palette.putpalette(list(chain([255] * 3, np.round(255 * shades).astype(int).ravel().tolist())))
    no_dither = getattr(Image, "Dither", Image).NONE  # Ubuntu 22.04's Pillow has no `Dither`.
    images = (frame.quantize(palette=palette, dither=no_dither) for frame in frames)
    next(images).save(path, "GIF", save_all=True, append_images=images, duration=_FRAME_MS, loop=0)
