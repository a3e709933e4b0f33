"""Undo a lens's distortion. Points [..., 2] are pixels less the centre, over the focal lengths."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats

COEFFICIENTS = 8
_ROUNDS = 12
_LEAST_SCALE = 0.2  # a polynomial may fold over beyond where it was fitted
_WIDEST = 1.4  # radians from the axis; a slope has no end at a right angle


def undistorted(points: Floats, coefficients: Floats) -> Floats:
    """Return x / z and y / z under the `plumb_bob` or `rational_polynomial` model."""
    k1, k2, p1, p2, k3, k4, k5, k6 = np.pad(coefficients, (0, COEFFICIENTS - len(coefficients)))
    slopes = points
    for _ in range(_ROUNDS):  # point = scale * slope + shift, solved by repeated substitution
        x, y = slopes[..., 0], slopes[..., 1]
        r2 = x * x + y * y
        scale = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
        shift = 2 * p1 * x * y + p2 * (r2 + 2 * x * x), p1 * (r2 + 2 * y * y) + 2 * p2 * x * y
        slopes = (points - np.stack(shift, axis=-1)) / np.maximum(scale, _LEAST_SCALE)[..., None]
        slopes = slopes.clip(-np.tan(_WIDEST), np.tan(_WIDEST))
    return slopes


def unfolded(points: Floats, coefficients: Floats) -> Floats:
    """The same under the `equidistant` model, where the radius is a polynomial in the angle."""
    k1, k2, k3, k4 = np.pad(coefficients, (0, 4))[:4]
    radii = np.maximum(np.linalg.norm(points, axis=-1, keepdims=True), 1e-12)
    angles = np.minimum(radii, _WIDEST)
    for _ in range(_ROUNDS):
        a2 = angles * angles
        scale = 1 + a2 * (k1 + a2 * (k2 + a2 * (k3 + a2 * k4)))
        angles = np.minimum(radii / np.maximum(scale, _LEAST_SCALE), _WIDEST)
    return points * np.tan(angles) / radii
