"""Detections as hindsight needs them: what each measured, how well, and what took it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask, or_zero
from ntype_phd_ros.core.matrices import inverse
from ntype_phd_ros.core.rows import Groups, Table, picked
from ntype_phd_ros.core.spaces.ground.states import YAW, GroundMeasurements
from ntype_phd_ros.core.spaces.image import CENTRE, LOG_SIZE, ImageMeasurements

_WHOLE_NUMBERS = ("moment", "owner", "backward_owner", "track")
_SHAPES: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(("time", "existence", "odds"), ()),
    **dict.fromkeys(("position", "velocity", "axes", "axis_precisions", "outward"), (2,)),
    **dict.fromkeys(("position_precision", "velocity_precision"), (2, 2)),
    **dict.fromkeys(("log_size", "size_precision"), (3,)),
}


@dataclass
class Observations(Table):
    """One row for each detection. A precision is 1 / R, and is 0 for what was not measured."""

    moment: Ints  # [n] the number of its step
    time: Floats  # [n] seconds
    row: Ints  # [n] its place among the detections of its step
    owner: Ints  # [n] the filter's object that took it, or 0
    backward_owner: Ints  # [n] the same of a filter that runs backwards in time, if one has
    track: Ints  # [n] the track that hindsight gives it to, or 0 until then
    existence: Floats  # [n] as its owner could be published just after, or 0
    types: Floats  # [n, T] likewise; with no owner, the type that its detector looks for
    odds: Floats  # [n] L / κ: what its score says for an object, over the density of clutter
    has_range: Mask  # [n] false for a further part, or a camera's box on the ground
    position: Floats  # [n, 2] in an image, less the camera's own motion
    position_precision: Floats  # [n, 2, 2]
    velocity: Floats  # [n, 2]
    velocity_precision: Floats  # [n, 2, 2]
    axes: Floats  # [n, 2] z and the yaw
    axis_precisions: Floats  # [n, 2]
    log_size: Floats  # [n, 3] if it is of the likeliest of `types`
    size_precision: Floats  # [n, 3]
    outward: Floats  # [n, 2] the cosines of its length and its width to the ray from the sensor

    def by_track(self) -> tuple[Observations, Groups]:
        """Return them sorted by track and then by time, and the rows of each track."""
        seen = self.take(np.lexsort((self.moment, self.track)))
        return seen, Groups(seen.track)


def blank(rows: Ints, types: Floats) -> Observations:
    """Return observations that have measured nothing."""
    count = len(rows)
    whole = {name: np.zeros(count, dtype=np.int64) for name in _WHOLE_NUMBERS}
    numbers = {name: np.zeros((count, *shape)) for name, shape in _SHAPES.items()}
    columns: dict[str, Any] = {**whole, **numbers}
    return Observations(row=rows, types=types, has_range=np.ones(count, dtype=bool), **columns)


def fill(
    seen: Observations, rows: Ints, measured: GroundMeasurements | ImageMeasurements, rays: Floats
) -> None:
    """Put measurements in these rows. `rays` [rows, 2] lead from the sensor to the detections."""
    if isinstance(measured, ImageMeasurements):
        precisions = 1 / measured.variances
        seen.position[rows], seen.log_size[rows, :2] = np.hsplit(measured.values, 2)
        seen.position_precision[rows] = precisions[CENTRE][:, None] * np.eye(2)
        seen.size_precision[rows, :2] = precisions[LOG_SIZE] * measured.is_sized[:, None]
        return
    seen.position[rows] = measured.positions
    seen.position_precision[rows] = inverse(measured.noises)
    if measured.velocities is not None and measured.velocity_noises is not None:
        seen.velocity[rows], is_known = or_zero(measured.velocities), ~np.isnan(measured.velocities)
        seen.velocity_precision[rows] = inverse(measured.velocity_noises) * is_known[:, None]
    if measured.axes is not None and measured.axis_precisions is not None:
        seen.axes[rows], seen.axis_precisions[rows] = measured.axes, measured.axis_precisions
    if measured.log_sizes is not None and measured.size_precisions is not None:
        types = seen.types[rows].argmax(axis=1)
        seen.log_size[rows] = picked(measured.log_sizes, types)
        seen.size_precision[rows] = picked(measured.size_precisions, types)
        angles = np.arctan2(rays[:, 1], rays[:, 0]) - seen.axes[rows, YAW]
        is_whole = True if measured.is_partial is None else ~measured.is_partial
        is_known = is_whole & (seen.axis_precisions[rows, YAW, None] > 0)
        seen.outward[rows] = np.column_stack([np.cos(angles), np.sin(angles)]) * is_known
