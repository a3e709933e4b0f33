"""What one camera can see of bodies on the ground: within its image, uncovered, and not too far."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.rows import row_products
from ntype_phd_ros.core.sensors.camera.picture import Picture
from ntype_phd_ros.core.sensors.camera.projection import covered_shares, extents, meeting_pairs
from ntype_phd_ros.core.sensors.camera.wedges import Bodies

_NEAREST = 0.1  # metres
_LEVELS = np.array([0.0, 0.5, 1.0])[:, None, None]  # feet, waist and head, over the height
_BEARINGS = np.tan(np.radians(np.arange(-50, 51, 10)))
_RANGES = 1.4 ** np.arange(2, 16)  # metres
_PRIOR_HITS, _MEMORY_HITS = 10.0, 300.0


class Silhouettes:
    """Roughly the image boxes of n bodies."""

    def __init__(self, picture: Picture, bodies: Bodies) -> None:
        rotation, position, self._picture = (
            picture.camera.rotation,
            picture.camera.position,
            picture,
        )
        offsets = bodies.places - position[:2]
        feet = offsets @ rotation[:2] - position[2] * rotation[2]
        seen = feet + _LEVELS * bodies.sizes[:, 2:] * rotation[2]  # [3, n, 3] in the optical frame
        slopes = seen[..., :2] / np.maximum(seen[..., 2:], _NEAREST)
        self._depths, self.ranges = seen[1, :, 2], np.hypot(offsets[:, 0], offsets[:, 1])
        radii, _ = bodies.radii(np.broadcast_to(rotation[:2, :2].T, (len(bodies), 2, 2)))
        halves = radii / np.maximum(self._depths, _NEAREST)[:, None]
        low = np.minimum(slopes.min(axis=0), slopes[1] - halves)
        self._whole = np.hstack([low, np.maximum(slopes.max(axis=0), slopes[1] + halves)])
        self.edges = picture.cut(self._whole) * (self._depths > _NEAREST)[:, None]
        self.in_image = row_products(extents(self.edges) / (extents(self._whole) + 1e-12))
        bearings = _BEARINGS.searchsorted(slopes[1, :, 0])
        self.cells = bearings * (len(_RANGES) + 1) + _RANGES.searchsorted(self.ranges)

    def covered_by(self, others: "Silhouettes", is_solid: Mask) -> Floats:
        """Return [n] the share of each that the nearer of the solid `others` cover."""
        return covered_shares(
            self.edges, self.ranges, others.edges[is_solid], others.ranges[is_solid]
        )

    def near_boxes(self, margins: Floats) -> tuple[Ints, Ints]:
        """Return the bodies and the detected boxes that may meet, if each moves by its margin."""
        slack = (margins / np.maximum(self._depths, _NEAREST))[:, None] * (-1.0, -1.0, 1.0, 1.0)
        edges = self._picture.cut(self._whole + slack) * (self._depths + margins > 0)[:, None]
        return meeting_pairs(edges, self._picture.edges)


class Sight:
    """A camera's hits over those that were expected, by bearing and range, learned as it runs.

    So a person behind a wall, or too far off for the detector, does not count as missed.
    """

    def __init__(self) -> None:
        cells = (len(_BEARINGS) + 1) * (len(_RANGES) + 1)
        self._hits, self._expected = np.full((2, cells), _PRIOR_HITS)

    def share(self, cells: Ints) -> Floats:
        return np.minimum(self._hits[cells] / self._expected[cells], 1.0)

    def learn(self, cells: Ints, hits: Floats, expected: Floats) -> None:
        hits, expected = (np.bincount(cells, own, len(self._hits)) for own in (hits, expected))
        kept = 1 / (1 + expected / _MEMORY_HITS)
        self._hits, self._expected = kept * (self._hits + hits), kept * (self._expected + expected)
