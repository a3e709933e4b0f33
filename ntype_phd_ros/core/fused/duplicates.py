"""Merge objects that follow one thing, where association cannot choose between them.

Either each lives on a detector of its own, so that they never compete, or they are so alike that
they take its detections in turns. Or one follows a part of what the other now sees whole.
"""

import numpy as np

from ntype_phd_ros.core.fused.beliefs import CHANCES, HITS, Beliefs
from ntype_phd_ros.core.fused.contracts import Space
from ntype_phd_ros.core.rows import row_sums

_LEAST_EXISTENCE = 0.1
_JUST_SEEN = 0.15  # seconds, so that detectors need not report together
# Two things that one detector reports in the same scans are two objects.
_MOST_SHARED_HIT_RATE = 0.4
_MOST_SHARED_EXISTENCE = 1.9


def merge_duplicates(beliefs: Beliefs, space: Space) -> dict[int, int]:
    """Set each duplicate's existence to 0, and return by its row the older twin that goes on."""
    r, unseen, counts = beliefs.existence, beliefs.unseen, beliefs.counts
    (rows,) = (r > _LEAST_EXISTENCE).nonzero()
    states = beliefs.states.take(rows)
    whole, part = (rows[side] for side in space.collisions(states, beliefs.types.take(rows, 0)))
    r[part[(unseen[whole] == 0) & (unseen[part] > 0) & (beliefs.ages[whole] > 0)]] = 0.0
    neighbours, merged = space.neighbours(states), dict[int, int]()
    if not len(neighbours.one):
        return merged
    one, other = rows[neighbours.one], rows[neighbours.other]
    rates = counts[:, HITS] / np.maximum(counts[:, CHANCES], 1.0)
    never_compete = (
        neighbours.are_near
        & (np.maximum(unseen[one], unseen[other]) < _JUST_SEEN)
        & (row_sums(np.minimum(rates[one], rates[other])) < _MOST_SHARED_HIT_RATE)
    )
    is_one_unsure = (unseen[one] * unseen[other] > 0) | (r[one] + r[other] < _MOST_SHARED_EXISTENCE)
    take_turns = neighbours.are_alike & is_one_unsure
    for older, younger in np.sort([one, other], axis=0).T[never_compete | take_turns].tolist():
        if r[older] > 0 and r[younger] > 0:
            weights = r[[older, younger]] @ beliefs.types[[older, younger]]
            beliefs.types[older] = weights / weights.sum()
            r[older], r[younger] = max(r[older], r[younger]), 0.0
            counts[older, HITS] = np.maximum(rates[older], rates[younger]) * counts[older, CHANCES]
            unseen[older], merged[younger] = min(unseen[older], unseen[younger]), older
    return merged
