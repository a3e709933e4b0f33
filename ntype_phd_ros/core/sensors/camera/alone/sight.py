"""What cameras can see of bodies on the ground: within the image, uncovered, and not too far."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.sensors.camera.alone.bodies import Bodies
from ntype_phd_ros.core.sensors.camera.picture import Picture
from ntype_phd_ros.core.sensors.camera.projection import covered_shares, extents, meeting_pairs

_NEAREST = 0.1  # metres
_LEVELS = np.array([0.0, 0.5, 1.0])[:, None, None, None]  # feet, waist and head, over the height
_OUTWARD = np.array([-1.0, -1.0, 1.0, 1.0])
# The borders of the cells that a camera's view is cut into.
_BEARINGS, _RANGES = np.tan(np.radians(np.arange(-50, 51, 10))), 1.4 ** np.arange(2, 16)
_PRIOR_HITS, _MEMORY_HITS = 10.0, 300.0


class Mosaic:
    """The images of C cameras side by side, so that one search finds the overlaps in all."""

    def __init__(self, pictures: Sequence[Picture]) -> None:
        self.rotations = np.array([picture.camera.rotation for picture in pictures])
        self.positions = np.array([picture.camera.position for picture in pictures])
        self._images = np.array([picture.image for picture in pictures])
        lefts = (extents(self._images)[:, 0] + 1).cumsum() - self._images[:, 2]
        self._shifts = lefts[:, None] * (1.0, 0.0, 1.0, 0.0)
        self.boxes = np.vstack([p.edges + s for p, s in zip(pictures, self._shifts, strict=True)])

    def placed(self, edges: Floats) -> Floats:
        """Cut boxes [n, C, 4] by their images, and move them to where those lie."""
        low, high = self._images[:, [0, 1, 0, 1]], self._images[:, [2, 3, 2, 3]]
        return np.minimum(np.maximum(edges, low), high) + self._shifts


class Silhouettes:
    """Roughly the image boxes of n bodies in each of C cameras. Tables are [n, C]."""

    def __init__(self, mosaic: Mosaic, bodies: Bodies) -> None:
        self._mosaic, rotations = mosaic, mosaic.rotations
        offsets = (
            np.column_stack([bodies.places, np.zeros(len(bodies))])[:, None] - mosaic.positions
        )
        feet = np.einsum("nck,ckj->ncj", offsets, rotations)  # in the optical frames
        seen = feet + _LEVELS * bodies.sizes[:, 2:, None] * rotations[:, 2]
        slopes = seen[..., :2] / np.maximum(seen[..., 2:], _NEAREST)
        self._depths, self._ranges = seen[1, ..., 2:], np.hypot(offsets[..., 0], offsets[..., 1])
        radii, _ = bodies.radii(rotations[:, :2, :2].swapaxes(1, 2).reshape(1, -1, 2))
        halves = radii.reshape(slopes[1].shape) / np.maximum(self._depths, _NEAREST)
        low = np.minimum(slopes.min(axis=0), slopes[1] - halves)
        self._whole = np.dstack([low, np.maximum(slopes.max(axis=0), slopes[1] + halves)])
        self._edges = mosaic.placed(self._whole) * (self._depths > _NEAREST)
        self.in_image = (extents(self._edges) / (extents(self._whole) + 1e-12)).prod(axis=2)
        bearings = _BEARINGS.searchsorted(slopes[1, ..., 0])
        self.cells = bearings * (len(_RANGES) + 1) + _RANGES.searchsorted(self._ranges)

    def covered_by(self, others: "Silhouettes", is_solid: Mask) -> Floats:
        """Return the share of each that the nearer of the solid `others` cover."""
        own = self._edges.reshape(-1, 4), self._ranges.ravel()
        solid = others._edges[is_solid].reshape(-1, 4), others._ranges[is_solid].ravel()
        return covered_shares(*own, *solid).reshape(self._ranges.shape)

    def near_boxes(self, margins: Floats) -> tuple[Ints, Ints]:
        """Return the bodies and the mosaic's boxes that may meet, if each moves by its margin."""
        margins = margins[:, None, None]
        grown = self._whole + _OUTWARD * margins / np.maximum(self._depths, _NEAREST)
        edges = self._mosaic.placed(grown) * (self._depths + margins > 0)
        rows, columns = meeting_pairs(edges.reshape(-1, 4), self._mosaic.boxes)
        return rows // edges.shape[1], columns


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
        more = np.array([np.bincount(cells, own, len(self._hits)) for own in (hits, expected)])
        kept = 1 / (1 + more[1] / _MEMORY_HITS)
        self._hits, self._expected = kept * (more + np.array([self._hits, self._expected]))
