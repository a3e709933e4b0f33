"""What a step did. Links, hindsight and calibration read this, and never the filter itself.

No later step changes a record.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.tracks import Tracks

if TYPE_CHECKING:
    from ntype_phd_ros.core.detections import Detections
    from ntype_phd_ros.core.fused.contracts import MeasurementModel, Pairs, Sensor
    from ntype_phd_ros.core.output.publisher import Estimates

# What the filter made of a detection: nothing, an update of an object, a further part of an
# object that took another detection of its scan, or a new object.
CLUTTER, UPDATED, PART, STARTED = range(4)


class Association(NamedTuple):
    """What the fused filter did with the m detections of one sensor."""

    sensor: Sensor
    detections: Detections
    model: MeasurementModel
    rows: Ints  # [m] the belief that took each, published or not, or -1
    outcomes: Ints  # [m]
    score_ratios: Floats  # [m, T] equation 3
    gated: Pairs  # every pair that was weighed, with its innovation and likelihood
    assigned: Pairs  # those that updated a belief
    expected: Floats  # [n, S] the probability that each belief gives a detection in each scan


class Record(NamedTuple):
    tracks: Tracks
    # By detector, for each detection that passed `min_score`.
    ids: dict[str, Ints]  # of the published track that took it, or -1
    outcomes: dict[str, Ints]
    # Only the fused filter has these.
    associations: Sequence[Association] = ()
    estimates: Estimates | None = None
