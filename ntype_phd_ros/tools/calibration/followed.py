"""The filter's own objects through all recordings, each judged against what was there."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.assembly import fused_filter
from ntype_phd_ros.core.fused.contracts import Space
from ntype_phd_ros.core.fused.objects import Objects
from ntype_phd_ros.core.fused.publishing import may_be_shown
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.sensors.ground_box import GATE_LENGTHS
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.tools.calibration.evidence import CLUTTER, Evidence
from ntype_phd_ros.tools.calibration.recording import SIZE, boxes_of
from ntype_phd_ros.tools.metrics.sets import nearest_pairs

_GATES = 2.0  # a track that coasts is further from its object than a detection is


@dataclass(frozen=True)
class Followed:
    objects: Objects  # a row for each that has scores and might be shown, at each step
    owners: Ints  # the row of the evidence's objects that it follows, or CLUTTER
    space: Space


def follow(evidence: Evidence, config: Settings) -> Followed:
    steps: list[Objects] = []
    for recording in evidence.recordings:
        fused = fused_filter(config, IdSource())
        for dt, scans in zip(np.diff(recording.times, prepend=0.0), recording.scans, strict=True):
            fused.advance(dt, sorted(scans, key=lambda scan: scan.detector))
            kept = may_be_shown(fused.objects, fused.model) & fused.objects.scored_hits.any(axis=1)
            steps.append(fused.objects.take(np.flatnonzero(kept)))
    objects = steps[0].joined(*steps[1:])
    boxes = boxes_of(fused.space.shapes(objects.states, objects.types.argmax(axis=1)))
    bounds = np.cumsum([0, *map(len, steps)])
    return Followed(objects, _owners(evidence, bounds, boxes, objects.presence), fused.space)


def _owners(evidence: Evidence, bounds: Ints, boxes: Floats, presence: Floats) -> Ints:
    owners = np.full(len(boxes), CLUTTER)
    by_type = np.full(len(evidence.settings.types) + 1, max(evidence.gates))  # the last: untracked
    by_type[evidence.own_types] = evidence.gates
    lengths = evidence.object_box[:, SIZE.start]
    gates = np.fmax(_GATES * by_type[evidence.object_type], GATE_LENGTHS * lengths)
    for (first, last), objects in zip(pairwise(bounds), evidence.objects_by_step(), strict=True):
        if first < last and len(objects):
            distances = evidence.distances(boxes[first:last], objects, gates)
            # Of two near one object, the surer is the one that follows it.
            costs = np.where(distances < 1, distances + 1 - presence[first:last, None], np.inf)
            rows, columns = nearest_pairs(costs, 2.0)
            owners[first + rows] = objects[columns]
    return owners
