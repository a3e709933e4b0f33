"""All recordings as two tables, with each detection matched to the object that it shows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import cKDTree

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.assignment import assign
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.sensors.partial_boxes import GATE_LENGTHS
from ntype_phd_ros.core.settings import DetectorSettings, Settings
from ntype_phd_ros.formats.text import folded
from ntype_phd_ros.learning.calibration.overlap import overlaps
from ntype_phd_ros.learning.calibration.recording import SIZE, XY, Recording

CLUTTER = UNTRACKED = MISSED = -1
_GATE_SIGMAS = 6.0
_DOUBT = 1.5  # on a noise that was not measured against truth
_RAYLEIGH_MEDIAN = 1.1774
_LEAST_OVERLAP = 1 / 3
# Rows of one object are much alike, so together they count as at most this many.
_ROWS_PER_OBJECT = 30


class Evidence:
    """`object_*` arrays have a row for each object at each step, `detection_*` for each detection.

    Steps and object ids are numbered through all recordings.
    """

    def __init__(
        self, recordings: Sequence[Recording], settings: Settings, has_truth: bool
    ) -> None:
        self.recordings, self.settings, self.has_truth = recordings, settings, has_truth
        self.in_image = settings.in_image
        self.times = np.concatenate([recording.times for recording in recordings])  # [steps]
        lengths = [len(recording.times) for recording in recordings]
        self.recording = np.arange(len(recordings)).repeat(lengths)  # [steps]
        self.own_types = settings.own_types.tolist()
        self._read_scans([step for recording in recordings for step in recording.scans])
        self._read_objects(recordings, np.cumsum([0, *lengths]))
        self.detection_owner = np.full(len(self.detection_step), CLUTTER)  # a row of the objects
        self.object_hit = np.full((len(self.object_step), len(settings.detectors)), MISSED)
        self.gates = [self._match(detector) for detector in range(len(settings.detectors))]
        self.detection_type = np.append(self.object_type, UNTRACKED)[self.detection_owner]

    def detector(self, detector: int) -> DetectorSettings:
        return self.settings.detector[self.settings.detectors[detector]]

    def hits(self, detector: int, kind: int) -> Ints:
        """Return one detector's detections of one type, sorted by object and then by time."""
        hits = self.object_hit[self.object_type == kind, detector]
        return hits[hits != MISSED]

    def clutter(self, detector: int) -> Ints:
        """Return one detector's detections of nothing at all, sorted by time."""
        is_false = (self.detection_detector == detector) & (self.detection_owner == CLUTTER)
        return np.flatnonzero(is_false)

    def objects_of_each_type(self) -> Ints:
        _, rows = np.unique(self.object_id, return_index=True)
        kinds = self.object_type[rows]
        return np.bincount(kinds[kinds != UNTRACKED], minlength=len(self.settings.types))

    def matched(
        self, boxes: Floats, objects: Ints, gates: Floats, merits: Floats | None = None
    ) -> tuple[Ints, Ints]:
        """Return rows of `boxes` and their objects, the nearest in all, less the boxes' `merits`.

        Distances are in units of how far a box of an object may be from it. That is the object's
        gate, or for image boxes an intersection over union of a third.
        """
        true, radii = self.object_box[objects], gates[objects]
        if self.in_image:
            radii = np.fmax(radii, np.hypot(*true[:, SIZE][:, :2].T))
        columns, rows = near_pairs(true[:, XY], radii, boxes[:, XY])
        distances = np.hypot(*(boxes[rows, XY] - true[columns, XY]).T) / gates[objects[columns]]
        if self.in_image:
            apart = (1 - overlaps(boxes[rows], true[columns])) / (1 - _LEAST_OVERLAP)
            distances = np.where(np.isnan(apart), distances, apart)
        costs = distances - 1 - (0.0 if merits is None else merits[rows])
        is_near, shape = distances < 1, (len(boxes), len(objects))
        rows, columns = assign(rows[is_near], columns[is_near], costs[is_near], shape, 0.0)
        return rows, objects[columns]

    def objects_by_step(self) -> list[Ints]:
        rows = self.object_step.argsort(kind="stable")
        return np.split(rows, self.object_step[rows].searchsorted(np.arange(1, len(self.times))))

    def ids(self, hits: Ints) -> Ints:
        return self.object_id[self.detection_owner[hits]]

    def weights(self, hits: Ints) -> Floats:
        """Return weights that keep one long-lived object from deciding a fit."""
        ids = self.ids(hits)
        return np.minimum(1.0, _ROWS_PER_OBJECT / np.bincount(ids)[ids].astype(float))

    def seen_from_sensor(self, detector: int | Ints, steps: Ints, positions: Floats) -> Floats:
        """Return range and bearing [n, 2]; NaN where the sensor's pose is unknown."""
        poses = self.sensor_poses[steps, detector]
        local = ((positions - poses[:, :2]) @ [1, 1j]) * np.exp(-1j * poses[:, 2])
        return np.column_stack([np.abs(local), np.angle(local)])

    def rays(self, detections: Ints) -> Floats:
        """Return as complex numbers their offsets from the sensor, or with no pose the origin."""
        poses = self.sensor_poses[
            self.detection_step[detections], self.detection_detector[detections]
        ]
        return (self.detection_box[detections, XY] - np.nan_to_num(poses[:, XY])) @ [1, 1j]

    def trim_to_detections(self) -> None:
        """Drop each object's rows after its last detection, where a track only coasts."""
        is_seen = (self.object_hit != MISSED).any(axis=1)
        last = np.full(len(self.type_names), -1)
        last[self.object_id[is_seen]] = np.flatnonzero(is_seen)
        kept = np.arange(len(is_seen)) <= last[self.object_id]
        self.detection_owner = np.append(kept.cumsum() - 1, CLUTTER)[self.detection_owner]
        for name in ("step", "id", "box", "type", "hit"):
            setattr(self, f"object_{name}", getattr(self, f"object_{name}")[kept])

    def _read_scans(self, steps: list[list[Scan]]) -> None:
        index = {name: place for place, name in enumerate(self.settings.detectors)}
        self.looked: Mask = np.zeros((len(steps), len(index)), dtype=bool)
        self.sensor_poses = np.full((len(steps), len(index), 3), np.nan)
        rows = []
        for step, scans in enumerate(steps):
            for scan in scans:
                self.looked[step, index[scan.detector]] = True
                if scan.sensor_pose is not None:
                    self.sensor_poses[step, index[scan.detector]] = scan.sensor_pose
                block = np.full((len(scan), 10), np.nan)
                block[:, :3], block[:, 8:] = scan.positions, (step, index[scan.detector])
                for place, values in ((SIZE, scan.sizes), (6, scan.yaws), (7, scan.scores)):
                    if values is not None:
                        block[:, place] = values
                rows.append(block)
        table = np.concatenate(rows)
        self.detection_box, self.detection_score = table[:, :7], table[:, 7]
        self.detection_step, self.detection_detector = table[:, 8:].astype(np.int64).T
        self.detection_range, self.detection_bearing = self.seen_from_sensor(
            self.detection_detector, self.detection_step, table[:, XY]
        ).T

    def _read_objects(self, recordings: Sequence[Recording], first_steps: Ints) -> None:
        index = {folded(name): place for place, name in enumerate(self.settings.types)}
        steps, ids, boxes = [], [], []
        self.type_names: list[str] = []  # of each object, as its source spells it
        for recording, first_step in zip(recordings, first_steps, strict=False):
            assert recording.objects is not None
            steps.append(recording.objects.steps + first_step)
            ids.append(recording.objects.ids + len(self.type_names))
            boxes.append(recording.objects.boxes)
            self.type_names += recording.objects.types
        self.object_step, self.object_id = np.concatenate(steps), np.concatenate(ids)
        self.object_box = np.concatenate(boxes)
        types = [index.get(folded(name), UNTRACKED) for name in self.type_names]
        self.object_type = np.array(types, dtype=np.int64)[self.object_id]

    def _match(self, detector: int) -> float:
        """Pair one detector's detections with objects, and return the gate that was used."""
        frames = list(self._frames(detector))
        gate = self._gate(detector, frames)
        # Large things that are not tracked get boxes anywhere along them, which are not clutter.
        is_own = np.isin(self.object_type, (self.own_types[detector], UNTRACKED))
        gates = np.fmax(gate, is_own * GATE_LENGTHS * self.object_box[:, SIZE.start])
        for detections, objects in frames:
            rows, owners = self.matched(self.detection_box[detections], objects, gates)
            self.detection_owner[detections[rows]] = owners
            self.object_hit[owners, detector] = detections[rows]
        return gate

    def _frames(self, detector: int) -> Iterator[tuple[Ints, Ints]]:
        detections = np.flatnonzero(self.detection_detector == detector)
        bounds = self.detection_step[detections].searchsorted(np.arange(1, len(self.times)))
        for here, there in zip(np.split(detections, bounds), self.objects_by_step(), strict=True):
            if len(here) and len(there):
                yield here, there

    def _gate(self, detector: int, frames: list[tuple[Ints, Ints]]) -> float:
        """Find the scale of the errors from each object's nearest detection."""
        name, kind = self.settings.detectors[detector], self.own_types[detector]
        configured = self.settings.detector[name].measurement_noise[self.settings.types[kind]]
        nearest = [np.empty(0)]
        # A track lies closer to its detections than the object does, so it cannot give the scale.
        for here, there in frames if self.has_truth else ():
            places = self.object_box[there[self.object_type[there] == kind], XY]
            nearest.append(cKDTree(self.detection_box[here, XY]).query(places)[0])
        distances = np.concatenate(nearest)
        if len(distances) < _ROWS_PER_OBJECT:
            return _GATE_SIGMAS * configured * _DOUBT
        # Start low: where the detector missed, the nearest detection is something else.
        gate = 20 * np.quantile(distances, 0.1)
        for _ in range(5):
            gate = _GATE_SIGMAS * np.median(distances[distances <= gate]) / _RAYLEIGH_MEDIAN
        return float(max(gate, 1e-3 * configured))
