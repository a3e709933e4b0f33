"""Join components that follow one object, where association cannot choose between them.

Either each lives on a detector of its own, so that they never compete, or they are so alike that
they share every detection evenly.
"""

import numpy as np

from ntype_phd_ros.core.fused import components as column
from ntype_phd_ros.core.fused.components import Components
from ntype_phd_ros.core.fused.rows import row_sums
from ntype_phd_ros.core.pairs import near_pairs

_MIN_PRESENCE = 0.1
# Squared Mahalanobis distances in position and velocity.
_NEAR, _ALIKE = 6.0, 2.0
_JUST_SEEN = 0.15  # seconds, so that detectors need not report together
# Two things that one detector reports in the same scans are two objects.
_MAX_SHARED_HIT_RATE = 0.4
_MAX_SHARED_PRESENCE = 1.9


def join_duplicates(components: Components) -> bool:
    """Give each duplicate's hits to its older twin, and set its weights to 0. True if any was."""
    presence = row_sums(components.weights)
    rows = (presence > _MIN_PRESENCE).nonzero()[0]
    variances = components.covariances.diagonal(0, 1, 2)
    positions = components.means.take(rows, 0)[:, :2]
    radii = np.sqrt(2 * _NEAR * variances[:, 0][rows])
    one, other = near_pairs(positions, radii, positions)
    # Within the narrower one's radius too: a component that has long coasted is near to many.
    close = (one != other) & (radii[one] <= radii[other])
    if not np.count_nonzero(close):
        return False
    one, other = rows[one[close]], rows[other[close]]
    hits, trials = components.counts[:, 0], components.counts[:, 1]
    rates, unseen = hits / np.maximum(trials, 1.0), components.scalars[:, column.UNSEEN]
    squares = (components.means[one] - components.means[other]) ** 2
    never_compete = (
        (row_sums(squares / (variances[one] + variances[other])) < _NEAR)
        & (np.maximum(unseen[one], unseen[other]) < _JUST_SEEN)
        & (row_sums(np.minimum(rates[one], rates[other])) < _MAX_SHARED_HIT_RATE)
    )
    share_evenly = (row_sums(squares / variances[one]) < _ALIKE) & (
        (unseen[one] * unseen[other] > 0) | (presence[one] + presence[other] < _MAX_SHARED_PRESENCE)
    )
    same = never_compete | share_evenly
    # Components are in order of birth; one that was published keeps its place.
    rank = (np.arange(len(presence)) + len(presence) * (components.ids == 0)).tolist()
    for pair in zip(one[same].tolist(), other[same].tolist(), strict=True):
        kept, dropped = sorted(pair, key=rank.__getitem__)
        if presence[kept] > 0 and presence[dropped] > 0:
            weights = components.weights[kept] + components.weights[dropped]
            presence[kept], presence[dropped] = max(presence[kept], presence[dropped]), 0.0
            components.weights[kept] = weights * (presence[kept] / weights.sum())
            components.weights[dropped] = 0.0
            hits[kept] = np.maximum(rates[kept], rates[dropped]) * trials[kept]
    return bool(same.any())
