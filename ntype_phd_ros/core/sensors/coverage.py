"""Where a sensor sees, and how reliably, learned as it runs.

This matters only beside another sensor for the same objects. Without it, a car that one of eight
lidars along a road can see would count as missed by seven.
"""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.rows import row_maxima

_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_DIRECTIONS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
_PRIOR_HITS, _MEMORY_HITS = 5.0, 300.0


class Coverage:
    """The convex polygon round all that a sensor has reported, in its own frame."""

    def __init__(self, reach: Floats | None = None) -> None:
        self._reach = np.full(len(_ANGLES), -np.inf) if reach is None else reach  # by direction

    def including(self, points: Floats) -> "Coverage":
        furthest = points.dot(_DIRECTIONS).max(axis=0, initial=-np.inf)
        return Coverage(np.maximum(self._reach, furthest))

    def corners(self) -> Floats:
        """Return the polygon [k, 2], which is empty until something has been reported."""
        if not np.isfinite(self._reach).all():
            return np.empty((0, 2))
        # Each corner c is where two neighbouring sides meet: direction . c = reach for both.
        sides = np.stack([_DIRECTIONS.T, np.roll(_DIRECTIONS.T, 1, axis=0)], axis=1)
        reaches = np.column_stack([self._reach, np.roll(self._reach, 1)])
        return np.linalg.solve(sides, reaches[..., None])[..., 0]

    def distances(self, points: Floats) -> Floats:
        """Return about how far outside each point [n, 2] lies. Inside, that is negative."""
        return row_maxima(points.dot(_DIRECTIONS) - self._reach)


class Reliability:
    """Each detector's hits on confirmed objects in its coverage, over those that were expected."""

    def __init__(self, detectors: int) -> None:
        self._hits, self._expected = np.full((2, detectors), _PRIOR_HITS)

    def of(self, detectors: Ints) -> Floats:
        return np.minimum(self._hits[detectors] / self._expected[detectors], 1.0)

    def learn(self, detectors: Ints, hits: Floats, expected: Floats) -> None:
        kept = 1 / (1 + expected / _MEMORY_HITS)
        self._hits[detectors] = kept * (self._hits[detectors] + hits)
        self._expected[detectors] = kept * (self._expected[detectors] + expected)


def in_own_frame(points: Floats, pose: Floats) -> Floats:
    """Return points [n, 2] as seen from a pose of x, y and yaw, unless that is NaN."""
    if np.isnan(pose[0]):
        return points
    cos, sin = np.cos(pose[2]), np.sin(pose[2])
    return (points - pose[:2]).dot([[cos, -sin], [sin, cos]])
