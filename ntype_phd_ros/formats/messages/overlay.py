"""Image tracks as `~/overlay`: one `ImageMarker` of lines, to lay over the picture.

A viewer shows one marker for each topic, and this message has no text. So all boxes are one list
of lines, and ids are drawn in lines too, as on a seven-segment display.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ntype_phd_ros.core import network_image
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.formats.messages.cdr import Writer, header_bytes, time_bytes
from ntype_phd_ros.formats.messages.markers import lifetime_ns
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.pipeline.pipeline import Step

_LINE_LIST, _ADD = 2, 0
_LARGEST_SHARE = 2.0  # boxes that lie mostly within this are from 0 to 1, and not in pixels

# In the image's pixels.
_THICKNESS = 2.0
_POINT_SIDE = 8.0  # of the square that stands for a track with no size
_DIGIT_HEIGHTS = 12.0, 32.0  # the least and the most; between them, a sixth of the box's

_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
_SIDES = [(0, 1), (1, 2), (2, 3), (3, 0)]
# A digit is 1 high, with y downwards. Each is one stroke through these points:  0 1
#                                                                                2 3
#                                                                                4 5
_GRID = np.array([(x, y) for y in (0, 0.5, 1) for x in (0, 0.5)])
_STROKES = (
    "01540",
    "15",
    "013245",
    "0132354",
    "02315",
    "102354",
    "104532",
    "015",
    "2015423",
    "320154",
)
_DIGIT_PITCH, _GAP = 0.8, 0.3


class OverlayBuilder:
    def __init__(self, settings: Settings, warn: Callable[[str], None] | None) -> None:
        self._image = network_image.size_of(settings.image_size)
        # Tracks are in the pixels of their boxes, so all detectors must have the same ones.
        own = max(settings.detector.values(), key=lambda detector: bool(detector.network_size))
        self._network, self._fit = network_image.size_of(own.network_size), own.network_fit
        self._warn = warn

    def encode(self, step: Step, settings: Settings) -> bytes:
        tracks = step.tracks
        corners = self._corners(tracks)
        lines = [
            np.concatenate([box, label])
            for box, label in zip(corners[:, _SIDES], _labels(tracks, corners), strict=True)
        ]
        palette = np.array([(*type_colour(kind), 1) for kind in range(len(tracks.type_names))])
        kinds = np.repeat(tracks.type_probabilities.argmax(axis=1), [len(own) for own in lines])
        points = np.zeros((len(kinds), 2, 3), "<f8")
        if lines:
            points[..., :2] = np.concatenate(lines)

        out = Writer(header_bytes(step.stamp_ns, step.frame))
        out.string("tracks")
        out.numbers("3i", 4, 0, _LINE_LIST, _ADD)
        out.numbers("3d", 8, 0, 0, 0)  # position, which lines do not use
        out.numbers("5fB", 4, _THICKNESS, 1, 1, 1, 1, False)  # white by default, and not filled
        out.numbers("4f", 4, 0, 0, 0, 0)
        out.block(time_bytes(lifetime_ns(settings.rate)), 4)
        out.length(2 * len(points))
        out.block(points.tobytes(), 8 if lines else 1)  # no padding precedes an empty sequence
        out.length(len(kinds))
        out += palette[kinds].astype("<f4").tobytes()  # a colour for each line
        return out.message()

    def _corners(self, tracks: Tracks) -> Floats:
        """Return [n, 4, 2] in the image's pixels."""
        centres, sides = tracks.positions[:, None, :2], tracks.sizes[:, None, :2]
        turned = (sides * _CORNERS) @ (1, 1j) * np.exp(1j * tracks.yaws[:, None])
        corners = centres + np.stack([turned.real, turned.imag], axis=-1)
        are_shares = len(tracks) and np.median(np.abs(corners)) <= _LARGEST_SHARE
        if self._image is not None:
            network = self._image if self._network is None else self._network
            scale, shift = network_image.to_image(network, self._fit, self._image)
            corners = corners * (network if are_shares else 1) * scale + shift
        elif self._warn and (are_shares or self._network is not None):
            self._warn(
                "the boxes are not in the image's pixels, so ~/overlay does not fit the picture: "
                "set image_size, such as 1280x720"
            )
            self._warn = None
        return corners + ~sides.any(axis=2, keepdims=True) * _CORNERS * _POINT_SIDE


def _labels(tracks: Tracks, corners: Floats) -> list[Floats]:
    """Return each id's lines: above its box, or inside where the image ends there."""
    (left, top), bottom = corners.min(axis=1).T, corners[..., 1].max(axis=1)
    heights = np.clip((bottom - top) / 6, *_DIGIT_HEIGHTS)
    above, gaps = top - (1 + _GAP) * heights, _GAP * heights
    origins = np.column_stack(
        [left.clip(0) + gaps, np.where(above >= 0, above, top.clip(0) + gaps)]
    )
    return [
        origin + height * _digits(track_id)
        for track_id, origin, height in zip(tracks.ids.tolist(), origins, heights, strict=True)
    ]


@lru_cache(maxsize=4096)
def _digits(number: int) -> Floats:
    """Return the two ends [lines, 2, 2] of the lines that spell a number."""
    lines = []
    for place, digit in enumerate(str(number)):
        stroke = _GRID[list(map(int, _STROKES[int(digit)]))] + (place * _DIGIT_PITCH, 0)
        lines.append(np.stack([stroke[:-1], stroke[1:]], axis=1))
    return np.concatenate(lines)
