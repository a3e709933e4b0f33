"""KITTI's tracking labels and results, and AB3DMOT's detections, which hold the same boxes.

KITTI's axes are its camera's: x right, y down, z ahead. A box stands on its location, and
rotation_y is 0 when it faces right. Ours are x ahead, y left, z up, about the box's centre.
"""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.formats.challenges.boxes import Boxes, image_boxes
from ntype_phd_ros.formats.challenges.kitti_calibration import TO_CAMERA, project
from ntype_phd_ros.formats.challenges.layouts import AB3DMOT
from ntype_phd_ros.formats.challenges.names import as_expected, kitti_type
from ntype_phd_ros.formats.challenges.rows import MAX_FRAME, Rows

RATE = 10.0
SCORED_TYPES = ["car", "pedestrian"]
_AB3DMOT_TYPES = {1: "pedestrian", 2: "car", 3: "cyclist"}
# What KITTI writes for alpha, and for height, width, length, x, y, z and rotation_y, if unknown.
_NO_ALPHA = -10.0
_NO_SOLID = (-1.0, -1.0, -1.0, -1000.0, -1000.0, -1000.0, -10.0)
_RESULT = "%d %d %s -1 -1" + " %.6f" * 12 + " %.9f\n"


def read_boxes(rows: Rows, expected: Sequence[str], in_image: bool | None) -> tuple[Boxes, Mask]:
    """Return the image boxes or the 3D ones, and which rows are objects. By default, 3D if any."""
    frames = rows.whole("frame", 0, MAX_FRAME)
    if rows.layout is AB3DMOT:
        ids = np.full(len(rows), -1)
        names = [_AB3DMOT_TYPES.get(n, str(n)) for n in rows.whole("type").tolist()]
    else:
        ids, names = rows.whole("id"), rows.words("type")
    types = as_expected(names, expected)
    is_object = np.array(types) != "dontcare"

    corners = rows.numbers("left", "top", "right", "bottom")
    flat = image_boxes(corners[:, :2], corners[:, 2:] - corners[:, :2])
    solid = _solid_boxes(rows)
    has_flat, has_solid = flat[:, 3:5].max(axis=1) > 0, solid[:, 3:6].min(axis=1) > 0
    if in_image is None:
        in_image = not has_solid[is_object].any()
    values, has_box = (flat, has_flat) if in_image else (solid, has_solid)
    if is_object.any() and not has_box[is_object].any():
        lacking, other = ("image", "3D") if in_image else ("3D", "image")
        raise InputError(f"{rows.path} has no {lacking} boxes: use a config for {other} boxes")
    values[~has_box] = np.nan
    return Boxes(frames, ids, types, values, rows.numbers("score")[:, 0]), is_object


def _solid_boxes(rows: Rows) -> Floats:
    sizes = rows.numbers("length", "width", "height")
    centres = rows.numbers("x", "y", "z") @ TO_CAMERA
    centres[:, 2] += sizes[:, 2] / 2
    return np.column_stack([centres, sizes, _other_angle(rows.numbers("rotation_y"))])


def image_lines(frame: int, tracks: Tracks) -> list[str]:
    centres, halves = tracks.positions[:, :2], tracks.sizes[:, :2] / 2
    alphas, solids = np.full(len(tracks), _NO_ALPHA), np.tile(_NO_SOLID, (len(tracks), 1))
    return _lines(frame, tracks, [alphas, centres - halves, centres + halves, solids])


def solid_lines(frame: int, tracks: Tracks, pose: Floats, projection: Floats) -> list[str]:
    """Return a row for each track that is in the image. `pose` [4, 4] is the vehicle's."""
    rotation, position = pose[:3, :3], pose[:3, 3]
    centres = (tracks.positions - position) @ rotation
    ahead = np.column_stack([np.cos(tracks.yaws), np.sin(tracks.yaws)]) @ rotation[:2]
    yaws = np.arctan2(ahead[:, 1], ahead[:, 0])
    edges, in_view = project(centres, tracks.sizes, yaws, projection)

    locations = centres @ TO_CAMERA.T
    locations[:, 1] += tracks.sizes[:, 2] / 2
    turns = _other_angle(yaws)
    alphas = _wrapped(turns - np.arctan2(locations[:, 0], locations[:, 2]))  # as seen along the ray
    lines = _lines(frame, tracks, [alphas, edges, tracks.sizes[:, ::-1], locations, turns])
    return [line for line, is_seen in zip(lines, in_view, strict=True) if is_seen]


def _lines(frame: int, tracks: Tracks, columns: list[Floats]) -> list[str]:
    values = np.column_stack([*columns, tracks.existence]).tolist()
    return [
        _RESULT % (frame, number, kitti_type(kind) or "Misc", *row)
        for number, kind, row in zip(tracks.ids.tolist(), tracks.types, values, strict=True)
    ]


def _other_angle(angles: Floats) -> Floats:
    """Turn rotation_y into yaw, or yaw into rotation_y."""
    return _wrapped(-angles - np.pi / 2)


def _wrapped(angles: Floats) -> Floats:
    return (angles + np.pi) % (2 * np.pi) - np.pi
