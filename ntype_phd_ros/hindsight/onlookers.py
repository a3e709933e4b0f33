"""What a filter made of each detection of a step."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints, Mask
from ntype_phd_ros.core.assignment import assign
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.fused.contracts import Candidates, Reading
from ntype_phd_ros.core.fused.existence import cues_of, existence_of
from ntype_phd_ros.core.fused.filter import FusedFilter
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.objects import Objects
from ntype_phd_ros.core.fused.scores import Scores
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.matrices import determinant, squared_distances
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.rows import row_sums
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.sensors.camera.candidates import CameraCandidates
from ntype_phd_ros.core.sensors.ground_box import (
    PARTIAL_BOX_WEIGHT,
    GroundBoxCandidates,
    GroundBoxSensor,
)
from ntype_phd_ros.core.sensors.image_box import ImageBoxReading, ImageBoxSensor
from ntype_phd_ros.core.sensors.point import PointReading
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.image import ImageSpace
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.hindsight import sightings
from ntype_phd_ros.hindsight.sightings import Sightings

_GATE = 16.0  # squared standard deviations, from a published track to its detection


class Reader:
    """Makes sightings of scans. It takes pixels as image boxes, whatever the filter does."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        own_types = [settings.types.index(d.type) for d in settings.detector.values()]
        self.own_types = np.eye(len(settings.types))[own_types]  # [D, T]
        self.sensor: GroundBoxSensor | ImageBoxSensor
        if settings.in_pixels:
            self.sensor = ImageBoxSensor(ImageSpace(len(settings.types)), len(own_types))
        else:
            self.sensor = GroundBoxSensor(GroundSpace())
        self.sensor.space.configure(settings)
        self.sensor.configure(settings)
        self._model = Model(settings, self.sensor.space.birth_density, self.sensor.clutter_density)

    def sightings(self, reading: PointReading | ImageBoxReading, types: Floats) -> Sightings:
        if isinstance(reading, ImageBoxReading):
            return sightings.in_an_image(reading, types)
        if self.settings.in_pixels:
            return self.sightings(self.sensor.read(reading.batch), types)
        seen = sightings.on_the_ground(reading, types)
        ratios = Scores(reading.batch, reading.remoteness, self._model).ratios
        seen.odds = row_sums(ratios * types) / reading.clutter_density
        return seen

    def none(self) -> Sightings:
        return sightings.blank(NO_ROWS, self.own_types[:0])


class FusedOnlooker:
    """The fused filter tells what it does, also with the objects that it does not yet publish."""

    def __init__(self, settings: Settings, fused: FusedFilter) -> None:
        self.reader, self._filter = Reader(settings), fused
        if isinstance(sensor := fused.sensor_of[settings.detectors[0]], ImageBoxSensor):
            self.reader.sensor = sensor  # It learns the noises and the camera's motion.
        self._serials = IdSource()
        self._of_cameras: list[Sightings] = []
        self._ranged: _Fates | None = None  # All the other detectors are in one batch.
        fused.onlooker = self

    def read(self, batch: Batch, reading: Reading) -> None:
        self._detectors = batch.detector
        if reading.start is not None and len(batch):
            self._ranged = _Fates(reading, len(batch))

    def paired(self, objects: Objects, candidates: Candidates, pairs: Ints) -> None:
        rows, columns = candidates.rows[pairs], candidates.columns[pairs]
        if isinstance(candidates, CameraCandidates):
            detectors = self._detectors[columns]
            seen = sightings.by_a_camera(candidates, pairs, detectors, objects.types[rows])
            seen.owner = objects.serials[rows]
            self._of_cameras.append(seen)
            return
        fates = self._ranged
        assert fates is not None
        fates.owners[columns] = objects.serials[rows]
        fates.is_part[candidates.parts(pairs)] = True
        fates.is_part[columns] = False
        if isinstance(candidates, GroundBoxCandidates) and not self.reader.settings.in_pixels:
            fates.shifts[columns], fates.is_short[columns] = candidates.completions(pairs)

    def born(self, newborns: Objects, rows: Ints, columns: Ints) -> None:
        assert self._ranged is not None
        newborns.serials = self._serials.take(len(newborns))
        self._ranged.owners[columns] = newborns.serials[rows]

    def after_step(self, scans: Sequence[Scan], tracks: Tracks) -> Sightings:
        fused, objects = self._filter, self._filter.objects
        cues = cues_of(objects, *fused.space.type_evidence(objects.states), fused.model)
        parts = [self._ranged_sightings(cues.types), *self._of_cameras]
        seen = parts[0].joined(*parts[1:]) if parts[1:] else parts[0]
        self._ranged, self._of_cameras = None, []
        kept, rows = self._survivors(seen.owner)
        seen.existence[kept] = existence_of(objects, cues, fused.model)[rows]
        return seen

    def _ranged_sightings(self, types_of_objects: Floats) -> Sightings:
        if (fates := self._ranged) is None:
            return self.reader.none()
        kept, rows = self._survivors(fates.owners)
        types = self.reader.own_types[fates.reading.batch.detector]
        types[kept] = types_of_objects[rows]
        seen = self.reader.sightings(fates.reading, types)
        seen.owner = fates.owners
        seen.place += fates.shifts
        seen.outward *= ~fates.is_short
        seen.size_precision[:, :2] *= np.where(fates.is_short, PARTIAL_BOX_WEIGHT, 1.0)
        return seen.where(~fates.is_part) if fates.is_part.any() else seen

    def _survivors(self, owners: Ints) -> tuple[Mask, Ints]:
        """Mark the owners that the filter still holds, and return their rows."""
        serials = self._filter.objects.serials
        rows = serials.searchsorted(owners)
        is_held = np.append(serials, -1)[rows] == owners
        return is_held, rows[is_held]


