"""How far a camera is turned from where its transform says, found from the objects that it sees.

Each confirmed object votes with each box of about its own height, for the turn that aligns them.
Wrong pairs scatter, and right ones agree. So it needs no association, which a turn would break.
"""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.sensors.camera.projection import extents

_WIDEST, _BIN = math.radians(6.0), math.radians(0.25)
_BINS = 2 * round(_WIDEST / _BIN) + 1
_ANGLES = np.linspace(-_WIDEST, _WIDEST, _BINS)
_MEMORY = 300.0  # votes
_LEAST_VOTES, _SURE_VOTES = 3.0, 60.0  # that agree
_MOST_PAIRS = 50_000  # In a crowd, some of the objects are enough to vote.
_SIGMAS = 4.0  # by which a peak must stand out
_SAME_HEIGHT = 0.25  # in its log
_UNNOTICED = math.radians(0.4)  # as much may be the detectors' own bias


class Mounting:
    def __init__(self) -> None:
        self._votes = np.zeros((2, _BINS))
        self.error = np.zeros(2)  # radians by which boxes appear to the right, and lower

    @property
    def sure_error(self) -> Floats:
        """The same, or zeros while only a few boxes bear it out."""
        return self.error * (self._votes.max(axis=1).min() >= _SURE_VOTES)

    def corrected(self, rotation: Floats) -> Floats:
        """Return the optical frame's axes as they really are."""
        if not self.error.any():
            return rotation
        (c, d), (s, t) = np.cos(self.error), np.sin(self.error)
        pan, tilt = [[c, 0, -s], [0, 1, 0], [s, 0, c]], [[1, 0, 0], [0, d, -t], [0, t, d]]
        return rotation @ pan @ tilt

    def learn(self, expected: Floats, detected: Floats) -> None:
        """Take whole image boxes, [n, 4] as projected under the present `error`, and [m, 4]."""
        expected = expected[:: 1 + len(expected) * len(detected) // _MOST_PAIRS]
        ratios = extents(detected)[:, 1] / extents(expected)[:, 1:]
        turns = _bearings(detected) - _bearings(expected)[:, None] + self.error  # [n, m, 2]
        turns = turns[(np.abs(np.log(ratios)) < _SAME_HEIGHT) & (np.abs(turns) < _WIDEST).all(2)]
        if not len(turns):
            return
        self._votes *= math.exp(-len(turns) / _MEMORY)
        self._votes += np.exp(-(((turns[..., None] - _ANGLES) / _BIN) ** 2) / 2).sum(axis=0)
        peaks = self._votes.max(axis=1, keepdims=True)
        chance = self._votes.mean(axis=1, keepdims=True)  # what wrong pairs give to any turn
        if peaks.min() >= _LEAST_VOTES and (peaks > chance + _SIGMAS * np.sqrt(chance)).all():
            weights = (self._votes / peaks) ** 8  # the top of the peak, between two bins
            error = weights @ _ANGLES / weights.sum(axis=1)
            self.error = error * (np.abs(error) > _UNNOTICED)


def _bearings(edges: Floats) -> Floats:
    angles = np.arctan(edges)
    return (angles[:, :2] + angles[:, 2:]) / 2
