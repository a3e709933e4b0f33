"""Tracks as `~/markers`: a box, a label, a velocity, a covariance and a trail for each."""

from collections import deque
from struct import Struct

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.formats.messages import rows
from ntype_phd_ros.formats.messages.cdr import (
    Writer,
    header_bytes,
    padded,
    row_bytes,
    string_bytes,
    time_bytes,
)
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.pipeline.clock import nanoseconds
from ntype_phd_ros.pipeline.pipeline import Step

ARROW, CUBE, CYLINDER, LINE_STRIP, TEXT = 0, 1, 3, 4, 9
ADD, DELETE, DELETE_ALL = 0, 2, 3

TRAIL_POINTS = 50
SIGMAS_FOR_95_PERCENT = 2.4477  # in two dimensions

# Each namespace, which viewers can switch off, with its marker type and opacity.
_LAYERS = {
    "boxes": (CUBE, 0.6),
    "labels": (TEXT, 1.0),
    "velocities": (ARROW, 1.0),
    "covariances": (CYLINDER, 0.25),
    "trails": (LINE_STRIP, 0.8),
}
_LEAST_SCALE = 1e-4  # RViz complains of a zero scale
_UPRIGHT = (0.0, 0.0, 0.0, 1.0)
_NO_SHAPE = Struct("<10d").pack(0, 0, 0, *_UPRIGHT, 1, 1, 1)
_EMPTY = padded(string_bytes(""))
# colors, texture_resource, texture (stamp, frame, format, data) and uv_coordinates
_BEFORE_TEXT = bytes(4) + _EMPTY + bytes(8) + _EMPTY + _EMPTY + bytes(4) + bytes(4)
# mesh_resource, mesh_file (filename, data) and mesh_use_embedded_materials
_AFTER_TEXT = _EMPTY + _EMPTY + bytes(4) + bytes(1)
_pack_identity = Struct("<3i").pack
_pack_look = Struct("<4f8s4xI").pack  # colour; lifetime; not locked; the number of points
_NO_LIFETIME = bytes(8)
_PERIODS_SHOWN = 3
_LEAST_LIFETIME = 1.0  # seconds: a viewer over Wi-Fi stalls for several periods of a fast rate


def lifetime_ns(rate: float) -> int:
    """Return how long a marker stays if no other comes: past a lost message, not a dead node."""
    return nanoseconds(max(_PERIODS_SHOWN / rate, _LEAST_LIFETIME))


class MarkerBuilder:
    """Remembers what it drew, to extend trails and to delete the markers of ended tracks.

    `glyph_size` is the edge of the cube that stands for a track with no measured size.
    """

    def __init__(self, glyph_size: float = 1.0) -> None:
        self._glyph_size = glyph_size
        self._trails: dict[int, deque[bytes]] = {}
        self._stamp_ns: int | None = None

    def encode(self, step: Step, rate: float = 1.0) -> bytes:
        """`rate` is that of these messages, and sets their lifetime."""
        lifetime = time_bytes(lifetime_ns(rate))
        tracks = step.tracks
        ids = tracks.ids.tolist()
        is_first = self._stamp_ns is None
        ended = sorted(self._trails.keys() - set(ids))
        self._extend_trails(step)

        header = header_bytes(step.stamp_ns, step.frame)
        out = Writer()
        out.length(is_first + len(_LAYERS) * (len(ended) + len(ids)))
        if is_first:  # clears what an earlier run left in the viewer
            _write_marker(out, _prefix(header, ""), 0, CUBE, DELETE_ALL)
        kinds = tracks.type_probabilities.argmax(axis=1).tolist()
        colours = [type_colour(kind) for kind in range(len(tracks.type_names))]
        shapes = self._shapes(tracks)
        for layer, (marker_type, opacity) in _LAYERS.items():
            prefix = _prefix(header, layer)
            for track_id in ended:
                _write_marker(out, prefix, track_id, marker_type, DELETE)
            for track_id, kind, shape in zip(ids, kinds, row_bytes(shapes[layer]), strict=True):
                points = b"".join(self._trails[track_id]) if marker_type == LINE_STRIP else b""
                # No space in the text: RViz draws it several letters wide.
                text = f"{tracks.type_names[kind]}#{track_id}" if marker_type == TEXT else ""
                colour = (*colours[kind], opacity)
                _write_marker(
                    out, prefix, track_id, marker_type, ADD, shape, colour, points, text, lifetime
                )
        return out.message()

    def _extend_trails(self, step: Step) -> None:
        trails = {}
        points = row_bytes(step.tracks.positions)
        for track_id, point in zip(step.tracks.ids.tolist(), points, strict=True):
            trail = self._trails.get(track_id)
            if trail is None:
                trail = deque([point, point], TRAIL_POINTS)  # a line needs two points
            elif step.stamp_ns != self._stamp_ns:
                trail.append(point)
            trails[track_id] = trail
        self._trails, self._stamp_ns = trails, step.stamp_ns

    def _shapes(self, tracks: Tracks) -> dict[str, Floats]:
        """Return each layer's [n, 10] position, orientation and scale."""
        positions, zeros = tracks.positions, np.zeros(len(tracks))
        has_size = tracks.sizes[:, :2].all(axis=1)
        sizes = np.where(np.reshape(has_size, (-1, 1)), tracks.sizes, self._glyph_size)
        letter = np.where(has_size, sizes[:, :2].min(axis=1) / 2, self._glyph_size)
        line = letter / 8
        above = positions + np.column_stack([zeros, zeros, sizes[:, 2] / 2 + letter])

        vx, vy = tracks.velocities.T
        xx, xy, yy = (tracks.covariances[:, i, j] for i, j in ((0, 0), (0, 1), (1, 1)))
        middle, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        axes = [2 * SIGMAS_FOR_95_PERCENT * np.sqrt(abs(middle + s)) for s in (spread, -spread)]
        return {
            "boxes": _shape(positions, tracks.yaws, *sizes.T),
            "labels": _shape(above, zeros, letter, letter, letter),
            # The arrow ends where the object will be in one second.
            "velocities": _shape(positions, np.arctan2(vy, vx), np.hypot(vx, vy), *[2 * line] * 2),
            "covariances": _shape(positions, np.arctan2(2 * xy, xx - yy) / 2, *axes, line),
            "trails": _shape(np.zeros_like(positions), zeros, line, line, line),
        }


def _shape(positions: Floats, yaws: Floats, *scale: Floats) -> Floats:
    scales = np.maximum(np.column_stack(scale), _LEAST_SCALE)
    return np.concatenate([positions, rows.quaternions(yaws), scales], axis=1)


def _prefix(header: bytes, namespace: str) -> bytes:
    return padded(header) + padded(string_bytes(namespace))


def _write_marker(
    out: Writer,
    prefix: bytes,
    track_id: int,
    marker_type: int,
    action: int,
    shape: bytes = _NO_SHAPE,
    colour: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0),
    points: bytes = b"",
    text: str = "",
    lifetime: bytes = _NO_LIFETIME,
) -> None:
    out.block(prefix + _pack_identity(track_id % 2**31, marker_type, action), 4)
    # The shape and the look take 112 bytes, so the points after them are aligned too.
    look = _pack_look(*colour, lifetime, len(points) // 24)
    out.block(b"".join((shape, look, points, _BEFORE_TEXT, string_bytes(text))), 8)
    out.block(_AFTER_TEXT, 4)
