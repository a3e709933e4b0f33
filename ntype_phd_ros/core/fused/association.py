"""Which detection came from which object: the likeliest joint assignment.

Sharing a doubtful detection among objects would pull neighbours together and breed duplicates.
"""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.assignment import assign
from ntype_phd_ros.core.rows import Groups


def associate(slots: Ints, columns: Ints, odds: Floats) -> Ints:
    """Return, in order, the pairs with the largest product of 1 + odds.

    Args:
        slots: [pairs] rising numbers, equal for the pairs of one object in one scan.
        columns: [pairs] each pair's detection, rising within a slot. Each slot and each detection
            is used once at most.
        odds: [pairs] that the two belong together, against both being left alone; 0 if barred.
    """
    (pairs,) = odds.nonzero()
    slots, columns = slots[pairs], columns[pairs]
    if len(set(slots.tolist())) == len(set(columns.tolist())) == len(pairs):
        return pairs  # Nothing competes.
    by_slot = Groups(slots)
    shape = len(by_slot.keys), int(columns.max()) + 1
    rows, taken = assign(by_slot.of_row, columns, -np.log1p(odds[pairs]), shape, unmatched=0.0)
    column_of_slot = np.full(shape[0], -1)
    column_of_slot[rows] = taken
    return pairs[column_of_slot[by_slot.of_row] == columns]
