"""Where the object of a box may stand, and which boxes of other cameras show it there.

Any two rays cross somewhere. A crossing is believed only as far as both boxes have the size of a
body there, no known object stands in that place, and the other cameras that see it report it too.
Each box starts one object at most, and the likeliest objects choose first.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.matrices import applied, outer
from ntype_phd_ros.core.rows import Groups, normalised, row_sums
from ntype_phd_ros.core.sensors.camera.alone.bodies import Bodies
from ntype_phd_ros.core.sensors.camera.alone.contacts import Contacts
from ntype_phd_ros.core.sensors.camera.alone.wedges import BOTTOM, LEFT, RIGHT, TOP, Wedges

# Depths, over that at which the whole body fills the box. A part fills it from much nearer.
_RUNGS = np.exp(0.12 * np.sinh(np.linspace(-3.3, 2.0, 48)))
_GAPS = np.gradient(_RUNGS)
_FARTHEST = 1e4  # metres
_GATE_SIGMAS, _DEPTH_SPREAD = 3.0, 0.22
_USUAL_COVER = 0.3  # of a body whose place is not known yet
_NEXT_TO_NONE = 1e-300


class Crossings(NamedTuple):
    """Pairs of a seed and another camera's box, sorted by the seed and then by the box's scan."""

    seeds: Ints
    boxes: Ints
    scans: Ints
    ratios: Floats  # [pairs, K] how much likelier the box makes an object at each rung


class Seeds:
    """A ladder of K places along the ray of each of m boxes."""

    def __init__(self, wedges: Wedges, bodies: Bodies, noise: Floats) -> None:
        """`bodies` are typical of each box's type, and `noise` [m] is as in `Contacts.of`."""
        self._wedges, self._bodies, self._noise = wedges, bodies, noise
        widths = Contacts.of(bodies, wedges, noise, np.zeros(len(wedges))).widths
        closing = -applied(wedges.normals, wedges.rays)  # of the planes, for each metre of depth
        heights = (widths[:, TOP] + widths[:, BOTTOM]) / 2
        depths = heights / np.maximum(closing[:, TOP] + closing[:, BOTTOM], heights / _FARTHEST)
        self._reach = wedges.rays[:, :2] * depths[:, None]
        bodies.places = wedges.apexes[:, :2] + self._reach
        own, sides = Contacts.of(bodies, wedges, noise, np.zeros(len(wedges))), [LEFT, RIGHT]
        # Across the ray, the box leaves open as much as its sides' noise, or more if one is cut.
        self._across = own.noises[:, sides].mean(axis=1) / 2
        self._across += wedges.is_cut[:, sides].any(axis=1) * (widths[:, LEFT] / 4) ** 2
        across = np.sqrt(2 * math.pi * self._across)[:, None]
        areas = across * np.maximum(np.hypot(*self._reach.T)[:, None] * _GAPS, across / len(_GAPS))
        # [m, K] the box's likelihood, summed over the patch of ground that each rung stands for
        self.masses = areas * self._likelihoods(np.arange(len(wedges)), own, 0.0) + _NEXT_TO_NONE

    def crossed(self, seeds: Ints, boxes: Ints) -> tuple[Ints, Floats]:
        """Return the pairs of a seed and another box that may be one object, and q [those, K]."""
        covered = np.full(len(seeds), _USUAL_COVER)
        bodies, wedges = self._bodies.take(seeds), self._wedges.take(boxes)
        contacts = Contacts.of(bodies, wedges, self._noise[boxes], covered)
        spreads = outer(_DEPTH_SPREAD * self._reach) + self._across[:, None, None] * np.eye(2)
        near = contacts.may_touch(contacts.spreads(spreads[seeds]), _GATE_SIGMAS)
        return near, self._likelihoods(seeds[near], contacts.take(near), 1.0)

    def likeliest(self, seeds: Ints, masses: Floats) -> tuple[Bodies, Floats]:
        """Return bodies at the likeliest rungs, and the mean square error [seeds, 2, 2] of that."""
        best = _RUNGS[(masses / _GAPS).argmax(axis=1)]
        squares = row_sums(normalised(masses) * ((_RUNGS - best[:, None]) ** 2 + _GAPS**2 / 12))
        reach, bodies = self._reach[seeds], self._bodies.take(seeds)
        bodies.places += reach * (best - 1)[:, None]
        across = self._across[seeds, None, None] * np.eye(2)
        return bodies, squares[:, None, None] * outer(reach) + across

    def shared_out(
        self,
        seeds: Ints,
        odds: Floats,
        crossings: Crossings,
        chances_at: Callable[[Ints, Bodies], Floats],
    ) -> Iterator[tuple[int, Ints]]:
        """Yield each new object's seed, and its crossings.

        Args:
            seeds: the boxes that nothing has taken.
            odds: [m] of an object, for a unit of a seed's mass.
            crossings: among those boxes.
            chances_at: gives the factor on some seeds' odds from where their bodies stand.
        """
        is_free = np.zeros(len(odds), bool)
        is_free[seeds] = True
        while len(seeds := is_free.nonzero()[0]):
            (live,) = (is_free[crossings.seeds] & is_free[crossings.boxes]).nonzero()
            masses, of_live = self.masses.copy(), crossings.seeds[live]
            if len(live):
                slots = Groups(of_live * (crossings.scans.max() + 1) + crossings.scans[live])
                by_seed = Groups(of_live[slots.starts])
                masses[by_seed.keys] *= by_seed.product(1 + slots.sum(crossings.ratios[live]))
            bodies, _ = self.likeliest(seeds, masses[seeds])
            totals = row_sums(masses[seeds]) * odds[seeds] * chances_at(seeds, bodies)
            for seed in seeds[np.argsort(-totals, kind="stable")].tolist():
                if not is_free[seed]:
                    continue
                pairs = live[of_live.searchsorted(seed) : of_live.searchsorted(seed, "right")]
                ratios = crossings.ratios[pairs, masses[seed].argmax()]
                if len(pairs := pairs[np.argsort(-ratios)[: np.count_nonzero(ratios > 1)]]) > 1:
                    pairs = pairs[np.unique(crossings.scans[pairs], return_index=True)[1]]
                if not is_free[crossings.boxes[pairs]].all():
                    break  # A likelier object has taken one of its boxes, so weigh the rest anew.
                is_free[seed] = is_free[crossings.boxes[pairs]] = False
                yield seed, pairs

    def _likelihoods(self, seeds: Ints, contacts: Contacts, across: float) -> Floats:
        reach, level = self._reach[seeds], (contacts.normals**2).sum(axis=2)
        blurs = applied(contacts.normals, reach)[..., None] ** 2 * (_GAPS**2 / 6)
        blurs += (across * self._across[seeds, None] * level)[..., None]
        return contacts.likelihoods(reach[..., None] * (_RUNGS - 1), blurs)
