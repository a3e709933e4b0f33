"""Where a camera stands at one instant, and how it maps directions to pixels."""

from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.lens import COEFFICIENTS, undistorted, unfolded

_LEAST, _LARGEST = 1e-3, 1e9


class Camera:
    """A calibrated camera. Its optical frame has x to the right, y down and z ahead.

    Attributes:
        matrix: [3, 3] the intrinsics K of the image that the boxes are in.
        size: [2] that image's width and height in pixels.
        position: [3] of the optical frame, in the tracking frame.
        rotation: [3, 3] whose columns are the optical frame's axes, in the tracking frame.
        distortion: up to 8 coefficients in OpenCV's order, or none for a rectified image.
        is_fisheye: whether those are the four of the equidistant model.
    """

    __slots__ = ("distortion", "is_fisheye", "matrix", "position", "rotation", "size")

    def __init__(
        self,
        matrix: ArrayLike,
        size: ArrayLike,
        position: ArrayLike,
        rotation: ArrayLike,
        *,
        distortion: ArrayLike = (),
        is_fisheye: bool = False,
    ) -> None:
        self.matrix = _numbers("matrix", matrix, (3, 3))
        self.size = _numbers("size", size, (2,))
        self.position = _numbers("position", position, (3,))
        self.rotation = _numbers("rotation", rotation, (3, 3))
        self.distortion = _coefficients(distortion)
        self.is_fisheye = is_fisheye
        if min(*self._focal_lengths, *self.size) < _LEAST:
            raise InputError(
                f"a camera's focal lengths are {self._focal_lengths.tolist()} and its size is "
                f"{self.size.tolist()}, but all must be above 0: is it calibrated?"
            )
        if np.abs(self.rotation.T @ self.rotation - np.eye(3)).max() > 1e-3:
            raise InputError(f"a camera's rotation {self.rotation.tolist()} is not orthonormal")

    @property
    def _focal_lengths(self) -> Floats:
        return self.matrix.diagonal()[:2]

    def _moved(self, position: Floats, rotation: Floats) -> "Camera":
        moved = copy(self)
        moved.position, moved.rotation = position, rotation
        return moved

    def _edges(self, centres: Floats, sides: Floats) -> Floats:
        """Return left, top, right and bottom [n, 4] of boxes in pixels, as x / z and y / z."""
        centres = (centres - self.matrix[:2, 2]) / self._focal_lengths
        halves = sides / 2 / self._focal_lengths
        if not (self.is_fisheye or self.distortion.any()):
            return np.concatenate([centres - halves, centres + halves], axis=1)
        # A bent box touches its object at about the middle of each edge.
        middles = centres[:, None] + halves[:, None] * [(-1, 0), (0, -1), (1, 0), (0, 1)]
        slopes = (unfolded if self.is_fisheye else undistorted)(middles, self.distortion)
        return slopes[:, range(4), (0, 1, 0, 1)]


def _coefficients(distortion: ArrayLike) -> Floats:
    given = _numbers("distortion", distortion, (np.size(distortion),))
    if given[COEFFICIENTS:].any():
        raise InputError(
            f"a camera's distortion has {len(given)} coefficients, but only the first "
            f"{COEFFICIENTS} can be undone, and not OpenCV's thin prism and tilt: detect in the "
            "rectified image and set rectified, or calibrate without those terms"
        )
    return given[:COEFFICIENTS]


def _numbers(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"a camera's {name} must be numbers: {error}") from None
    if numbers.shape != shape or not (np.abs(numbers) <= _LARGEST).all():
        raise InputError(
            f"a camera's {name} is {numbers.tolist()}, but must be {shape} finite numbers"
        )
    return numbers
