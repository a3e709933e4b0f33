"""A GIF of detections and tracks from above, or in their image."""

from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from PIL import Image
from scipy.ndimage import uniform_filter1d

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.plots import image, style
from ntype_phd_ros.plots.instants import Instants
from ntype_phd_ros.plots.scene import View, bounds, panel_inches, set_view

MAX_FRAMES = 400  # a GIF is built in memory, and nobody watches a longer one
_FRAME_MS = 100


def save_animation(
    path: Path, instants: Instants, view: View | None, progress: Callable[[float, float], None]
) -> None:
    """Draw one panel for each tracks file. Without a `view`, it holds or follows the scene."""
    in_image, period = instants.in_image, instants.period_ns
    times = _frame_times([layer.table.times_ns for layer in instants.everything], period)
    if view is None and in_image:
        view = image.image_bounds(instants.everything)
    if view is None:
        centres, size = _views(instants, times)
    else:
        centres, size = np.tile(view[0], (len(times), 1)), view[1]

    def frames(canvas: Any, panels: list[Axes]) -> Iterator[Image.Image]:
        for frame, time in enumerate(times.tolist()):
            # The axes cost more than all that is on them, so they are drawn only when they move.
            if frame == 0 or (centres[frame] != centres[frame - 1]).any():
                for axes in panels:
                    set_view(axes, centres[frame], size, in_image)
                canvas.draw()
                background = canvas.copy_from_bbox(canvas.figure.bbox)
            canvas.restore_region(background)
            for axes, title in zip(panels, instants.tracks, strict=True):
                for artist in instants.draw(axes, title, time):
                    axes.draw_artist(artist)
                    artist.remove()
            progress(frame + 1, len(times))
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    count, alone = len(instants.tracks), instants.inches(size)
    inches = panel_inches(size, count, alone if count == 1 else 4.6)
    with style.new_figure(*inches) as figure:
        panels = list(figure.subplots(1, count, squeeze=False)[0])
        for axes in panels:
            # Laid out for the view with the longest numbers on its axes.
            widest = centres[0] if in_image else -np.abs(centres).max(axis=0)
            set_view(axes, widest, size, in_image)
            style.label_map(axes, instants.unit)
        style.arrange(figure, instants.legend(), headroom=0.2)
        _write_gif(path, frames(figure.canvas, panels))


def _frame_times(row_times: list[Ints], period: float) -> Ints:
    times = np.unique(np.concatenate(row_times))
    count = round(int(times[-1] - times[0]) / period) + 1
    steps = np.arange(0, count, -(-count // MAX_FRAMES))
    return times[0] + np.round(steps * period).astype(np.int64)


def _views(instants: Instants, times: Ints) -> tuple[Floats, Floats]:
    """Return each frame's centre, and one size: the view follows a scene that travels."""
    centre, size = bounds([instants.points(int(times[0]), int(times[-1]))])
    trail_ns, seen = instants.trail_ns, {}
    for frame, time in enumerate(times.tolist()):
        if len(points := instants.points(time - trail_ns, time)):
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
