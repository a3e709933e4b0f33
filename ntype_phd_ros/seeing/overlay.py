"""Boxes, ids and trails, drawn on one frame."""

import zlib
from collections import defaultdict
from functools import cache
from itertools import combinations, product
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.seeing.looks import column
from ntype_phd_ros.seeing.motion import Motion
from ntype_phd_ros.seeing.projection import lines_in_image

_TRAIL_NS = 2 * 10**9
_COLOURS = 7  # of the palette, without its grey
_LONGEST_LABEL = 30
_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))
_EDGES = np.array([(a, b) for a, b in combinations(range(8), 2) if a ^ b in (1, 2, 4)])
_FLAT_EDGES = _EDGES[(_EDGES % 2 == 0).all(axis=1)]  # those of the lower face
_FAR = 10_000.0  # pixels outside the image; Pillow's lines are slow and then wrong far beyond it


class Overlay:
    """Draws in pixels, in shares of the image, or through a `camera`."""

    def __init__(self, picture: Image.Image, in_shares: bool, camera: Camera | None) -> None:
        self._draw, self._camera = ImageDraw.Draw(picture), camera
        self._size = np.array(picture.size, dtype=float)
        # A video may be smaller than the image that its camera was calibrated for.
        self._scale = self._size / camera.size if camera else self._size ** float(in_shares)
        self._width = max(round(max(picture.size) / 480), 2)
        self._font = _font(max(round(max(picture.size) / 80), 12))

    def add_truth(self, motion: Motion, time_ns: int) -> None:
        for lines in self._boxes(motion.at(time_ns)):
            self._stroke(lines, (255, 255, 255), self._width // 2)

    def add_tracks(self, motion: Motion, time_ns: int) -> None:
        now = motion.at(time_ns)
        boxes, trails = self._boxes(now), self._trails(motion, now, time_ns)
        shown = [row for row, box in enumerate(boxes) if self._is_in_view(box)]
        for row in shown:
            for lines in (trails[row], boxes[row]):
                self._stroke(lines, colour_of(now.ids[row]), self._width)
        taken: list[tuple[float, ...]] = []
        for row in shown:
            corner = np.nanmin(boxes[row], axis=(0, 1))
            self._label(corner, f"{now.ids[row]} {now.types[row]}", colour_of(now.ids[row]), taken)

    def add_caption(self, text: str) -> None:
        self._tag((0, self._size[1] - self._tag_size(text)[1]), text, (0, 0, 0))

    def _boxes(self, objects: ObjectTable) -> Floats:
        """Return [n, edges, k, 2], the pixels along each edge."""
        centres, sizes = _centres_and_sizes(objects, np.arange(len(objects)))
        corners, turns = _CORNERS * sizes[:, None], np.exp(1j * column(objects, "yaw"))
        turned = (corners[..., 0] + 1j * corners[..., 1]) * turns[:, None]
        corners = centres[:, None] + np.dstack([turned.real, turned.imag, corners[..., 2]])
        edges = _EDGES if self._camera else _FLAT_EDGES
        pixels = self._pixels(corners[:, edges].reshape(-1, 2, 3))
        return pixels.reshape(len(objects), len(edges), pixels.shape[1], 2)

    def _trails(self, motion: Motion, now: ObjectTable, time_ns: int) -> list[Floats]:
        """Return the pixels [steps, k, 2] of where each track's foot has been."""
        rows = motion.between(time_ns - _TRAIL_NS, time_ns)
        feet = np.vstack([self._feet(motion.table, rows), self._feet(now, np.arange(len(now)))])
        places = defaultdict(list)
        for place, name in enumerate([*(motion.table.ids[row] for row in rows.tolist()), *now.ids]):
            places[name].append(place)
        steps = [np.column_stack([places[name][:-1], places[name][1:]]) for name in now.ids]
        pixels = self._pixels(feet[np.vstack([np.empty((0, 2)), *steps]).astype(int)])
        return np.split(pixels, np.cumsum([len(own) for own in steps], dtype=int))[:-1]

    def _feet(self, table: ObjectTable, rows: Ints) -> Floats:
        centres, sizes = _centres_and_sizes(table, rows)
        return centres + sizes * ((0, 0, -0.5) if self._camera else (0, 0.5, 0))

    def _pixels(self, lines: Floats) -> Floats:
        found = lines_in_image(lines, self._camera) if self._camera else lines[..., :2]
        return (found * self._scale).clip(-_FAR, self._size + _FAR)

    def _is_in_view(self, lines: Floats) -> bool:
        points = lines[np.isfinite(lines).all(axis=-1)]
        return bool((points >= 0).any(axis=0).all() and (points <= self._size).any(axis=0).all())

    def _stroke(self, lines: Floats, colour: tuple[int, ...], width: int) -> None:
        steps = np.concatenate([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 4)
        steps = steps[np.isfinite(steps).all(axis=1)]
        for step in steps.tolist():
            self._draw.line(step, colour, width)
        if len(steps) and not np.ptp(steps.reshape(-1, 2), axis=0).any():  # an object with no size
            self._draw.ellipse([*(steps[0, :2] - 2 * width), *(steps[0, :2] + 2 * width)], colour)

    def _label(
        self, corner: Floats, text: str, colour: tuple[int, ...], taken: list[tuple[float, ...]]
    ) -> None:
        """Put it on the top left corner of a box, and above any label that is there."""
        text = "".join(c if c.isprintable() else " " for c in text[:_LONGEST_LABEL])
        width, height = self._tag_size(text)
        left, top = (corner - (0, height)).tolist()
        left = max(min(left, self._size[0] - width), 0)
        for start, end, other in sorted(taken, key=lambda label: -label[2]):
            if start < left + width and left < end and abs(other - top) < height:
                top = other - height
        taken.append((left, left + width, top := max(top, 0)))
        self._tag((left, top), text, colour)

    def _tag_size(self, text: str) -> tuple[float, float]:
        return self._font.getlength(text) + 4, self._font.size + 4

    def _tag(self, corner: tuple[float, float], text: str, colour: tuple[int, ...]) -> None:
        (left, top), (width, height) = corner, self._tag_size(text)
        self._draw.rectangle((left, top, left + width, top + height), colour)
        is_light = np.dot(colour, (0.3, 0.6, 0.1)) > 140
        self._draw.text((left + 2, top), text, "black" if is_light else "white", self._font)


def colour_of(name: str) -> tuple[int, ...]:
    """Each id has a colour, so that a switch shows as a change of colour."""
    is_number = name.isdecimal() and len(name) < _LONGEST_LABEL
    number = int(name) if is_number else zlib.crc32(name.encode(errors="replace"))
    return tuple(round(255 * part) for part in type_colour(number % _COLOURS))


def _centres_and_sizes(table: ObjectTable, rows: Ints) -> tuple[Floats, Floats]:
    names = ("x", "y", "z", "length", "width", "height")
    values = np.column_stack([column(table, name, rows) for name in names])
    return values[:, :3], values[:, 3:]


@cache
def _font(size: int) -> Any:
    return ImageFont.load_default(size)
