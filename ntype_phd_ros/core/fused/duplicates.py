"""Join objects that follow one thing, where association cannot choose between them.

Either each lives on a detector of its own, so that they never compete, or they are so alike that
they take its detections in turns. Or one follows a part of what the other now sees whole.
"""

import numpy as np

from ntype_phd_ros.core.fused.contracts import Space
from ntype_phd_ros.core.fused.objects import Objects
from ntype_phd_ros.core.rows import row_sums

_MIN_PRESENCE = 0.1
_JUST_SEEN = 0.15  # seconds, so that detectors need not report together
# Two things that one detector reports in the same scans are two objects.
_MAX_SHARED_HIT_RATE = 0.4
_MAX_SHARED_PRESENCE = 1.9


def join_duplicates(objects: Objects, space: Space) -> bool:
    """Give each duplicate's hits to its older twin, and set its presence to 0. True if any was."""
    presence, unseen = objects.presence, objects.unseen
    (rows,) = (presence > _MIN_PRESENCE).nonzero()
    states = objects.states.take(rows)
    neighbours = space.neighbours(states)
    whole, part = (rows[side] for side in space.collisions(states, objects.types.take(rows, 0)))
    presence[part[(unseen[whole] == 0) & (unseen[part] > 0) & (objects.age[whole] > 0)]] = 0.0
    if not len(neighbours.one):
        return False
    one, other = rows[neighbours.one], rows[neighbours.other]
    rates = objects.hits / np.maximum(objects.chances, 1.0)
    never_compete = (
        neighbours.are_near
        & (np.maximum(unseen[one], unseen[other]) < _JUST_SEEN)
        & (row_sums(np.minimum(rates[one], rates[other])) < _MAX_SHARED_HIT_RATE)
    )
    take_turns = neighbours.are_alike & (
        (unseen[one] * unseen[other] > 0) | (presence[one] + presence[other] < _MAX_SHARED_PRESENCE)
    )
    same = never_compete | take_turns
    # The older stays, but one that was published goes before one that was not.
    rank = (np.arange(len(objects)) + len(objects) * (objects.ids == 0)).tolist()
    for pair in zip(one[same].tolist(), other[same].tolist(), strict=True):
        kept, dropped = sorted(pair, key=rank.__getitem__)
        if presence[kept] > 0 and presence[dropped] > 0:
            weights = presence[[kept, dropped]] @ objects.types[[kept, dropped]]
            objects.types[kept] = weights / weights.sum()
            presence[kept], presence[dropped] = max(presence[kept], presence[dropped]), 0.0
            objects.hits[kept] = np.maximum(rates[kept], rates[dropped]) * objects.chances[kept]
    return bool(same.any())
