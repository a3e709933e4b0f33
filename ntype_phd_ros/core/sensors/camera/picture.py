"""What one camera reported at one instant, and what it should show of some 3D boxes."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.sensors.camera.projection import (
    common_areas,
    covered_shares,
    extents,
    meeting_pairs,
    project,
)

_BORDER = 2.0  # pixels; an edge this near to the image's is cut by it


class Picture:
    """The detected boxes. All image boxes here are as in `projection`."""

    def __init__(self, camera: Camera, centres: Floats, sides: Floats) -> None:
        """`centres` and `sides` [m, 2] are in pixels, or else all from 0 to 1."""
        self.camera, sides = camera, np.where(sides > 0, sides, 0.0)
        if len(centres) and max(centres.max(), sides.max()) <= 1 < camera.size.min():
            centres, sides = centres * camera.size, sides * camera.size
        is_cut = np.hstack([centres - sides / 2, camera.size - centres - sides / 2]) < _BORDER
        boxes = camera._edges(
            np.vstack([camera.size / 2, centres]), np.vstack([camera.size, sides])
        )
        self.image = boxes[0]
        self.edges = self.cut(np.where(is_cut, self.image, boxes[1:]))  # [m, 4]
        self.is_whole = ~is_cut.any(axis=1) & (extents(self.edges) > 0).all(axis=1)

    def near_border(self, share: float) -> Mask:
        """Mark the edges [m, 4] that lie within this share of the image from its own."""
        return np.abs(self.edges - self.image) <= share * np.tile(extents(self.image), 2)

    def cut(self, edges: Floats) -> Floats:
        """Return the part [n, 4] of each box that is within the image."""
        low, high = self.image[:2], self.image[2:]
        return np.minimum(np.maximum(edges.reshape(-1, 2, 2), low), high).reshape(-1, 4)


class Expectation:
    """The image boxes of n boxes on the ground."""

    def __init__(
        self, picture: Picture, rotation: Floats, centres: Floats, sizes: Floats, yaws: Floats
    ) -> None:
        """`rotation` stands in for the camera's own."""
        offsets = centres - picture.camera.position
        whole = project(offsets, sizes, yaws, rotation)
        self._picture, self._ranges = picture, np.hypot(offsets[:, 0], offsets[:, 1])
        self.rays = whole.rays
        self.edges = picture.cut(whole.edges) * whole.is_ahead[:, None]
        is_uncut = self.edges == whole.edges
        self.jacobians = whole.jacobians * is_uncut[..., None]  # A cut edge does not move.
        self._areas = extents(self.edges).prod(axis=1)
        self.is_whole = is_uncut.all(axis=1) & (self._areas > 0)
        self._in_image = self._areas / (extents(whole.edges).prod(axis=1) + 1e-300)

    def overlaps(self, least: float) -> tuple[Ints, Ints, Floats]:
        """Return the objects, the detections and the intersections over union above `least`."""
        detected = self._picture.edges
        rows, columns = meeting_pairs(self.edges, detected)
        common = common_areas(self.edges[rows], detected[columns])
        shares = common / (self._areas[rows] + extents(detected).prod(axis=1)[columns] - common)
        return rows[shares > least], columns[shares > least], shares[shares > least]

    def view(self, is_solid: Mask, covered_misses: float) -> Floats:
        """Return [n] the share of each that is in the image, less what nearer solid ones cover."""
        solid = self.edges[is_solid], self._ranges[is_solid]
        covered = covered_shares(self.edges, self._ranges, *solid)
        return self._in_image * (1 - covered_misses * covered)
