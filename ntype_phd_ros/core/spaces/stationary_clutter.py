"""A sign that a detector takes for a person gives the same weak box in every frame.

Lasting does not tell it from an object, but its scores do: they never come near those of the run's
own objects of that type. How far its best falls short is a cue of equation 10. A real object may be
faint too, so there is no shortfall for one that has moved, that a nearer box covers, or that is as
small as perspective makes its type at that place.
"""

import math

import numpy as np

from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints, Mask, padded
from ntype_phd_ros.core.output.cues import Scored
from ntype_phd_ros.core.spaces.image import CENTRE, ImageSpace, ImageStates, squared_units

_BEST, _FIRST_BOX = 0, slice(1, 5)

_MARGIN = 0.5  # of log L, below the usual, that is no shortfall yet
_MOVED = np.array([0.5, 0.5, np.inf, 0.4])  # in widths, in heights, and in the logs of those
_COVERED = 0.25  # of its area
_FAR, _PERSPECTIVE_ERROR = 0.7, 0.25  # shares of the usual height, and of that expected there
_LEAST_DEPTH = 0.1  # in heights; feet that spread less than this show no perspective
_SAMPLE_TIME, _MEMORY = 0.25, 30.0  # seconds


class StationaryClutter:
    # An object's past is its best mean log L, and its box's four axes when it was first weak.
    no_past = np.array([-np.inf, *[np.nan] * 4])

    def __init__(self, space: ImageSpace) -> None:
        self._space, self._next_sample = space, -math.inf
        # For each type, sums of 1, log L, foot, height, foot² and foot * height, and the least
        # log L that is no shortfall.
        self._sums, self._bars = np.zeros((0, 6)), np.zeros(0)

    def widen(self, types: int) -> None:
        self._sums, self._bars = padded(self._sums, types), padded(self._bars, types, fill=-np.inf)

    def shortfalls(self, scored: Scored, states: ImageStates, past: Floats) -> tuple[Ints, Floats]:
        bests = past[:, _BEST]
        bests[scored.rows] = best = np.maximum(bests[scored.rows], scored.scores)
        shortfalls = self._bars[scored.kinds] - best
        (weak,) = (shortfalls > 0).nonzero()
        if not len(weak):
            return NO_ROWS, np.empty(0)
        rows = scored.rows[weak]
        boxes, first = self._boxes(states, rows), past[rows, _FIRST_BOX]
        past[rows, _FIRST_BOX] = first = np.where(np.isnan(first), boxes, first)
        has_moved = ((boxes - first) ** 2 > _MOVED**2 * squared_units(boxes)).any(axis=1)
        bests[rows[has_moved]] = np.inf
        is_suspect = ~has_moved & (states.covered[rows] < _COVERED)
        if is_suspect.any():
            is_suspect &= ~self._is_far(boxes, scored.kinds[weak])
        return rows[is_suspect], shortfalls[weak[is_suspect]]

    def learn(self, published: Scored, states: ImageStates, time: float) -> None:
        """Each weighs by L, so that the sure ones decide. The sums fade only as others come."""
        if time < self._next_sample or not len(published):
            return
        self._next_sample, kinds, scores = time + _SAMPLE_TIME, published.kinds, published.scores
        feet, heights = _feet_and_heights(self._boxes(states, published.rows))
        terms = np.array([np.ones(len(kinds)), scores, feet, heights, feet**2, feet * heights])
        self._sums[kinds] *= 1 - _SAMPLE_TIME / _MEMORY
        np.add.at(self._sums, kinds, (terms * np.exp(scores)).T)
        self._bars[kinds] = self._sums[kinds, 1] / self._sums[kinds, 0] - _MARGIN

    def _is_far(self, boxes: Floats, kinds: Ints) -> Mask:
        """On level ground, the height of a type's box is linear in the y of its foot."""
        sums = self._sums.take(kinds, 0).T
        foot, height, square, product = sums[2:] / sums[0]
        slope = (product - foot * height) / (square - foot**2 + (_LEAST_DEPTH * height) ** 2)
        feet, heights = _feet_and_heights(boxes)
        expected = height + slope * (feet - foot)
        return (heights < _FAR * height) & (abs(heights - expected) < _PERSPECTIVE_ERROR * expected)

    def _boxes(self, states: ImageStates, rows: Ints) -> Floats:
        """Return [k, 4] the axes' values, in the image as it is now."""
        boxes = states.means[rows, :, 0]
        boxes[CENTRE] += self._space.pan
        return boxes


def _feet_and_heights(boxes: Floats) -> tuple[Floats, Floats]:
    heights = np.exp(boxes[:, 3])
    return boxes[:, 1] + heights / 2, heights
