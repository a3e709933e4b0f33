"""Learn what cameras report of the objects on the ground, once the rest of the model is known."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.assignment import assign
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.sensors.camera.mounting import Mounting
from ntype_phd_ros.core.sensors.camera.picture import Expectation, Picture
from ntype_phd_ros.core.sensors.camera.projection import extents
from ntype_phd_ros.core.settings.resolve import known_keys
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES
from ntype_phd_ros.learning.calibration.detection import Cell, count_cell, learn_cell
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.fitting import is_enough
from ntype_phd_ros.learning.calibration.recording import SIZE, YAW, Recording
from ntype_phd_ros.learning.survey.draft import Draft

_LEAST_OVERLAP = 0.3
_IN_PLAIN_VIEW = 0.7
_MEDIAN_OF_A_SIGMA = 0.6745
_LEAST_EDGE_NOISE = 0.02
_START_COUNTS_AS = 2.0  # objects


class Sights(NamedTuple):
    """One row for each object in plain view of each scan of a camera's detector."""

    detectors: Ints
    objects: Ints  # rows of the evidence
    errors: Floats  # [n, 4] of the edges, in box sizes; NaN where it was missed


def without_cameras(config: Config) -> Config:
    ranged = tuple(name for name, own in config.detector.items() if not own.camera)
    if ranged == config.detectors:
        return config
    usable = known_keys(config.types, ranged)
    return Config({k: v for k, v in config.to_dict().items() if k in usable}, detectors=ranged)


def without_pictures(recording: Recording) -> Recording:
    return replace(recording, scans=[[s for s in step if not s.camera] for step in recording.scans])


def with_cameras_of(start: Config, draft: Draft) -> Draft:
    """Return a draft that was made `without_cameras`, with them again."""
    ranged = known_keys(start.types, without_cameras(start).detectors)
    own = {key: value for key, value in start.to_dict().items() if key not in ranged}
    return replace(draft, values={**draft.values, **own, "detectors": start.detectors})


def find_sights(recordings: Sequence[Recording], evidence: Evidence, config: Config) -> Sights:
    """`evidence` has the objects of these recordings, at the same steps."""
    type_sizes = np.stack([config.by_type(side) for side in SIDES], axis=1)
    boxes = evidence.object_box.copy()
    sizes = np.vstack([type_sizes, np.zeros(3)])[evidence.object_type]  # the last for the untracked
    boxes[:, SIZE] = np.where(np.isnan(boxes[:, SIZE]), sizes, boxes[:, SIZE])
    boxes = np.nan_to_num(boxes)
    mountings = {own.camera: Mounting() for own in config.detector.values()}
    steps = (step for recording in recordings for step in recording.scans)
    found = [Sights(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 4)))]
    for scans, objects in zip(steps, evidence.objects_by_step(), strict=True):
        for scan in (scan for scan in scans if scan.camera):
            own = config.detector[scan.detector]
            in_view, errors = _errors(scan, own.min_score, boxes[objects], mountings[own.camera])
            detectors = np.full(np.count_nonzero(in_view), config.detectors.index(scan.detector))
            found.append(Sights(detectors, objects[in_view], errors[in_view]))
    return Sights(*map(np.concatenate, zip(*found, strict=True)))


def _errors(scan: Scan, floor: float, boxes: Floats, mounting: Mounting) -> tuple[Mask, Floats]:
    camera = scan.camera
    assert camera is not None
    if scan.scores is not None:
        scan = scan._select(~(scan.scores < floor))
    sides = np.zeros((len(scan), 2)) if scan.sizes is None else scan.sizes[:, :2]
    picture = Picture(camera, scan.positions[:, :2], sides)
    rotation = mounting.corrected(camera.rotation)
    expected = Expectation(picture, rotation, boxes[:, :3], boxes[:, SIZE], boxes[:, YAW])
    in_view = expected.view(np.ones(len(boxes), dtype=bool), 1.0) > _IN_PLAIN_VIEW
    mounting.learn(expected.edges[in_view & expected.is_whole], picture.edges[picture.is_whole])
    rows, columns, overlaps = expected.overlaps(_LEAST_OVERLAP)
    rows, columns = assign(rows, columns, -overlaps, (len(boxes), len(scan)), unmatched=0.0)
    errors, detected = np.full((len(boxes), 4), np.nan), picture.edges[columns]
    errors[rows] = (detected - expected.edges[rows]) / np.tile(extents(detected), 2)
    return in_view, errors


def learn_cameras(
    sights: Sights, steps: Mask, evidence: Evidence, start: Config, draft: Draft
) -> list[Cell]:
    """Learn from the `steps` that are marked, and return the cameras' rows of the table."""
    table, is_hit = [], ~np.isnan(sights.errors[:, 0])
    ids, kinds = evidence.object_id[sights.objects], evidence.object_type[sights.objects]
    usable = steps[evidence.object_step[sights.objects]]
    for detector, (name, own) in enumerate(start.detector.items()):
        for kind, type_name in enumerate(start.types if own.camera else ()):
            rows = usable & (sights.detectors == detector) & (kinds == kind)
            table.append(cell := count_cell(name, type_name, is_hit[rows], ids[rows]))
            if cell.is_learned:
                learn_cell(cell, own.type == type_name, start, draft)
            if is_enough(ids[hits := rows & is_hit]):
                noise = _edge_noise(sights.errors[hits], ids[hits], own.size_noise[type_name])
                draft.estimate(f"detector.{name}.size_noise.{type_name}", noise)
    return table


def _edge_noise(errors: Floats, ids: Ints, start: float) -> float:
    measured = max(float(np.median(np.abs(errors))) / _MEDIAN_OF_A_SIGMA, _LEAST_EDGE_NOISE)
    objects = len(np.unique(ids))
    return float(start * (measured / start) ** (objects / (objects + _START_COUNTS_AS)))
