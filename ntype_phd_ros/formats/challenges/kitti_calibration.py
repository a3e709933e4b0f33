"""KITTI's calibration file: where the camera is on the vehicle, and what it makes of a 3D box."""

from itertools import product
from pathlib import Path

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.formats.text import read_text

# Takes x ahead, y left and z up to x right, y down and z ahead.
TO_CAMERA = np.array([[0.0, -1.0, 0.0], [0.0, 0.0, -1.0], [1.0, 0.0, 0.0]])
# The file does not give the image's size. KITTI's are 1242 by 375, or within 20 pixels of it.
_LAST_PIXEL = (1241, 374)
_NEAREST = 0.1  # metres: a corner behind the camera is drawn as if it were this far ahead
_UNIT_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))
# The tracking download and the object download name the same matrices differently.
_IMU_TO_CAMERA = (
    (("R_rect", "R0_rect"), 3),
    (("Tr_velo_cam", "Tr_velo_to_cam"), 4),
    (("Tr_imu_velo", "Tr_imu_to_velo"), 4),
)


def find_calibration(*paths: Path | None) -> Path | None:
    """Return calib/0000.txt for oxts/0000.txt, as in the download, or else a calib.txt beside."""
    places = (
        place
        for path in map(Path.absolute, filter(None, paths))
        for place in (path.parent.parent / "calib" / path.name, path.with_name("calib.txt"))
    )
    return next(filter(Path.is_file, places), None)


def read_projection(path: Path) -> Floats:
    """Return P2 [3, 4], which projects into the left colour image, the one that is labelled."""
    return _matrix(path, ("P2",), 4)[:3]


def read_mounting(path: Path) -> Floats:
    """Return the pose [4, 4] of the boxes' frame, with our axes, in the frame of the IMU."""
    rectify, from_lidar, from_imu = (_matrix(path, *entry) for entry in _IMU_TO_CAMERA)
    to_camera = rectify @ from_lidar @ from_imu
    rotation = to_camera[:3, :3]
    if not is_rotation(rotation[None])[0]:
        names = ", ".join(names[0] for names, _ in _IMU_TO_CAMERA)
        raise InputError(f"{path}: {names} must each hold a rotation, but together they do not")
    mounting = np.linalg.inv(to_camera)
    mounting[:3, :3] = mounting[:3, :3] @ TO_CAMERA
    return mounting.astype(float)


def is_rotation(matrices: Floats) -> Mask:
    errors = np.abs(matrices @ matrices.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
    return (errors < 0.01) & (np.linalg.det(matrices) > 0)


def project(
    centres: Floats, sizes: Floats, yaws: Floats, projection: Floats
) -> tuple[Floats, Mask]:
    """Return left, top, right and bottom [n, 4] of boxes in our axes, and which are in view."""
    along, across, up = (_UNIT_CORNERS * sizes[:, None]).transpose(2, 0, 1)  # each [n, 8]
    cos, sin = np.cos(yaws)[:, None], np.sin(yaws)[:, None]
    offsets = np.stack([along * cos - across * sin, along * sin + across * cos, up], axis=2)
    corners = (centres[:, None] + offsets) @ TO_CAMERA.T
    corners[..., 2] = corners[..., 2].clip(min=_NEAREST)
    rays = corners @ projection[:, :3].T + projection[:, 3]  # (u, v, 1) w = P (x, y, z, 1)
    pixels = (rays[..., :2] / rays[..., 2:]).clip(0, _LAST_PIXEL)
    low, high = pixels.min(axis=1), pixels.max(axis=1)
    return np.hstack([low, high]), (centres[:, 0] > 0) & (high > low).all(axis=1)


def _matrix(path: Path, names: tuple[str, ...], width: int) -> Floats:
    """Return the matrix of three rows that goes by one of the names, filled up to [4, 4]."""
    for number, line in enumerate(read_text(path)[0].split("\n"), start=1):
        name, *cells = line.replace(":", " ").split() or [""]
        if name not in names:
            continue
        matrix = np.eye(4)
        try:
            matrix[:3, :width] = np.array(cells, dtype=float).reshape(3, width)
        except ValueError:
            matrix[:] = np.nan
        if not (np.abs(matrix) <= MAX_COORDINATE).all() or not np.linalg.det(matrix):
            raise InputError(
                f"{path}, line {number}: {name} must be the {3 * width} numbers of a matrix of "
                "full rank"
            )
        return matrix
    raise InputError(f"{path} has no line {names[0]}, which a KITTI calibration file must have")
