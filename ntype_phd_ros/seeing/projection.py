"""Points and lines of the tracking frame in a camera's image, through its lens."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.lens import COEFFICIENTS, undistorted, unfolded

_NEAREST = 0.1  # metres ahead of the camera
_MARGIN = 1.05  # of the view
_BENDS = np.linspace(0, 1, 9)[:, None]  # where a line may bend, as shares of its length
_IMAGE_CORNERS = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])


def pixels_of(points: Floats, camera: Camera) -> Floats:
    """Return [n, 2] for points [n, 3], with NaN for those behind the camera or far out of view."""
    return _through_lens((points - camera.position) @ camera.rotation, camera, _widest(camera))


def lines_in_image(lines: Floats, camera: Camera) -> Floats:
    """Return pixels [n, k, 2] along the part in view of lines [n, 2, 3], and else NaN."""
    seen, widest = (lines - camera.position) @ camera.rotation, _widest(camera)
    # A line is cut to where all of these are positive: ahead of the camera and within its view.
    x, y, z = np.moveaxis(seen, -1, 0)
    room = np.stack([z - _NEAREST, *(widest * z + side for side in (x, -x, y, -y))], axis=-1)
    start, end = room[:, 0], room[:, 1]
    crossings = start / np.where(start == end, 1.0, start - end)
    first = np.where(start < 0, crossings, 0.0).max(axis=1)
    last = np.where(end < 0, crossings, 1.0).min(axis=1)
    is_seen = (first <= last) & ~((start < 0) & (end < 0)).any(axis=1)
    bends = _BENDS if camera.is_fisheye or camera.distortion.any() else _BENDS[[0, -1]]
    shares = first[:, None, None] + (last - first)[:, None, None] * bends
    points = seen[:, :1] + shares * (seen[:, 1:] - seen[:, :1])
    return np.where(is_seen[:, None, None], _through_lens(points, camera, widest), np.nan)


def _widest(camera: Camera) -> float:
    """Return the slope, from the optical axis, of the image's furthest corner."""
    corners = (_IMAGE_CORNERS * camera.size - camera.matrix[:2, 2]) / camera.matrix.diagonal()[:2]
    if camera.is_fisheye or camera.distortion.any():
        corners = (unfolded if camera.is_fisheye else undistorted)(corners, camera.distortion)
    return _MARGIN * float(np.linalg.norm(corners, axis=1).max())


def _through_lens(seen: Floats, camera: Camera, widest: float) -> Floats:
    """Take points [..., 3] in the optical frame to pixels, by OpenCV's models."""
    slopes = seen[..., :2] / np.where(seen[..., 2:] > _NEAREST / 2, seen[..., 2:], np.nan)
    x, y = np.moveaxis(slopes, -1, 0)
    r2 = x * x + y * y
    if camera.is_fisheye:
        radii = np.sqrt(r2).clip(min=1e-12)
        angles = np.arctan(radii)
        scale = np.polyval([*camera.distortion[:4][::-1], 1], angles**2) * angles / radii
        slopes = slopes * scale[..., None]
    elif camera.distortion.any():
        k1, k2, p1, p2, k3, k4, k5, k6 = np.pad(camera.distortion, (0, COEFFICIENTS))[:COEFFICIENTS]

        def scale_at(r2: Floats) -> Floats:
            return np.polyval([k3, k2, k1, 1], r2) / np.polyval([k6, k5, k4, 1], r2)

        shift = 2 * p1 * x * y + p2 * (r2 + 2 * x * x), p1 * (r2 + 2 * y * y) + 2 * p2 * x * y
        slopes = slopes * scale_at(r2)[..., None] + np.stack(shift, axis=-1)
        # Beyond where it was fitted, the polynomial may fold back into the image.
        tried = np.linspace(0, widest, 100)
        folds = np.diff(tried * scale_at(tried**2), append=-np.inf) <= 0
        slopes[r2 > tried[folds.argmax()] ** 2] = np.nan
    return slopes @ camera.matrix[:2, :2].T + camera.matrix[:2, 2]
