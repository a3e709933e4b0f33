"""KITTI's poses, one line for each frame: oxts from its GPS and IMU, or an odometry's matrices."""

from pathlib import Path

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.formats.challenges.kitti_calibration import (
    TO_CAMERA,
    find_calibration,
    is_rotation,
    read_mounting,
)
from ntype_phd_ros.formats.challenges.layouts import ODOMETRY, OXTS
from ntype_phd_ros.formats.challenges.rows import Rows
from ntype_phd_ros.formats.csv.tables import Frames, PoseTable

_EARTH_RADIUS = 6_378_137.0  # metres
_LIMITS = {"lat": 89.0, "lon": 180.0, "alt": 1e5, "roll": 7.0, "pitch": 7.0, "yaw": 7.0}


def read_poses(rows: Rows, rate: float, calibration: Path | None) -> PoseTable:
    """Return the poses of the camera in whose frame the boxes are, with our axes."""
    from scipy.spatial.transform import Rotation  # It is slow to load, and seldom needed.

    if rows.layout is OXTS:
        mounting = read_mounting(calibration or _calibration_of(rows.path))
        place, angles = _checked_oxts(rows)
        imu = Rotation.from_euler("xyz", angles).as_matrix()  # Rz(yaw) Ry(pitch) Rx(roll)
        rotations = imu @ mounting[:3, :3]
        translations = _east_north_up(place) + imu @ mounting[:3, 3]
    else:
        matrices = _checked_matrices(rows)
        rotations = TO_CAMERA.T @ matrices[:, :, :3] @ TO_CAMERA
        translations = matrices[:, :, 3] @ TO_CAMERA
    times_ns = Frames(rate).times_ns(np.arange(len(rows)))
    return PoseTable(times_ns, translations, Rotation.from_matrix(rotations).as_quat())


def _calibration_of(oxts: Path) -> Path:
    if found := find_calibration(oxts):
        return found
    raise InputError(
        f"{oxts} holds the IMU's poses, and the camera's need the drive's calibration: put it at "
        f"../calib/{oxts.name}, as in KITTI's download, or beside the poses as calib.txt"
    )


def _checked_oxts(rows: Rows) -> tuple[Floats, Floats]:
    values = rows.numbers(*_LIMITS)
    for (name, limit), column in zip(_LIMITS.items(), values.T, strict=True):
        rows.require(np.abs(column) <= limit, name, f"must be a number within {limit:g} of 0")
    return values[:, :3], values[:, 3:]


def _checked_matrices(rows: Rows) -> Floats:
    values = rows.numbers(*ODOMETRY.columns)
    for name, column in zip(ODOMETRY.columns, values.T, strict=True):
        problem = f"must be a number within {MAX_COORDINATE:g} of 0"
        rows.require(np.abs(column) <= MAX_COORDINATE, name, problem)
    matrices = values.reshape(-1, 3, 4)
    rows.require(is_rotation(matrices[:, :, :3]), "r11", "starts a matrix that is no rotation")
    return matrices


def _east_north_up(place: Floats) -> Floats:
    """Return metres from the first place, by a Mercator projection that is true to scale there."""
    latitude, longitude = np.radians(place[:, 0]), np.unwrap(np.radians(place[:, 1]))
    scale = _EARTH_RADIUS * np.cos(latitude[0])
    north = scale * np.log(np.tan(np.pi / 4 + latitude / 2))
    metres = np.column_stack([scale * longitude, north, place[:, 2]])
    return metres - metres[0]
