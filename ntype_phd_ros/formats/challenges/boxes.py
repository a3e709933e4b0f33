"""What a file of any layout holds, in our axes, and the tables that are made of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.formats.csv.tables import PROBABILITY_PREFIX, DetectionTable, Frames, ObjectTable

_COLUMNS = ("x", "y", "z", "length", "width", "height", "yaw")


@dataclass(frozen=True, eq=False)
class Boxes:
    frames: Ints  # [n] from 0
    ids: Ints  # [n]
    types: list[str]  # [n]
    values: Floats  # [n, 7] centre, size and yaw; NaN for what an image box lacks
    scores: Floats  # [n]

    @property
    def in_image(self) -> bool:
        return bool(np.isnan(self.values[:, 2]).all())

    def select(self, kept: Mask) -> Boxes:
        """Return some rows, in order of frame."""
        rows = np.flatnonzero(kept)[np.argsort(self.frames[kept], kind="stable")]
        types = [self.types[row] for row in rows.tolist()]
        return Boxes(self.frames[rows], self.ids[rows], types, self.values[rows], self.scores[rows])

    def as_detections(self, frames: Frames) -> DetectionTable:
        return DetectionTable(
            frames.times_ns(self.frames),
            self.types,
            positions=self.values[:, :3],
            sizes=self.values[:, 3:6],
            yaws=self.values[:, 6],
            scores=self.scores,
            frames=frames,
        )

    def as_objects(self, frames: Frames, tracked: list[str]) -> ObjectTable:
        """`tracked` are the types that a tracker's results stand for, as our `p_` columns tell."""
        columns = dict(zip((*_COLUMNS, "existence"), [*self.values.T, self.scores], strict=True))
        columns = {k: v for k, v in columns.items() if k in ("x", "y") or not np.isnan(v).all()}
        for name in tracked:
            columns[PROBABILITY_PREFIX + name] = np.array([t == name for t in self.types], float)
        ids = list(map(str, self.ids.tolist()))
        times_ns = frames.times_ns(self.frames)
        return ObjectTable(times_ns, ids, self.types, columns, on_vehicle=not self.in_image)


def image_boxes(corners: Floats, sides: Floats) -> Floats:
    """Return `Boxes.values` from top left corners [n, 2], and widths and heights [n, 2]."""
    values = np.full((len(corners), len(_COLUMNS)), np.nan)
    values[:, :2], values[:, 3:5] = corners + sides / 2, sides
    return values
