"""What a detection says beyond its box: a round or polygonal shape, and what its yaw means."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.pipeline.detections import DetectionMessage
from ntype_phd_ros.pipeline.locate import geometry

# Both are numbered as in Autoware's messages.
BOX, CYLINDER, POLYGON = 0, 1, 2
UNAVAILABLE, SIGN_UNKNOWN, AVAILABLE = 0, 1, 2  # a yaw is the shape's, the axis, or the heading

_MAX_SIDES_TRIED = 64
_TIE = 1.001  # rounding must not choose between rectangles that fit equally well


def outline_columns(message: DetectionMessage, footprints: Mapping[int, Floats]) -> dict[str, Any]:
    """Return the columns that a scan carries for its outlines. A footprint is [corners, 2]."""
    count, availabilities = len(message.class_ids), message.availabilities
    if availabilities is None:
        # No rotation is what a detector leaves in place when it fits boxes along its axes.
        is_turned = (np.abs(message.box_orientations[:, :3]) > 0).any(axis=1)
        availabilities = np.where(is_turned, AVAILABLE, UNAVAILABLE)
    corners = np.full(count, None)
    for row, footprint in footprints.items():
        corners[row] = footprint
    shapes = np.full(count, BOX) if message.shapes is None else message.shapes
    return {"shape": shapes, "availability": availabilities, "footprint": corners}


def box_polygons(
    message: DetectionMessage,
    rotation: Floats | None,
    positions: Floats,
    sizes: Floats,
    yaws: Floats,
) -> dict[int, Floats]:
    """Put the box around each polygon in its row of the arrays, which are in the tracking frame.

    Return the footprints by row, about the centres of those boxes.
    """
    footprints: dict[int, Floats] = {}
    counts = message.corner_counts
    if message.corners is None or counts is None or message.availabilities is None:
        return footprints
    axes = geometry.rotations(message.box_orientations)
    if rotation is not None:
        axes = rotation @ axes
    ends = counts.cumsum()
    for row in np.flatnonzero(counts).tolist():
        corners = message.corners[ends[row] - counts[row] : ends[row]] @ axes[row, :2].T
        if not (np.abs(corners) <= MAX_COORDINATE).all():
            sizes[row, :2] = np.nan
            continue
        # A cluster's pose has the sensor's axes, which turn with the vehicle. Its sides do not.
        if message.availabilities[row] == UNAVAILABLE or math.isnan(yaws[row]):
            yaws[row] = _long_axis(corners)
        cos, sin = math.cos(yaws[row]), math.sin(yaws[row])
        box_axes = np.array([[cos, -sin], [sin, cos]])
        local = corners @ box_axes
        low, high = local.min(axis=0), local.max(axis=0)
        centre = box_axes @ (low + high) / 2
        positions[row, :2] += centre
        sizes[row, :2] = high - low
        if len(corners) >= 3 and (high > low).all():
            footprints[row] = corners - centre
    return footprints


def _long_axis(corners: Floats) -> float:
    """Return the direction of the shortest rectangle around a polygon, from -pi/2 to pi/2.

    By perimeter, because the three rectangles on the sides of a triangle may have one area.
    """
    sides = np.diff(corners, axis=0, append=corners[:1])[:: 1 + len(corners) // _MAX_SIDES_TRIED]
    angles = np.arctan2(sides[:, 1], sides[:, 0])
    cos, sin = np.cos(angles), np.sin(angles)
    lengths = np.ptp(corners @ np.array([cos, sin]), axis=0)
    widths = np.ptp(corners @ np.array([-sin, cos]), axis=0)
    best = np.argmax(lengths + widths <= _TIE * (lengths + widths).min())
    is_across = widths[best] > _TIE * lengths[best]
    return math.remainder(angles[best] + is_across * math.pi / 2, math.pi)
