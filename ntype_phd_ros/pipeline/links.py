"""What became of each input detection, in words."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.core.record import CLUTTER, PART, STARTED, UPDATED, Record
from ntype_phd_ros.core.scan import Scan

INDEX = "index"  # the column that a scan carries for each row's place in its message
_OF_A_TRACK = {UPDATED: "updated", PART: "part", STARTED: "started"}


class Links(NamedTuple):
    """Detections of one detector at one stamp that share an outcome."""

    stamp_ns: int
    detector: str
    indices: Ints
    outcome: str
    ids: Ints | None = None  # of the tracks that took them


def links_of(stamp_ns: int, scans: Sequence[Scan], record: Record) -> Iterator[Links]:
    for scan in filter(len, scans):
        ids, outcomes = record.ids[scan.detector], record.outcomes[scan.detector]
        words = np.where(outcomes == CLUTTER, "clutter", "unpublished")
        for outcome, word in _OF_A_TRACK.items():
            words[(ids > 0) & (outcomes == outcome)] = word
        for word in np.unique(words).tolist():
            rows = words == word
            own = ids[rows] if word in _OF_A_TRACK.values() else None
            yield Links(stamp_ns, scan.detector, scan._carried[INDEX][rows], word, own)
