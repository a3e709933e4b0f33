"""The errors of one camera that last, learned as it runs from the objects that it sees.

They are a small turn w and shift t of the camera, and its detector's margin b at each edge. What
they add to an edge's overhang is linear in them, so they come from least squares with a prior:

    n . (w x offset + t) + b * the body's width across that edge

What is then left of the overhangs shows how noisy each edge really is, and how often it is hidden.
"""

from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.rows import Table

# Of the turn in radians, of the shift in metres, and of the margins.
_PRIOR_SIGMAS = np.repeat([0.01, 0.05, 0.03], [3, 3, 4])
_BOX_SHARE = 0.2  # of an independent one: an object's boxes are wrong in much the same way
_LEAST_FREE = 0.3
_MEMORY_BOXES, _PRIOR_BOXES = 300.0, 30.0
_NOISE_MARGIN = 1.3  # The boxes that fit worst are not assigned, so the others look too good.
_LEAST_NOISE, _MOST_NOISE = 0.3, 9.0  # factors on the variance
_HIDDEN = np.array([0.01, 0.005, 0.01, 0.1])  # how often each edge is, by what is not tracked
_MOST_HIDDEN = 0.8


@dataclass
class Residuals(Table):
    """What is left of the edges [k, 4] of some boxes, once their bodies have been placed."""

    overhangs: Floats
    variances: Floats
    weights: Floats  # how much each has counted, from 0 to 1
    free: Floats  # the share that the placing could not take up
    hidden: Floats  # the probability that it was hidden, if it was not cut
    exposed: Floats  # and that no other object covered it, nor the image's edge
    effects: Floats  # [k, 4, 10] the overhang for a unit of each error, in the tracking frame


class LastingError:
    def __init__(self) -> None:
        self._errors = np.zeros(10)  # w and t in the camera's own axes, and b
        self._A, self._b = np.zeros((10, 10)), np.zeros(10)  # the normal equations A errors = b
        # For each edge: the squared residuals and their freedom, and how often it was hidden and
        # could have been.
        self._sums = np.zeros((4, 4))

    def errors(self, rotation: Floats) -> Floats:
        """Return w and t in the tracking frame, and b."""
        return _turned(rotation) @ self._errors

    @property
    def noise_factors(self) -> Floats:
        factors = (self._sums[0] + _PRIOR_BOXES) / (self._sums[1] + _PRIOR_BOXES)
        return (_NOISE_MARGIN * factors).clip(_LEAST_NOISE, _MOST_NOISE)

    @property
    def hidden(self) -> Floats:
        shares = (self._sums[2] + _HIDDEN * _PRIOR_BOXES) / (self._sums[3] + _PRIOR_BOXES)
        return shares.clip(_HIDDEN / 3, _MOST_HIDDEN)

    def learn(self, left: Residuals, rotation: Floats) -> None:
        kept, y = 1 / (1 + len(left) / _MEMORY_BOXES), left.overhangs
        H, counted = left.effects.reshape(-1, 10) @ _turned(rotation), left.weights * left.free
        weighted = H.T * (_BOX_SHARE * counted / left.variances).ravel()
        whole = H @ self._errors + (y / np.maximum(left.free, _LEAST_FREE)).ravel()
        self._A, self._b = kept * (self._A + weighted @ H), kept * (self._b + weighted @ whole)
        self._errors = np.linalg.solve(self._A + np.diag(_PRIOR_SIGMAS**-2.0), self._b)
        squares = left.weights * y * y / left.variances * self.noise_factors
        sums = squares, counted, left.hidden * left.exposed, left.exposed
        self._sums = kept * (self._sums + np.sum(sums, axis=1))


def _turned(rotation: Floats) -> Floats:
    matrix = np.eye(10)
    matrix[:3, :3] = matrix[3:6, 3:6] = rotation
    return matrix
