"""Tracks as `~/tracks` and `~/states`."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.formats.messages import rows, vision
from ntype_phd_ros.formats.messages.cdr import Writer, header_bytes, string_bytes
from ntype_phd_ros.pipeline.pipeline import Step

Name = TypeVar("Name")

# Positions are float64 because float32 rounds a map coordinate to half a metre.
_STATE_FIELDS = {
    "x": "<f8",
    "y": "<f8",
    "z": "<f8",
    "vx": "<f8",
    "vy": "<f8",
    "id": "<u4",
    "type": "<u4",
    "existence": "<f8",
}
_STATE = np.dtype(list(_STATE_FIELDS.items()))
_POINT_FIELD_TYPES = {"<u4": 6, "<f4": 7, "<f8": 8}


def encode_tracks(step: Step, in_pixels: bool) -> bytes:
    """Return a `Detection3DArray`, or a `Detection2DArray` for tracks in an image."""
    tracks = step.tracks
    orientations = rows.quaternions(tracks.yaws)
    if in_pixels:
        parts = [tracks.positions[:, :2], tracks.yaws[:, None], tracks.sizes[:, :2]]
    else:
        parts = [tracks.positions, orientations, tracks.sizes]
    class_ids = [string_bytes(name) for name in tracks.type_names]
    return vision.write_array(
        header_bytes(step.stamp_ns, step.frame),
        map(str, tracks.ids.tolist()),
        likeliest_first(tracks.type_probabilities, class_ids),
        rows.pose_rows(tracks.positions, orientations, tracks.covariances[:, :2, :2]),
        np.concatenate(parts, axis=1),
    )


def encode_states(step: Step) -> bytes:
    """Return a `PointCloud2` with a point for each track. `type` is an index into `types`."""
    tracks = step.tracks
    points = np.empty(len(tracks), _STATE)
    points["x"], points["y"], points["z"] = tracks.positions.T
    points["vx"], points["vy"] = tracks.velocities.T
    points["id"] = tracks.ids
    points["type"] = tracks.type_probabilities.argmax(axis=1)
    points["existence"] = tracks.existence
    return encode_cloud(step, points)


def encode_cloud(step: Step, points: np.ndarray) -> bytes:
    """Return a `PointCloud2` whose fields are those of a structured array."""
    fields: Mapping[str, Any] = points.dtype.fields or {}
    out = Writer(header_bytes(step.stamp_ns, step.frame))
    out.numbers("III", 4, 1, len(points), len(fields))  # height, width, field count
    for name, (kind, offset, *_) in fields.items():
        out.string(name)
        out.numbers("IB3xI", 4, offset, _POINT_FIELD_TYPES[kind.str], 1)
    out.numbers("?3xIII", 4, False, points.itemsize, points.nbytes, points.nbytes)
    out += points.tobytes()
    out.append(True)  # is_dense: no NaN
    return out.message()


def likeliest_first(probabilities: Floats, names: Sequence[Name]) -> list[list[tuple[Name, float]]]:
    """Return each row's possible names with their probabilities. Ties keep the given order."""
    rows_of, columns = np.nonzero(probabilities)
    values = probabilities[rows_of, columns]
    order = np.lexsort((-values, rows_of))
    ranked: list[list[tuple[Name, float]]] = [[] for _ in range(len(probabilities))]
    for row, column, value in zip(
        rows_of.tolist(), columns[order].tolist(), values[order].tolist(), strict=True
    ):
        ranked[row].append((names[column], value))
    return ranked
