"""From a message's raw values to clean scans in the tracking frame."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.scan import MAX_COORDINATE, Scan
from ntype_phd_ros.core.settings import DetectorSettings, Settings
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.detections import Detections
from ntype_phd_ros.pipeline.ledger import BAD_POSITION, DUPLICATE, LOW_SCORE, Ledger
from ntype_phd_ros.pipeline.locate import geometry
from ntype_phd_ros.pipeline.locate.own_motion import carried_velocities
from ntype_phd_ros.pipeline.prepare.cameras import Cameras
from ntype_phd_ros.pipeline.prepare.classes import ClassMap
from ntype_phd_ros.pipeline.prepare.misfit import Misfits
from ntype_phd_ros.pipeline.prepare.outlines import OutlinedScan, box_polygons

_LEVEL = 0.7  # the cosine of the tilt up to which a frame's x and y span the ground
# Beside a pose in metres, the box of a vision_msgs detection is in pixels.
_PIXELS_BESIDE_POSE = ("Detection3DArray", "Detection2DArray", "YoloResult")


class _Values(NamedTuple):
    """Detections in the tracking frame, not yet checked."""

    positions: Floats  # NaN in x where the position is bad
    sizes: Floats | None
    yaws: Floats | None
    scores: Floats | None
    covariances: Floats | None
    velocities: Floats | None


class Intake:
    def __init__(self, settings: Settings, ledger: Ledger, misfits: Misfits) -> None:
        self.settings = settings
        self._ledger = ledger
        self._misfits = misfits
        self.cameras = Cameras(settings, ledger)
        topics = dict.fromkeys(detector.topic for detector in settings.detector.values())
        self.class_maps = {topic: ClassMap(settings, topic, ledger) for topic in topics}

    def scans(self, arrival: Arrival) -> list[Scan]:
        """Return one scan for each of the arrival's detectors, empty ones included."""
        if arrival.detectors[0] not in self.cameras.detectors:
            return self._scans(arrival)
        scans = self._scans(replace(arrival, pose=None))  # Pixels are not transformed.
        is_table = isinstance(arrival.content, Scan)
        camera = self.cameras.placed(arrival.detectors[0], arrival.frame, arrival.pose, is_table)
        for scan in scans:
            scan.camera = camera
        return scans

    def empty_scan(self, name: str, placement: tuple[str, geometry.Pose] | None) -> Scan | None:
        """Return a scan of nothing from a frame at a pose. A camera with no pose has none."""
        is_camera = name in self.cameras.detectors
        if placement is None:
            return None if is_camera else Scan(name)
        frame, pose = placement
        if is_camera:
            return Scan(name, camera=self.cameras.placed(name, frame, pose, is_table=False))
        return Scan(name, sensor_pose=geometry.viewpoint(frame, pose, pose.matrix()))

    def _scans(self, arrival: Arrival) -> list[Scan]:
        content, pose = arrival.content, arrival.pose
        rotation = viewpoint = None
        if pose is not None:
            rotation = pose.matrix()
            viewpoint = geometry.viewpoint(arrival.frame, pose, rotation)
        if isinstance(content, Scan):
            return [self._from_scan(arrival, content, rotation, viewpoint)]
        scans = []
        taken = self.class_maps[arrival.source].split(content.class_ids)
        by_reading: dict[tuple[object, ...], tuple[_Values, dict[int, Floats]]] = {}
        for name, rows in zip(arrival.detectors, taken, strict=True):
            if not np.count_nonzero(rows):
                scans.append(Scan(name, sensor_pose=viewpoint))
                continue
            detector = self.settings.detector[name]
            reading = (
                detector.position_field,
                detector.use_covariance,
                detector.invert_y,
                detector.velocity_reference,
            )
            if reading not in by_reading:
                with np.errstate(invalid="ignore", over="ignore"):
                    by_reading[reading] = self._read(arrival, content, detector, rotation)
            values, footprints = by_reading[reading]
            scans.append(self._build(arrival, name, values, footprints, rows, viewpoint))
        return scans

    def _read(
        self,
        arrival: Arrival,
        message: Detections,
        detector: DetectorSettings,
        rotation: Floats | None,
    ) -> tuple[_Values, dict[int, Floats]]:
        """Return the values, and the footprints of polygons by row."""
        if detector.invert_y and not detector.in_pixels:
            message = message.mirrored()
        from_pose = detector.position_field == "pose"
        given = message.pose_positions if from_pose else message.box_positions
        positions = np.array(given, dtype=float)
        if detector.in_pixels:
            positions[:, 2] = np.nan
        else:
            bad = ~(np.abs(positions[:, 2]) <= MAX_COORDINATE)
            if from_pose and rotation is not None:
                bad |= ~positions.any(axis=1)  # what a depth camera sends when it has no depth
            positions[bad, 0] = np.nan
        if (
            not from_pose
            and not np.count_nonzero(given)
            and (np.abs(message.pose_positions) > 0).any()
        ):
            self._ledger.warn_once(
                ("position_field", arrival.source),
                f"{arrival.source}: every bbox is at the origin while the hypotheses have a pose; "
                "set position_field to pose",
            )
        if arrival.pose is not None and rotation is not None:
            positions = positions @ rotation.T + arrival.pose.translation
        sizes = yaws = covariances = None
        footprints = {}
        if not from_pose or detector.message not in _PIXELS_BESIDE_POSE:
            sizes, yaws = geometry.upright_boxes(message.box_orientations, message.sizes, rotation)
            if message.corners is not None:
                sizes = sizes.copy()
                footprints = box_polygons(message, rotation, positions, sizes, yaws)
        if detector.use_covariance:
            covariances = _ground_covariances(message.covariances, rotation)
        velocities = message.velocities
        if velocities is not None and detector.has_relative_velocities:
            velocities = _over_the_ground(velocities, given, arrival)
        if velocities is not None:
            velocities = velocities[:, :2] if rotation is None else velocities @ rotation[:2].T
        return _Values(positions, sizes, yaws, message.scores, covariances, velocities), footprints

    def _from_scan(
        self,
        arrival: Arrival,
        scan: Scan,
        rotation: Floats | None,
        viewpoint: geometry.Vector | None,
    ) -> Scan:
        everything = np.ones(len(scan), dtype=bool)
        if arrival.pose is None or rotation is None:
            values = _Values(
                scan.positions,
                scan.sizes,
                scan.yaws,
                scan.scores,
                scan.covariances,
                scan.velocities,
            )
            rows = self._worth_using(scan.detector, values, everything)
            return scan if len(rows) == len(scan) else scan._select(rows)
        flat = np.isnan(scan.positions[:, 2])
        positions = scan.positions.copy()
        positions[flat, 2] = 0.0
        positions = positions @ rotation.T + arrival.pose.translation
        positions[flat, 2] = np.nan
        sizes = yaws = covariances = None
        if scan.sizes is not None or scan.yaws is not None:
            unknown = np.full((len(scan), 3), np.nan)
            sizes, yaws = geometry.upright_boxes(
                geometry.yaw_quaternions(unknown[:, 0] if scan.yaws is None else scan.yaws),
                unknown if scan.sizes is None else scan.sizes,
                rotation,
            )
        if scan.covariances is not None:
            covariances = rotation[:2, :2] @ scan.covariances @ rotation[:2, :2].T
        velocities = None
        if scan.velocities is not None and abs(rotation[2, 2]) > _LEVEL:
            velocities = scan.velocities @ rotation[:2, :2].T
        elif scan.velocities is not None:
            self._ledger.warn_once(
                ("velocities", scan.detector),
                f"{arrival.source}: vx and vy are ignored, as the detections' x and y do not lie "
                "along the ground; give detections and poses in a frame whose z points up",
            )
        values = _Values(positions, sizes, yaws, scan.scores, covariances, velocities)
        return self._build(arrival, scan.detector, values, {}, everything, viewpoint)

    def _build(
        self,
        arrival: Arrival,
        name: str,
        values: _Values,
        footprints: Mapping[int, Floats],
        taken: Mask,
        viewpoint: geometry.Vector | None,
    ) -> Scan:
        within = np.abs(values.positions) <= MAX_COORDINATE
        placed = taken & within[:, 0] & within[:, 1]
        if lost := int(np.count_nonzero(taken) - np.count_nonzero(placed)):
            self._ledger.drop(
                [name],
                BAD_POSITION,
                f"{arrival.source}: dropped a detection whose position is unset, not finite or "
                f"beyond {MAX_COORDINATE:g}; mend the detector, or check position_field",
                lost,
            )
        rows = self._worth_using(name, values, placed)
        if len(rows) < len(taken):
            values = _Values(
                values.positions.take(rows, axis=0),
                *(None if v is None else v.take(rows, axis=0) for v in values[1:]),
            )
        message = arrival.content
        is_outlined = self.settings.publish_objects and isinstance(message, Detections)
        scan = (OutlinedScan if is_outlined else Scan)(
            name,
            values.positions,
            sizes=values.sizes,
            yaws=values.yaws,
            scores=values.scores,
            covariances=values.covariances,
            velocities=values.velocities,
            sensor_pose=viewpoint,
        )
        if isinstance(scan, OutlinedScan) and isinstance(message, Detections):
            scan.describe(message, footprints, rows)
        if scan.covariances is not None and np.isnan(scan.covariances).any():
            self._ledger.warn_once(
                ("covariance", name),
                f"{arrival.source}: a covariance is not positive definite, so measurement_noise "
                f"stands in for it; if all are so, unset detector.{name}.use_covariance",
            )
        return scan

    def _worth_using(self, name: str, values: _Values, rows: Mask) -> Ints:
        """Of `rows`, return those above the score floor, with only the best on any one spot."""
        positions, scores = values.positions, values.scores
        self._misfits.see(name, positions, values.sizes, scores, rows)
        floor = self.settings.detector[name].min_score
        if scores is not None and floor > -np.inf:
            low = rows & (scores < floor)
            self._ledger.count(name, LOW_SCORE, int(np.count_nonzero(low)))
            rows = rows & ~low
        (kept,) = rows.nonzero()
        if len(set(positions[:, 0].take(kept).tolist())) == len(kept):
            return kept
        # All values break ties in the score, so that the order in the message cannot matter.
        keys = [key for v in values if v is not None for key in v[kept].reshape(len(kept), -1).T]
        kept = kept[np.lexsort(keys if scores is None else [*keys, -scores[kept]])]
        _, firsts = np.unique(positions[kept, 0] + 1j * positions[kept, 1], return_index=True)
        self._ledger.count(name, DUPLICATE, len(kept) - len(firsts))
        return np.sort(kept[firsts])


def _over_the_ground(velocities: Floats, places: Floats, arrival: Arrival) -> Floats | None:
    """Add the sensor's own motion, or return None while that is not known."""
    if arrival.pose is None:
        return velocities
    if arrival.earlier_pose is None:
        return None
    return velocities + carried_velocities(places, arrival.earlier_pose, arrival.pose)


def _ground_covariances(covariances: Floats, rotation: Floats | None) -> Floats:
    """Return the covariance [n, 2, 2] of x and y in the tracking frame."""
    if rotation is None:
        return covariances[:, :2, :2]
    # A detector that knows nothing of z may put anything there.
    known = covariances.copy()
    no_z = ~((known[:, 2, 2] > 0) & (known[:, 2, 2] <= MAX_COORDINATE))
    known[no_z, 2, :] = known[no_z, :, 2] = 0.0
    return rotation[:2] @ known @ rotation[:2].T
