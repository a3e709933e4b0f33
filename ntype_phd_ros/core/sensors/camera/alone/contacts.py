"""How well a body on the ground fits between the four planes of a box.

Each edge of a box is a plane that touches the body. How far the body reaches out over the plane is
its overhang y, in metres. It is linear in the body's place x, so nothing is linearised:

    y = n . (x - camera) + reach(n)         n is the plane's outward normal

The bottom plane gives the range from the ground, the top one gives it from the height, and the
sides give the bearing. y is noise, unless that part of the body is hidden or beyond the image's
edge. It is then only known to be positive.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.matrices import applied
from ntype_phd_ros.core.rows import Table, row_products
from ntype_phd_ros.core.sensors.camera.alone.bodies import Bodies
from ntype_phd_ros.core.sensors.camera.alone.wedges import BOTTOM, Wedges
from ntype_phd_ros.core.sensors.camera.projection import (
    AXIS_OF_EDGE,
)

_LEAST_ANGLE = 0.002  # radians of noise
# The noise of each edge, in `size_noise` times the height. A head is steadier than limbs are.
_EDGE_NOISE = np.array([1.1, 0.6, 1.1, 0.9])
_HIDDEN_IF_COVERED = np.array([0.1, 0.0, 0.1, 0.6])  # how often, when others cover the body
_MOST_HIDDEN = 0.7  # of the body
_LEAST_SEEN = 0.05  # likewise
_TIP = 0.4  # the width of a walker's head and feet, as a share of the widest part
_FAST: Any = np.float32  # ample for a likelihood, and faster
_DEGREES = 5  # of freedom of Student's t
_PEAK = 8 / (3 * math.pi * math.sqrt(5))  # its density at 0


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
        of_edges = overhangs, wedges.normals, offsets, by_size, noises, variances, widths, hidden
        return cls(*of_edges, wedges.is_cut, wedges.clutter, covered)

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
        y = (self.overhangs[..., None] + self.normals @ steps).astype(_FAST)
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
