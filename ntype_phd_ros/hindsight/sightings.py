"""Detections as hindsight needs them: what each measured, how well, and what took it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask, or_zero
from ntype_phd_ros.core.matrices import inverse
from ntype_phd_ros.core.rows import Groups, Table
from ntype_phd_ros.core.sensors.camera.candidates import CameraCandidates
from ntype_phd_ros.core.sensors.camera.projection import ACROSS, LOG_SIZES, Z
from ntype_phd_ros.core.sensors.ground_box import GroundBoxReading
from ntype_phd_ros.core.sensors.image_box import ImageBoxReading
from ntype_phd_ros.core.sensors.point import PointReading
from ntype_phd_ros.core.spaces.image import CENTRE, LOG_SIZE, squared_units


@dataclass
class Sightings(Table):
    """One row for each detection. A precision is 1 / R, and is 0 for what was not measured."""

    moment: Ints  # [n] the number of its step
    time: Floats  # [n] seconds
    detector: Ints  # [n]
    owner: Ints  # [n] the filter's object that took it, or 0
    backward_owner: Ints  # [n] the same of a filter that runs backwards in time, if one has
    track: Ints  # [n] the track that hindsight gives it to, or 0 until then
    existence: Floats  # [n] of its owner just after, or 0
    types: Floats  # [n, T] likewise; with no owner, the type that its detector looks for
    odds: Floats  # [n] L / κ: what its score says for an object, over the density of clutter
    has_range: Mask  # [n] false for a camera's box of an object on the ground
    place: Floats  # [n, 2] in an image, less the camera's own motion
    place_precision: Floats  # [n, 2, 2]
    velocity: Floats  # [n, 2]
    velocity_precision: Floats  # [n, 2, 2]
    z: Floats  # [n]
    z_precision: Floats  # [n]
    yaw: Floats  # [n]
    yaw_precision: Floats  # [n]
    log_size: Floats  # [n, 3] if it is of the likeliest of `types`
    size_precision: Floats  # [n, 3]
    outward: Floats  # [n, 2] the cosines of its length and its width to the ray from the sensor

    def by_track(self) -> tuple[Sightings, Groups]:
        """Return them sorted by track and then by time, and the rows of each track."""
        seen = self.take(np.lexsort((self.moment, self.track)))
        return seen, Groups(seen.track)

    def where(self, chosen: Mask) -> Sightings:
        return self.take(chosen.nonzero()[0])


def blank(detectors: Ints, types: Floats) -> Sightings:
    """Return sightings that have measured nothing."""
    count = len(detectors)
    return Sightings(
        moment=np.zeros(count, dtype=np.int64),
        time=np.zeros(count),
        detector=detectors,
        owner=np.zeros(count, dtype=np.int64),
        backward_owner=np.zeros(count, dtype=np.int64),
        track=np.zeros(count, dtype=np.int64),
        existence=np.zeros(count),
        types=types,
        odds=np.zeros(count),
        has_range=np.ones(count, dtype=bool),
        place=np.zeros((count, 2)),
        place_precision=np.zeros((count, 2, 2)),
        velocity=np.zeros((count, 2)),
        velocity_precision=np.zeros((count, 2, 2)),
        z=np.zeros(count),
        z_precision=np.zeros(count),
        yaw=np.zeros(count),
        yaw_precision=np.zeros(count),
        log_size=np.zeros((count, 3)),
        size_precision=np.zeros((count, 3)),
        outward=np.zeros((count, 2)),
    )


def on_the_ground(reading: PointReading, types: Floats) -> Sightings:
    """Return all the detections of a reading, whose objects are of these `types` [m, T]."""
    seen, columns = blank(reading.batch.detector, types), np.arange(len(types))
    seen.place = reading.places.copy()
    seen.place_precision = inverse(reading.noises(columns, types))
    seen.z, seen.z_precision = or_zero(reading.z), reading.z_precisions(columns)
    if (velocities := reading.velocities) is not None:
        is_known = ~np.isnan(velocities.measured[:, 0])
        seen.velocity = or_zero(velocities.measured)
        seen.velocity_precision = inverse(velocities.noises) * is_known[:, None, None]
    if isinstance(reading, GroundBoxReading):
        likeliest = types.argmax(axis=1)
        of_yaws, of_sizes = reading.box_precisions(columns)
        seen.yaw, seen.yaw_precision = or_zero(reading.yaws), of_yaws * ~np.isnan(reading.yaws)
        seen.log_size = or_zero(reading.log_sizes[columns, likeliest])
        seen.size_precision = of_sizes[columns, likeliest]
        x, y = reading.known_rays().T
        angles = np.arctan2(y, x) - reading.yaws
        seen.outward = or_zero(np.column_stack([np.cos(angles), np.sin(angles)]))
    return seen


def in_an_image(reading: ImageBoxReading, types: Floats) -> Sightings:
    """The same for image boxes. A point has the size that stands in for it, with no precision."""
    sensor, is_sized = reading.sensor, reading.is_sized[:, None]
    seen, values = blank(reading.batch.detector, types), reading.values.copy()
    stand_ins = np.log(sensor.stand_in_size[seen.detector])[:, None]
    values[LOG_SIZE] = np.where(is_sized, values[LOG_SIZE], stand_ins)
    precisions = 1 / (reading.relative_noises * squared_units(values))
    seen.place = values[CENTRE] - sensor.panned
    seen.place_precision = precisions[CENTRE][:, None] * np.eye(2)
    seen.log_size[:, :2] = values[LOG_SIZE]
    seen.size_precision[:, :2] = precisions[LOG_SIZE] * is_sized
    return seen


def by_a_camera(
    candidates: CameraCandidates, pairs: Ints, detectors: Ints, types: Floats
) -> Sightings:
    """Return what image boxes say of the objects on the ground that took them."""
    seen, boxes = blank(detectors, types), candidates.boxes
    errors, precisions = candidates.measurements(pairs)
    seen.has_range[:] = False
    seen.place, noises = candidates.bearings(pairs, errors[:, ACROSS], precisions[:, ACROSS])
    seen.place_precision = inverse(noises)
    seen.z, seen.z_precision = boxes.centres[pairs, 2] + errors[:, Z], precisions[:, Z]
    seen.log_size = boxes.log_sizes[pairs] + errors[:, LOG_SIZES]
    seen.size_precision = precisions[:, LOG_SIZES]
    return seen
