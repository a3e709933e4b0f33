"""What became of each input detection, in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.record import CLUTTER, PART, STARTED, UPDATED, Record
from ntype_phd_ros.core.scan import Scan

INDEX = "index"  # the column that a scan carries for each row's place in its message
_UNPUBLISHED = -1
_OF_A_TRACK = {UPDATED: "updated", PART: "part", STARTED: "started"}
_WORDS = {CLUTTER: "clutter", _UNPUBLISHED: "unpublished", **_OF_A_TRACK}


@dataclass(slots=True)
class Links:
    """Detections of one detector at one stamp that share an outcome."""

    stamp_ns: int
    detector: str
    indices: Ints
    outcome: str
    ids: Ints | None = None  # of the tracks that took them
    # [n, 3] in the tracking frame or in pixels. A message that was dropped whole has none.
    positions: Floats | None = None
    scores: Floats | None = None
    sizes: Floats | None = None  # only of those with a low score
    classes: Sequence[str] = ()  # of those that no detector takes


def links_of(stamp_ns: int, scans: Sequence[Scan], record: Record) -> Iterator[Links]:
    for scan in filter(len, scans):
        ids, outcomes = record.ids[scan.detector], record.outcomes[scan.detector]
        outcomes = np.where((ids > 0) | (outcomes == CLUTTER), outcomes, _UNPUBLISHED)
        for outcome in sorted(set(outcomes.tolist())):
            (rows,) = (outcomes == outcome).nonzero()
            yield Links(
                stamp_ns,
                scan.detector,
                scan._carried[INDEX][rows],
                _WORDS[outcome],
                ids[rows] if outcome in _OF_A_TRACK else None,
                scan.positions.take(rows, 0),
                None if scan.scores is None else scan.scores[rows],
            )
