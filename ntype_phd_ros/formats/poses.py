"""A table's poses at times between its rows."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.formats.csv.tables import PoseTable

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation


def poses_at(poses: PoseTable, times_ns: Ints) -> tuple[Rotation, Floats]:
    """Return rotations [n] and translations [n, 3]. Beyond its ends, the table's end holds."""
    from scipy.spatial.transform import Rotation

    known = poses.times_ns
    after = np.searchsorted(known, times_ns).clip(max=len(known) - 1)
    before = (after - 1).clip(min=0)
    spans = (known[after] - known[before]).clip(min=1)
    shares = ((times_ns - known[before]) / spans).clip(0, 1)[:, None]
    earlier, later = (Rotation.from_quat(poses.rotations[rows]) for rows in (before, after))
    turns = Rotation.from_rotvec(shares * (earlier.inv() * later).as_rotvec())
    moves = shares * (poses.translations[after] - poses.translations[before])
    return earlier * turns, poses.translations[before] + moves
