"""What became of each input detection, in words."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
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
    # [n, 3] in the tracking frame or in pixels. A message that was dropped whole has none.
    positions: Floats | None = None
    scores: Floats | None = None
    classes: Sequence[str] = ()  # of those that no detector takes


def links_of(stamp_ns: int, scans: Sequence[Scan], record: Record) -> Iterator[Links]:
    for scan in filter(len, scans):
        ids, outcomes = record.ids[scan.detector], record.outcomes[scan.detector]
        words = np.where(outcomes == CLUTTER, "clutter", "unpublished")
        for outcome, word in _OF_A_TRACK.items():
            words[(ids > 0) & (outcomes == outcome)] = word
        for word in np.unique(words).tolist():
            rows = words == word
            own = ids[rows] if word in _OF_A_TRACK.values() else None
            indices, scores = scan._carried[INDEX], scan.scores
            cues = scan.positions[rows], None if scores is None else scores[rows]
            yield Links(stamp_ns, scan.detector, indices[rows], word, own, *cues)
