"""Where the object of a box may stand, and which boxes of other cameras cross its ray there."""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.matrices import applied, outer
from ntype_phd_ros.core.rows import normalised, row_sums
from ntype_phd_ros.core.sensors.camera.wedges import (
    BOTTOM,
    LEFT,
    RIGHT,
    TOP,
    Bodies,
    Contacts,
    Wedges,
)

# Depths, over that at which the whole body fills the box. A part fills it from much nearer.
_RUNGS = np.exp(0.12 * np.sinh(np.linspace(-3.3, 2.0, 64)))
_GAPS = np.gradient(_RUNGS)
_FARTHEST = 1e4  # metres
_GATE_SIGMAS = 3.0


class Seeds:
    """A ladder of K places along the ray of each of m boxes."""

    def __init__(self, wedges: Wedges, bodies: Bodies, noise: Floats) -> None:
        """`bodies` are typical of each box's type, and `noise` is as in `Contacts.of`."""
        nothing = np.zeros(len(wedges))
        widths = Contacts.of(bodies, wedges, noise, nothing).widths
        closing = -applied(wedges.normals, wedges.rays)  # for each metre of depth
        depths = (widths[:, TOP] + widths[:, BOTTOM]) / 2
        depths /= np.maximum(closing[:, TOP] + closing[:, BOTTOM], depths / _FARTHEST)
        reach = wedges.rays[:, :2] * depths[:, None]
        bodies.places = wedges.apexes[:, :2] + reach
        self.bodies, self.contacts = bodies, Contacts.of(bodies, wedges, noise, nothing)
        self._reach, self.steps = reach, reach[..., None] * (_RUNGS - 1)  # [m, 2, K]
        # Across the ray, the box leaves open as much as its sides' noise, or more if one is cut.
        sides = [LEFT, RIGHT]
        self._across = self.contacts.noises[:, sides].mean(axis=1) / 2
        self._across += wedges.is_cut[:, sides].any(axis=1) * (widths[:, LEFT] / 4) ** 2
        across = np.sqrt(2 * math.pi * self._across)[:, None]
        areas = across * np.maximum(np.hypot(*reach.T)[:, None] * _GAPS, across / len(_GAPS))
        # [m, K] the box's likelihood, summed over the patch of ground that each rung stands for
        self.masses = areas * self.likelihoods(np.arange(len(wedges)), self.contacts, 0.0) + 1e-300

    def may_cross(self, rows: Ints, contacts: Contacts) -> Ints:
        """Return those of the pairs of a seed and another box that are worth weighing."""
        _, spread = self.likeliest(rows, self.masses[rows])
        return contacts.may_touch(contacts.spreads(spread), _GATE_SIGMAS)

    def likelihoods(self, rows: Ints, contacts: Contacts, across: float = 1.0) -> Floats:
        """Return q [pairs, K] of boxes at the rungs of the seeds `rows`."""
        blurs = applied(contacts.normals, self._reach[rows])[..., None] ** 2 * (_GAPS**2 / 6)
        blurs += (across * self._across[rows, None] * (contacts.normals**2).sum(axis=2))[..., None]
        return contacts.likelihoods(self.steps[rows], blurs)

    def likeliest(self, rows: Ints, masses: Floats) -> tuple[Floats, Floats]:
        """Return the step [rows, 2] to the likeliest rung, and the mean square error of that."""
        best = _RUNGS[(masses / _GAPS).argmax(axis=1)]
        squares = row_sums(normalised(masses) * ((_RUNGS - best[:, None]) ** 2 + _GAPS**2 / 12))
        reach, across = self._reach[rows], self._across[rows, None, None] * np.eye(2)
        return reach * (best - 1)[:, None], squares[:, None, None] * outer(reach) + across
