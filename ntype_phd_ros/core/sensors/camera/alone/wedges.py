"""An image box as four planes through its camera, and a body on the ground between them.

Each edge of a box is a plane that touches the body. How far the body reaches out over the plane is
its overhang y, in metres. It is linear in the body's place x, so nothing is linearised:

    y = n . (x - camera) + reach(n)         n is the plane's outward normal

The bottom plane gives the range from the ground, the top one gives it from the height, and the
sides give the bearing. y is noise, unless that part of the body is hidden or beyond the image's
edge. It is then only known to be positive.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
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
_LEAST_ANGLE = 0.002  # radians of noise
# The noise of each edge, in `size_noise` times the height. A head is steadier than limbs are.
_EDGE_NOISE = np.array([1.1, 0.6, 1.1, 0.9])
_HIDDEN_IF_COVERED = np.array([0.1, 0.0, 0.1, 0.6])  # how often, when others cover the body
_MOST_HIDDEN = 0.7  # of the body
_LONE_CLUTTER = 0.1  # the share of `box_clutter_density` for a box that touches no other
_LEAST_SEEN = 0.05
_TIP = 0.4  # the width of a walker's head and feet, as a share of the widest part
_OBLONG = 1.5  # length over width, from which a body is a box with a heading
_DEGREES = 5  # of freedom of Student's t
_PEAK = 8 / (3 * math.pi * math.sqrt(5))  # its density at 0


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
        return cls(
            apexes, rays, normals, picture.near_border(_NEARLY_CUT), _clutter(edges), *repeated
        )

    def sizes(self) -> Floats:
        """Return the width and height [k, 2] of the uncut boxes that reach the ground, if whole."""
        own = self.where(~self.is_cut.any(axis=1))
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


@dataclass
class Bodies(Table):
    """n objects that stand on z = 0: upright and rounded, or oblong like a vehicle."""

    places: Floats  # [n, 2]
    sizes: Floats  # [n, 3] length, width and height
    size_variances: Floats  # [n, 2] of the log of the girth, and of the height
    headings: Floats  # [n, 2] unit vectors
    sureness: Floats  # [n] of the heading, from 0 to 1

    @property
    def is_oblong(self) -> Mask:
        return self.sizes[:, 0] > _OBLONG * self.sizes[:, 1]

    @property
    def known_shape(self) -> Floats:
        """[n] how far its outline is known, from 0 to 1."""
        return np.where(self.is_oblong, self.sureness, 1.0)

    def radii(self, directions: Floats) -> tuple[Floats, Floats]:
        """Return how far each reaches along `directions` [n, k, 2], and the variance of that."""
        length, width = self.sizes[:, :1] / 2, self.sizes[:, 1:2] / 2
        spans = np.hypot(directions[..., 0], directions[..., 1])
        if not (is_oblong := self.is_oblong[:, None]).any():
            return spans * (length + width) / 2, np.zeros((len(self), 1))
        (dx, dy), (cos, sin) = np.moveaxis(directions, -1, 0), self.headings.T[..., None]
        turned = length * np.abs(dx * cos + dy * sin) + width * np.abs(dy * cos - dx * sin)
        anyhow = spans * (length + width) * np.where(is_oblong, 2 / math.pi, 0.5)
        sure = self.sureness[:, None] * is_oblong
        doubt = is_oblong * (1 - sure) * (spans * (length - width) / 3) ** 2
        return sure * turned + (1 - sure) * anyhow, doubt


@dataclass
class Contacts(Table):
    """Pairs of a body and a wedge, edge by edge."""

    overhangs: Floats  # [pairs, 4] y at the body's place
    planes: Floats  # [pairs, 4, 3] their normals
    offsets: Floats  # [pairs, 3] from the camera to the body's centre
    by_size: Floats  # [pairs, 4, 2] dy / d log girth, and dy / d log height
    noises: Floats  # [pairs, 4] the variance of the edge
    variances: Floats  # [pairs, 4] and with that of the body's size
    widths: Floats  # [pairs, 4] the body's extent across each edge
    hidden: Floats  # [pairs, 4] the probability that the edge is not the body's own
    is_cut: Mask  # [pairs, 4]
    clutter: Floats  # [pairs] as in `Wedges`
    covered: Floats  # [pairs] the share of the body that nearer ones cover

    @classmethod
    def of(cls, bodies: Bodies, wedges: Wedges, noise: Floats, covered: Floats) -> "Contacts":
        """All have a row for each pair. `noise` [pairs] is as a share of the body's size."""
        level, heights = wedges.normals[..., :2], bodies.sizes[:, 2:]
        radii, doubt = bodies.radii(level)
        # A body is a disc swept round an ellipsoid, so its reach from its centre is their sum.
        disc = radii * np.where(bodies.is_oblong, 1.0, _TIP)[:, None]
        rise, bulge = wedges.normals[..., 2] * heights / 2, radii - disc
        rounded = np.hypot(rise, bulge) + 1e-12
        offsets = np.column_stack([bodies.places, heights / 2]) - wedges.apexes
        overhangs = np.einsum("pek,pk->pe", wedges.normals, offsets) + disc + rounded
        by_size = np.stack([disc + bulge**2 / rounded, rise + rise**2 / rounded], axis=2)
        widths = 2 * (disc + rounded)
        turn, shift, margins = np.hsplit(wedges.errors, (3, 6))
        overhangs -= applied(wedges.normals, np.cross(turn, offsets) + shift) + margins * widths
        squared_ranges = (offsets**2).sum(axis=1, keepdims=True)
        noises = (noise[:, None] * _EDGE_NOISE * np.maximum(widths, heights)) ** 2
        noises = (noises + _LEAST_ANGLE**2 * squared_ranges) * wedges.noise_factors + doubt
        variances = noises + np.einsum("pes,ps->pe", by_size**2, bodies.size_variances)
        hidden = wedges.hidden + (1 - wedges.hidden) * _HIDDEN_IF_COVERED * covered[:, None]
        geometry = overhangs, wedges.normals, offsets, by_size
        return cls(
            *geometry, noises, variances, widths, hidden, wedges.is_cut, wedges.clutter, covered
        )

    @property
    def normals(self) -> Floats:
        """[pairs, 4, 2] dy / dx"""
        return self.planes[..., :2]

    def about(self, steps: Floats) -> "Contacts":
        """Return them with each plane turned to touch the body when that has moved by `steps`.

        An overhang in metres shrinks with the whole scene, so least squares on the detected planes
        would draw everything towards the camera. On these it does not.
        """
        y = self.overhangs + applied(self.normals, steps)
        rays = self.offsets / ((self.offsets**2).sum(axis=1, keepdims=True) + 1e-9)
        planes = self.planes - y[..., None] * rays[:, None]
        return replace(self, planes=planes, overhangs=y - applied(planes[..., :2], steps))

    def effects(self) -> Floats:
        """Return [pairs, 4, 10] the overhangs for a unit of each of a camera's lasting errors."""
        turns = np.cross(self.offsets[:, None], self.planes)
        return np.concatenate([turns, self.planes, self.widths[..., None] * np.eye(4)], axis=2)

    def spreads(self, covariances: Floats) -> Floats:
        """Return [pairs, 4] the variance of y that comes from that [pairs, 2, 2] of the place."""
        return (self.normals @ covariances * self.normals).sum(axis=2)

    def may_touch(self, spreads: Floats, sigmas: float) -> Ints:
        """Return the pairs in which the body fills the wedge and is mostly within it."""
        slack = sigmas * np.sqrt(self.variances + spreads)
        most = self.widths * np.maximum(self.is_cut, np.arange(4) == BOTTOM) + slack
        return ((self.overhangs > -slack) & (self.overhangs < most)).all(axis=1).nonzero()[0]

    def likelihoods(self, steps: Floats, blurs: Floats) -> Floats:
        """Return q [pairs, K] with the body moved by `steps` [pairs, 2, K], in the box's own size.

        `blurs` [pairs, 4, K or 1] is the variance of y within the patch that a step stands for.
        """
        y = (self.overhangs[..., None] + self.normals @ steps).astype(np.float32)  # for speed
        own, foreign = self._densities(y, self.variances[..., None] + blurs)
        # The box is as large as the body, less what is hidden of it.
        widths, out = self.widths[..., None].astype(y.dtype), np.maximum(y, 0)
        seen = np.maximum(widths[:, :2] - out[:, :2] - out[:, 2:], _LEAST_SEEN * widths[:, :2])
        own += foreign
        own *= np.where(self.is_cut[..., None], 1, seen[:, AXIS_OF_EDGE])
        return row_products(own.astype(float)) / self.clutter[:, None]

    def weights(self, y: Floats, blurs: Floats) -> tuple[Floats, Floats]:
        """Return how much edges with the overhangs y count, and how likely each is to be hidden."""
        variances = self.variances + blurs
        own, foreign = (d[..., 0] for d in self._densities(y[..., None], variances[..., None]))
        robust = np.minimum((_DEGREES + 1) / (_DEGREES + y * y / variances), 1.0)
        is_own = own / (own + foreign + 1e-300)
        return robust * is_own, 1 - is_own

    def _densities(self, y: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """Return those of y [pairs, 4, K] as the body's own edge, and as a hidden or cut one."""
        hidden, is_cut = self.hidden[..., None], self.is_cut[..., None]
        peak = ~is_cut * (1 - hidden) * _PEAK / np.sqrt(variances)
        share = np.where(is_cut, 1.0, hidden / (_MOST_HIDDEN * self.widths[..., None]))
        bell = 1 / (1 + y * y / (_DEGREES * variances).astype(y.dtype))
        bell *= bell * bell
        is_beyond = np.abs((y > 0) - bell / 2)  # a smooth step from 0 to 1
        return bell * peak.astype(y.dtype), is_beyond * share.astype(y.dtype)