class _Fates:
    """What became of each detection of a reading."""

    def __init__(self, reading: Reading, count: int) -> None:
        assert isinstance(reading, PointReading | ImageBoxReading)
        self.reading = reading
        self.owners = np.zeros(count, dtype=np.int64)
        self.is_part = np.zeros(count, dtype=bool)  # of an object that has taken another
        self.is_short = np.zeros((count, 2), dtype=bool)  # its length or width has lost one end
        self.shifts = np.zeros((count, 2))  # from such a box's centre to the whole one's


class TrackOnlooker:
    """A PHD filter assigns nothing, so each published track is given its nearest detections."""

    def __init__(self, settings: Settings) -> None:
        self.reader = Reader(settings)
        self._probability = settings.by_detector_and_type("detection_probability")
        self._variance = settings.by_detector_and_type("measurement_noise") ** 2

    def after_step(self, scans: Sequence[Scan], tracks: Tracks) -> Sightings:
        reader = self.reader
        batch = Batch(scans, reader.settings.detectors) if any(map(len, scans)) else None
        if batch is None:
            return reader.none()
        rows, columns = self._pairs(batch, tracks)
        types = reader.own_types[batch.detector]
        types[columns] = tracks.type_probabilities[rows]
        seen = reader.sightings(reader.sensor.read(batch), types)
        seen.owner[columns], seen.existence[columns] = tracks.ids[rows], tracks.existence[rows]
        return seen

    def _pairs(self, batch: Batch, tracks: Tracks) -> tuple[Ints, Ints]:
        """Return tracks and their detections, at most one from each scan."""
        if not len(tracks):
            return NO_ROWS, NO_ROWS
        places, points = tracks.positions[:, :2], batch.column("positions", 3)[:, :2]
        doubts = tracks.covariances[:, :2, :2]
        reach = np.sqrt(_GATE * (doubts.trace(axis1=1, axis2=2) + self._variance.max()))
        rows, columns = near_pairs(places, reach, points)
        types, detectors = tracks.type_probabilities[rows], batch.detector[columns]
        noises = (types * self._variance[detectors]).sum(axis=1)
        spreads = doubts[rows] + noises[:, None, None] * np.eye(2)  # S = H P H' + R
        distances = squared_distances(points[columns] - places[rows], spreads, determinant(spreads))
        chances = (types * self._probability[detectors]).sum(axis=1)
        costs = distances - 2 * np.log(chances + 1e-300)
        (pairs,) = (costs < _GATE).nonzero()
        if not len(pairs):
            return NO_ROWS, NO_ROWS
        scans = len(batch.scans)
        slots = (rows * scans + batch.scan[columns])[pairs]
        shape = len(tracks) * scans, len(batch)
        slots, columns = assign(slots, columns[pairs], costs[pairs], shape, unmatched=_GATE)
        return slots // scans, columns
