"""Rigid poses, and boxes seen from above.

Single poses are plain floats, which is several times faster than NumPy at this size.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Mask

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x, y, z, w


class Pose(NamedTuple):
    """Maps a point to `rotation * point + translation`."""

    translation: Vector
    rotation: Quaternion

    def after(self, first: Pose) -> Pose:
        """Return the pose that applies `first` and then this one."""
        x, y, z = _rotate(self.rotation, first.translation)
        dx, dy, dz = self.translation
        return Pose((x + dx, y + dy, z + dz), _multiply(self.rotation, first.rotation))

    def inverse(self) -> Pose:
        qx, qy, qz, qw = self.rotation
        back = (-qx, -qy, -qz, qw)
        x, y, z = _rotate(back, self.translation)
        return Pose((-x, -y, -z), back)

    def towards(self, other: Pose, share: float) -> Pose:
        """Interpolate: along a line in position, and along the shorter arc in rotation."""
        x, y, z = (
            a + share * (b - a) for a, b in zip(self.translation, other.translation, strict=True)
        )
        pairs = list(zip(self.rotation, other.rotation, strict=True))
        cosine = sum(a * b for a, b in pairs)
        angle = math.acos(min(abs(cosine), 1.0))
        mine, theirs = 1 - share, share
        if angle > 1e-6:
            mine, theirs = (math.sin(part * angle) / math.sin(angle) for part in (mine, theirs))
        theirs = math.copysign(theirs, cosine)
        qx, qy, qz, qw = (mine * a + theirs * b for a, b in pairs)
        return Pose((x, y, z), (qx, qy, qz, qw))

    def matrix(self) -> Floats:
        """Return the rotation as a matrix [3, 3]."""
        return np.array(_rotation_entries(*self.rotation)).reshape(3, 3)


IDENTITY = Pose((0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0))


def _multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def _rotate(rotation: Quaternion, vector: Vector) -> Vector:
    qx, qy, qz, qw = rotation
    x, y, z, _ = _multiply(_multiply(rotation, (*vector, 0.0)), (-qx, -qy, -qz, qw))
    return x, y, z


def _rotation_entries(x: float, y: float, z: float, w: float) -> list[float]:
    """Return a quaternion's rotation matrix, row by row, times its squared length."""
    return [
        *(w * w + x * x - y * y - z * z, 2 * (x * y - z * w), 2 * (x * z + y * w)),
        *(2 * (x * y + z * w), w * w - x * x + y * y - z * z, 2 * (y * z - x * w)),
        *(2 * (x * z - y * w), 2 * (y * z + x * w), w * w - x * x - y * y + z * z),
    ]


def _quadratic_form() -> Floats:
    """Return [16, 9], which takes the products q[i] * q[j] to `_rotation_entries(*q)`."""
    units = np.eye(4)
    form = [
        np.subtract(_rotation_entries(*(a + b)), _rotation_entries(*(a - b))) / 4
        for a in units
        for b in units
    ]
    return np.array(form)


_PRODUCTS_TO_MATRIX = _quadratic_form()
# By the axis that points up: the axes of length, width and height.
_AXES_BY_VERTICAL = np.array([[1, 2, 0], [0, 2, 1], [0, 1, 2]])


def yaw_quaternions(yaws: Floats) -> Floats:
    quaternions = np.zeros((len(yaws), 4))
    quaternions[:, 2], quaternions[:, 3] = np.sin(yaws / 2), np.cos(yaws / 2)
    return quaternions


def level_pose(viewpoint: Vector) -> Pose:
    """Return the pose on the ground at x, y and a heading."""
    x, y, yaw = viewpoint
    return Pose((x, y, 0.0), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))


def _scaled_axes(orientations: Floats) -> tuple[Floats, Mask]:
    """Return rotations [n, 3, 3], times their quaternions' squared length, and which are valid."""
    largest = np.abs(orientations).max(axis=1, initial=0.0)
    valid = (largest > 1e-3) & (largest < 1e3)
    if np.count_nonzero(valid) < len(valid):
        orientations = np.where(valid[:, None], orientations, IDENTITY.rotation)
    products = orientations[:, :, None] * orientations[:, None, :]
    return (products.reshape(-1, 16) @ _PRODUCTS_TO_MATRIX).reshape(-1, 3, 3), valid


def rotations(orientations: Floats) -> Floats:
    """Return quaternions [n, 4] as matrices [n, 3, 3]. An invalid one turns nothing."""
    axes, _ = _scaled_axes(orientations)
    return axes / np.linalg.norm(axes[:, :1], axis=2, keepdims=True)


def upright_boxes(
    orientations: Floats, sizes: Floats, rotation: Floats | None
) -> tuple[Floats, Floats]:
    """Return (length, width, height) [n, 3] and yaw [n] of boxes, turned by `rotation`.

    The height is the size along whichever of a box's axes is nearest to vertical, so a box that is
    aligned with an optical frame comes out right. An invalid quaternion gives a yaw of NaN.
    """
    axes, valid = _scaled_axes(orientations)
    if rotation is not None:
        axes = rotation @ axes
    vertical = np.abs(axes[:, 2]).argmax(axis=1)
    forward = axes[:, :, 0]
    if np.count_nonzero(vertical - 2):
        order, rows = _AXES_BY_VERTICAL[vertical], np.arange(len(axes))
        sizes, forward = sizes[rows[:, None], order], axes[rows, :, order[:, 0]]
    return sizes, np.where(valid, np.arctan2(forward[:, 1], forward[:, 0]), np.nan)


def sensor_axis(pose: Pose) -> float:
    """Return the yaw that `upright_boxes` gives a box that lies along the axes of a sensor."""
    return float(upright_boxes(np.array([IDENTITY.rotation]), np.ones((1, 3)), pose.matrix())[1][0])


def viewpoint(frame: str, pose: Pose, rotation: Floats) -> Vector:
    """Return x, y and the heading of the direction in which a sensor at `pose` looks."""
    # Optical frames look along z with y down, and by convention say so in their name.
    axis = 2 if "optical" in frame.lower() or rotation[2, 1] < -0.7 else 0
    x, y, _ = pose.translation
    return x, y, math.atan2(rotation[1, axis], rotation[0, axis])
