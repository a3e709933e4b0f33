"""The filter's own objects through all recordings, each judged against what was there."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.assembly import fused_filter
from ntype_phd_ros.core.fused.contracts import Space
from ntype_phd_ros.core.fused.filter import FusedFilter
from ntype_phd_ros.core.fused.objects import Objects
from ntype_phd_ros.core.fused.publishing import may_be_shown
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.rows import Table
from ntype_phd_ros.core.sensors.ground_box import GATE_LENGTHS
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.learning.calibration.evidence import CLUTTER, Evidence
from ntype_phd_ros.learning.calibration.recording import SIZE, Recording, boxes_of
from ntype_phd_ros.scoring.sets import nearest_pairs

_GATES = 2.0  # a track that coasts is further from its object than a detection is
_STEPS_IN_A_BATCH = 100


@dataclass
class Sightings(Table):
    """A row for each object that has scores and might be shown, at each step."""

    objects: Objects  # without their states, which are most of the memory
    likelihoods: Floats
    log_motion_odds: Floats
    boxes: Floats


@dataclass
class _NoStates(Table):
    nothing: Floats  # [n, 0]


class Followed(NamedTuple):
    seen: Sightings
    owners: Ints  # the row of the evidence's objects that each follows, or CLUTTER
    birth_density: Floats


def follow(evidence: Evidence, config: Settings) -> Followed:
    batches, counts = [], [0]
    for recording in evidence.recordings:
        fused = fused_filter(config, IdSource())
        steps = _steps(fused, recording)
        while batch := list(islice(steps, _STEPS_IN_A_BATCH)):
            counts += map(len, batch)
            batches.append(_sightings(batch[0].joined(*batch[1:]), fused.space))
    seen = batches[0].joined(*batches[1:])
    owners = _owners(evidence, np.cumsum(counts), seen.boxes, seen.objects.presence)
    return Followed(seen, owners, fused.space.birth_density)


def _steps(fused: FusedFilter, recording: Recording) -> Iterator[Objects]:
    for dt, scans in zip(np.diff(recording.times, prepend=0.0), recording.scans, strict=True):
        fused.advance(dt, sorted(scans, key=lambda scan: scan.detector))
        kept = may_be_shown(fused.objects, fused.model) & fused.objects.scored_hits.any(axis=1)
        yield fused.objects.take(np.flatnonzero(kept))


def _sightings(objects: Objects, space: Space) -> Sightings:
    boxes = boxes_of(space.shapes(objects.states, objects.types.argmax(axis=1)))
    stateless = replace(objects, states=_NoStates(np.empty((len(objects), 0))))
    return Sightings(stateless, *space.type_evidence(objects.states), boxes)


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
