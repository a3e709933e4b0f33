"""The outline of an object on the ground, as far as a box round it needs."""

import math
from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.rows import Table

_OBLONG = 1.5  # length over width, from which a body is a box with a heading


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
