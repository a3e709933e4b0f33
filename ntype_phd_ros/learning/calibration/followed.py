"""The filter's own objects through all recordings, each judged against what was there."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.output.cues import Cues
from ntype_phd_ros.core.sensors.partial_boxes import GATE_LENGTHS
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.learning.calibration.evidence import CLUTTER, Evidence
from ntype_phd_ros.learning.calibration.recording import SIZE, boxes_of, records_of

_GATES = 2.0  # a track that coasts is further from its object than a detection is


class Followed(NamedTuple):
    """A row for each object that has scores and might be published, at each step."""

    cues: Cues
    owners: Ints  # the row of the evidence's objects that each follows, or CLUTTER


def follow(evidence: Evidence, config: Settings) -> Followed:
    cues, boxes, existence = [], [], []
    for record in records_of(config, evidence.recordings):
        found = record.estimates
        assert found is not None
        (rows,) = (found.is_current & found.cues.has_scores).nonzero()
        cues.append(found.cues.take(rows))
        boxes.append(boxes_of(found.shapes(rows)))
        existence.append(found.beliefs.existence[rows])
    bounds = np.cumsum([0, *map(len, cues)])
    owners = _owners(evidence, bounds, np.concatenate(boxes), np.concatenate(existence))
    return Followed(cues[0].joined(*cues[1:]), owners)


def _owners(evidence: Evidence, bounds: Ints, boxes: Floats, existence: Floats) -> Ints:
    owners = np.full(len(boxes), CLUTTER)
    by_type = np.full(len(evidence.settings.types) + 1, max(evidence.gates))  # the last: untracked
    by_type[evidence.own_types] = evidence.gates
    lengths = evidence.object_box[:, SIZE.start]
    gates = np.fmax(_GATES * by_type[evidence.object_type], GATE_LENGTHS * lengths)
    for (first, last), objects in zip(pairwise(bounds), evidence.objects_by_step(), strict=True):
        if first < last and len(objects):
            # Of two near one object, the surer is the one that follows it.
            rows, own = evidence.matched(boxes[first:last], objects, gates, existence[first:last])
            owners[first + rows] = own
    return owners
