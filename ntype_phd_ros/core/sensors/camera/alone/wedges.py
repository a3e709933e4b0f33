"""An image box as a wedge: four planes through its camera, one for each edge."""

from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.matrices import applied
from ntype_phd_ros.core.rows import Table, row_products
from ntype_phd_ros.core.sensors.camera.alone.lasting_error import LastingError
from ntype_phd_ros.core.sensors.camera.picture import Picture
from ntype_phd_ros.core.sensors.camera.projection import (
    AXIS_OF_EDGE,
    common_areas,
    extents,
    meeting_pairs,
)

LEFT, TOP, RIGHT, BOTTOM = range(4)
_OUTWARD = np.array([-1.0, -1.0, 1.0, 1.0])[:, None]
_NEARLY_CUT = 0.015  # of the image: a detector stops a little short of its edge
_LONE_CLUTTER = 0.1  # the share of `box_clutter_density` for a box that touches no other


@dataclass
class Wedges(Table):
    """m detected boxes, of any cameras."""

    apexes: Floats  # [m, 3] the camera's position
    rays: Floats  # [m, 3] through the box's centre, to a depth of 1
    normals: Floats  # [m, 4, 3]
    is_cut: Mask  # [m, 4]
    clutter: Floats  # [m] a factor on its density
    errors: Floats  # [m, 10] of the camera, as in `lasting_error`
    noise_factors: Floats  # [m, 4]
    hidden: Floats  # [m, 4] how often that camera's edges are hidden by what is not tracked

    @classmethod
    def of(cls, picture: Picture, lasting: LastingError) -> "Wedges":
        edges, rotation = picture.edges, picture.camera.rotation
        normals = _OUTWARD * (rotation.T[AXIS_OF_EDGE] - edges[..., None] * rotation[:, 2])
        normals /= np.linalg.norm(normals, axis=2, keepdims=True)
        rays = (edges[:, :2] + edges[:, 2:]) / 2 @ rotation.T[:2] + rotation[:, 2]
        apexes = np.tile(picture.camera.position, (len(edges), 1))
        learned = lasting.errors(rotation), lasting.noise_factors, lasting.hidden
        repeated = (own[None].repeat(len(edges), 0) for own in learned)
        is_cut = picture.near_border(_NEARLY_CUT)
        return cls(apexes, rays, normals, is_cut, _clutter(edges), *repeated)

    def sizes(self) -> Floats:
        """Return the width and height [k, 2] that the uncut boxes have, if their feet show."""
        is_from_side = np.abs(self.rays[:, 2]) < np.hypot(*self.rays[:, :2].T)
        own = self.where(is_from_side & ~self.is_cut.any(axis=1))
        level, up = own.normals[..., :2], own.normals[..., 2]
        # The body's axis meets the bottom plane at z = 0, and the top one at its height.
        closing = -applied(level, own.rays[:, :2])
        with np.errstate(divide="ignore", invalid="ignore"):
            depths = -up[:, BOTTOM] * own.apexes[:, 2] / closing[:, BOTTOM]
            heights = own.apexes[:, 2] + depths * closing[:, TOP] / up[:, TOP]
            gaps = -applied(own.normals, own.rays) * depths[:, None]
        sizes = np.column_stack([gaps[:, LEFT] + gaps[:, RIGHT], heights])
        return sizes[(depths > 0) & (sizes > 0).all(axis=1) & np.isfinite(sizes).all(axis=1)]


def _clutter(edges: Floats) -> Floats:
    """Most false boxes are a second one of a body or of its part, so they lie on a true one."""
    rows, columns = meeting_pairs(edges, edges)
    rows, columns = rows[rows != columns], columns[rows != columns]
    areas, overlaps = row_products(extents(edges)), np.zeros(len(edges))
    shares = common_areas(edges[rows], edges[columns]) / np.minimum(areas[rows], areas[columns])
    np.maximum.at(overlaps, rows, shares)
    return _LONE_CLUTTER + (1 - _LONE_CLUTTER) * overlaps
