"""The rules by which MOTChallenge and KITTI score image boxes, as TrackEval applies them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.formats.challenges import kitti, mot
from ntype_phd_ros.formats.challenges.boxes import Boxes
from ntype_phd_ros.formats.challenges.layouts import MOT, Layout
from ntype_phd_ros.formats.challenges.names import as_expected
from ntype_phd_ros.formats.challenges.read import read_object_rows
from ntype_phd_ros.formats.challenges.rows import Rows
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.formats.expected import Expected
from ntype_phd_ros.scoring.alignment import ROLE
from ntype_phd_ros.scoring.scene import Scene
from ntype_phd_ros.scoring.similarity import SLACK, area, shared_areas

# A label is scored; or excuses the track that it is matched with; or only takes part in that
# matching; or is a region that excuses unmatched tracks.
_SCORED, _EXCUSES, _COMPETES, _REGION = range(4)
_KITTI_LOOK_ALIKES = {"van": "car", "person_sitting": "pedestrian"}
_KITTI_MOST_TRUNCATION, _KITTI_MOST_OCCLUSION = 0, 2
_KITTI_SMALL_BOX = 25.0  # pixels high


@dataclass(frozen=True, eq=False)
class Labels(ObjectTable):
    """Every row of a challenge's labels, with its role as a column."""

    challenge: str = ""
    small_box: float = -np.inf  # an unmatched track that is no higher is excused


def read_labels(path: Path, layout: Layout, expected: Expected) -> Labels:
    rows, boxes, counts, frames = read_object_rows(path, layout, expected, is_truth=True)
    if layout is MOT:
        roles = np.where(counts, _SCORED, _COMPETES)
        roles[np.array(boxes.types) == mot.DISTRACTOR] = _EXCUSES
        types = [mot.person_name(expected.names)] * len(rows)
    else:
        roles, types = _kitti_roles(rows, boxes, expected)
        roles[~counts] = _REGION
    # Rows that are not objects need not have an id, so each gets one of its own.
    ids = np.where(counts, boxes.ids, -1 - np.arange(len(rows)))
    is_placed = np.abs(boxes.values[:, :2]).max(axis=1) <= MAX_COORDINATE
    kept = replace(boxes, ids=ids, types=types, scores=roles.astype(float)).select(is_placed)
    table = replace(kept, scores=kept.scores * np.nan).as_objects(frames, [])
    table.columns[ROLE] = kept.scores
    small_box = -np.inf if layout is MOT else _KITTI_SMALL_BOX
    return Labels(**vars(table), challenge=layout.name, small_box=small_box)


def _kitti_roles(rows: Rows, boxes: Boxes, expected: Expected) -> tuple[Ints, list[str]]:
    truncation, occlusion = rows.numbers("truncated", "occluded").T
    is_hard = (np.trunc(truncation) > _KITTI_MOST_TRUNCATION) | (occlusion > _KITTI_MOST_OCCLUSION)
    looks_alike = np.isin(boxes.types, list(_KITTI_LOOK_ALIKES))
    known = [*expected.names, *boxes.types]
    names = dict(zip(_KITTI_LOOK_ALIKES, as_expected(kitti.SCORED_TYPES, known), strict=True))
    types = [names.get(kind, kind) for kind in boxes.types]
    return np.where(is_hard | looks_alike, _EXCUSES, _SCORED), types


def by_the_rules(scene: Scene, labels: Labels) -> Scene:
    """Leave only the labels that are scored, and the tracks that are not excused."""
    roles = scene.truth.columns[ROLE]
    objects = replace(scene, truth=scene.truth.select(roles != _REGION))
    matches = objects.objects_of_tracks(typed=True)
    excused = scene.tracks.column("width") <= labels.small_box + SLACK
    regions = replace(scene, truth=scene.truth.select(roles == _REGION))
    for rows, others in regions.batches():
        tracks = scene.tracks.select(others)
        _, columns, shared = shared_areas(regions.truth.select(rows), tracks)
        excused[others][columns[shared / area(tracks)[columns] > 0.5 + SLACK]] = True
    excused[matches >= 0] = objects.truth.columns[ROLE][matches[matches >= 0]] == _EXCUSES
    note = (
        f"Not scored, by the rules of {labels.challenge}: {np.count_nonzero(roles != _SCORED)} "
        f"rows of truth, and {excused.sum()} of tracks."
    )
    notes = [note] if excused.any() or (roles != _SCORED).any() else []
    return scene.select(roles == _SCORED, ~excused, *notes)
