"""The box around an upright 3D box in an image, and how it changes with the 3D box.

Image boxes are left, top, right and bottom, as slopes: x / z and y / z in the optical frame.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.pairs import overlapping_pairs
from ntype_phd_ros.core.rows import row_products

# What a 3D box may differ in. The first two are across and along the camera's ray.
ACROSS, ALONG, HEIGHT, YAW = range(4)
LOG_SIZES, UNKNOWNS = slice(4, 7), 7

_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))
AXIS_OF_EDGE = np.array([0, 1, 0, 1])
_NEAREST = 0.3  # metres; nearer than this, a corner's projection says nothing


class Projection(NamedTuple):
    edges: Floats  # [n, 4]
    jacobians: Floats  # [n, 4, UNKNOWNS]
    is_ahead: Mask  # [n] wholly in front of the camera
    rays: Floats  # [n, 2] unit vectors on the ground, from the camera


def project(offsets: Floats, sizes: Floats, yaws: Floats, rotation: Floats) -> Projection:
    """`offsets` [n, 3] are the centres less the camera's position."""
    count = len(offsets)
    sides = np.zeros((count, 3, 3))  # rows: the box's length, width and height as vectors
    sides[:, 0, 0] = sides[:, 1, 1] = np.cos(yaws)
    sides[:, 0, 1] = np.sin(yaws)
    sides[:, 1, 0], sides[:, 2, 2] = -sides[:, 0, 1], 1.0
    sides *= sizes[:, :, None]
    seen = (offsets[:, None] + _CORNERS @ sides) @ rotation  # [n, 8, 3] in the optical frame
    depths = np.maximum(seen[..., 2], _NEAREST)
    slopes = seen[..., :2] / depths[..., None]

    # One corner makes each edge.
    rows = np.arange(count)[:, None]
    corners = np.concatenate([slopes.argmin(axis=1), slopes.argmax(axis=1)], axis=1)  # [n, 4]
    edges = slopes[rows, corners, AXIS_OF_EDGE]
    # d(x / z) = (dx - x / z dz) / z, for a step of that corner in the tracking frame
    gradients = rotation.T[AXIS_OF_EDGE] - edges[..., None] * rotation[:, 2]
    gradients /= depths[rows, corners][..., None]  # [n, 4, 3]

    rays = offsets[:, :2] / np.maximum(np.hypot(offsets[:, 0], offsets[:, 1]), 1e-9)[:, None]
    arms = _CORNERS[corners] @ sides  # from the centre
    east, north = gradients[..., 0], gradients[..., 1]
    jacobians = np.empty((count, 4, UNKNOWNS))
    jacobians[..., ACROSS] = north * rays[:, :1] - east * rays[:, 1:]
    jacobians[..., ALONG] = east * rays[:, :1] + north * rays[:, 1:]
    jacobians[..., HEIGHT] = gradients[..., 2]
    jacobians[..., YAW] = north * arms[..., 0] - east * arms[..., 1]
    jacobians[..., LOG_SIZES] = gradients @ sides.swapaxes(1, 2) * _CORNERS[corners]
    return Projection(edges, jacobians, depths.min(axis=1) > _NEAREST, rays)


def extents(edges: Floats) -> Floats:
    """Return the width and height [..., 2] of image boxes."""
    return edges[..., 2:] - edges[..., :2]


def common_areas(one: Floats, other: Floats) -> Floats:
    """Return the area [pairs] that two image boxes share."""
    low = np.maximum(one[:, :2], other[:, :2])
    return row_products(np.maximum(np.minimum(one[:, 2:], other[:, 2:]) - low, 0.0))


def meeting_pairs(one: Floats, other: Floats) -> tuple[Ints, Ints]:
    """Return the rows of the image boxes [n, 4] and [m, 4] that overlap."""
    rows, columns = (row_products(extents(edges)).nonzero()[0] for edges in (one, other))
    one, other = one[rows], other[columns]
    halves, other_halves = extents(one) / 2, extents(other) / 2
    met = overlapping_pairs(one[:, :2] + halves, halves, other[:, :2] + other_halves, other_halves)
    return rows[met[0]], columns[met[1]]


def covered_shares(edges: Floats, ranges: Floats, others: Floats, their_ranges: Floats) -> Floats:
    """Return [n] the share of each image box that the nearer of the `others` cover."""
    rows, columns = meeting_pairs(edges, others)
    is_nearer = their_ranges[columns] < ranges[rows]
    rows, behind = rows[is_nearer], edges[rows[is_nearer]]
    shares = common_areas(behind, others[columns[is_nearer]]) / row_products(extents(behind))
    return -np.expm1(np.bincount(rows, np.log1p(-np.minimum(shares, 1 - 1e-12)), len(edges)))
