"""Which detection came from which component: marginals by loopy belief propagation.

This extends the scheme of Williams and Lau to several scans at once. A component takes at most one
detection of each scan, and its type and its existence are shared by all scans.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.fused.rows import row_sums, runs

_MAX_ITERATIONS = 30
_TOLERANCE = 0.003
_MAX_SCANS = 2**16


class Marginals(NamedTuple):
    pairs: Floats  # [e] probability that the pair's detection came from its component
    visible: Floats  # [n, T] probability that the component is in sight and of each type
    normalisers: Floats  # [n] what divides `unseen` to make it a probability
    unclaimed: Floats  # [m] 1 / (1 + the odds that some component made the detection)


def associate(
    missed: Floats,
    unseen: Floats,
    rows: Ints,
    columns: Ints,
    scans: Ints,
    gains: Floats,
    alternatives: Floats,
) -> Marginals:
    """Return the marginals over joint assignments, whose weights are products of these factors.

    Args:
        missed: [n, T] a component's weight for each type if it is in sight and takes no detection.
        unseen: [n] its weight if it does not exist, or is hidden.
        rows, columns, scans: [e] each pair's component, detection and scan, sorted by component
            and then by scan.
        gains: [e, T] the factor by which taking the detection multiplies `missed`.
        alternatives: [m] the weight of a detection that no component takes.
    """
    visible = missed.copy()
    claims: NDArray[Any] = np.zeros(len(alternatives))
    pairs = np.zeros(len(rows))
    if len(rows):
        # A slot is one component's choice in one scan.
        slot_starts, slot_of_pair = runs(rows * _MAX_SCANS + scans)
        owner_starts, owner_of_slot = runs(rows[slot_starts])
        owners, owner_of_pair = rows[slot_starts[owner_starts]], owner_of_slot[slot_of_pair]
        base, rest = missed.take(owners, axis=0), unseen[owners]
        alternative = alternatives[columns]
        offers = 1 / alternative  # messages from detections to components
        for _ in range(_MAX_ITERATIONS):
            taking = gains * offers[:, None]
            choices = np.add.reduceat(taking, slot_starts) + 1
            joint = base * np.multiply.reduceat(choices, owner_starts)
            share = joint.take(owner_of_pair, 0) * taking / choices.take(slot_of_pair, 0)
            pairs = row_sums(share) / (row_sums(joint) + rest)[owner_of_pair]
            bids = pairs / (offers * np.maximum(1 - pairs, 1e-12))  # and back
            claims = np.bincount(columns, bids, len(alternatives))
            previous, offers = offers, 1 / (alternative + np.maximum(claims[columns] - bids, 0.0))
            # No probability would move by much more than this in another round.
            if not np.count_nonzero(pairs * np.abs(offers - previous) > _TOLERANCE * previous):
                break
        visible[owners] = joint
    normalisers = row_sums(visible) + unseen
    return Marginals(pairs, visible / normalisers[:, None], normalisers, 1 / (1 + claims))
