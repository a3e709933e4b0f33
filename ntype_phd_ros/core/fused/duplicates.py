"""Join components that follow one object, each through a detector of its own.

Association cannot end such a pair, because the two never compete for a detection.
"""

import numpy as np

from ntype_phd_ros.core.fused import components as column
from ntype_phd_ros.core.fused.components import Components
from ntype_phd_ros.core.pairs import near_pairs

_MIN_PRESENCE = 0.3
_RECENT = 0.15  # seconds: detectors that do not report together both count as just seen
_MAX_SQUARED_DISTANCE = 6.0
# Two objects seen by the same detector in the same scans are two objects.
_MAX_SHARED_HIT_RATE = 0.4


def join_duplicates(components: Components) -> None:
    """Give each duplicate's hits to its older twin, and set its weights to 0."""
    presence = components.weights.sum(1)
    rows = (
        (presence > _MIN_PRESENCE) & (components.scalars[:, column.UNSEEN] < _RECENT)
    ).nonzero()[0]
    if len(rows) < 2:
        return
    positions = components.means.take(rows, axis=0)[:, :2]
    variances = components.covariances.reshape(-1, 16)[:, 0][rows]
    radii = np.sqrt(2 * _MAX_SQUARED_DISTANCE * variances)
    one, other = near_pairs(positions, radii, positions)
    if len(one) == len(rows):  # each is near itself alone
        return
    distinct = one != other
    one, other = rows[one[distinct]], rows[other[distinct]]
    hits, trials = components.counts[:, 0], components.counts[:, 1]
    rates = hits / np.maximum(trials, 1.0)
    offsets = components.means[one] - components.means[other]
    spreads = np.diagonal(components.covariances[one] + components.covariances[other], 0, 1, 2)
    same = ((offsets * offsets / spreads).sum(1) < _MAX_SQUARED_DISTANCE) & (
        np.minimum(rates[one], rates[other]).sum(1) < _MAX_SHARED_HIT_RATE
    )
    for pair in zip(one[same].tolist(), other[same].tolist(), strict=True):
        # Components are in order of birth; one that was published keeps its place.
        kept, dropped = sorted(pair, key=lambda row: (components.ids[row] == 0, row))
        if presence[kept] > 0 and presence[dropped] > 0:
            weights = components.weights[kept] + components.weights[dropped]
            presence[kept], presence[dropped] = max(presence[kept], presence[dropped]), 0.0
            components.weights[kept] = weights * (presence[kept] / weights.sum())
            components.weights[dropped] = 0.0
            hits[kept] = np.maximum(rates[kept], rates[dropped]) * trials[kept]
