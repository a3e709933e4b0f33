"""From a message's raw values to clean scans in the tracking frame."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.regions import within
from ntype_phd_ros.core.scan import COLUMNS, MAX_COORDINATE, SENSOR_AXIS, Scan
from ntype_phd_ros.core.settings import DetectorSettings, Settings
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.detections import DetectionMessage
from ntype_phd_ros.pipeline.ledger import (
    BAD_POSITION,
    DISABLED,
    DUPLICATE,
    IGNORED,
    LOW_SCORE,
    Ledger,
)
from ntype_phd_ros.pipeline.links import INDEX, Links
from ntype_phd_ros.pipeline.locate import geometry
from ntype_phd_ros.pipeline.locate.own_motion import carried_velocities
from ntype_phd_ros.pipeline.prepare.cameras import Cameras
from ntype_phd_ros.pipeline.prepare.classes import ClassMap
from ntype_phd_ros.pipeline.prepare.misfit import Misfits
from ntype_phd_ros.pipeline.prepare.outlines import box_polygons, outline_columns
from ntype_phd_ros.pipeline.prepare.score_order import ScoreOrder

_LEVEL = 0.7  # the cosine of the tilt up to which a frame's x and y span the ground
# Beside a pose in metres, the box of a vision_msgs detection is in pixels.
_PIXELS_BESIDE_POSE = ("Detection3DArray", "Detection2DArray", "YoloResult")


# The columns of `Scan` in the tracking frame, not yet checked. A bad position has NaN in x.
_Columns = dict[str, Any]


class Intake:
    def __init__(self, settings: Settings, ledger: Ledger, misfits: Misfits) -> None:
        self.settings = settings
        self._ledger = ledger
        self._misfits = misfits
        self._score_order = ScoreOrder(ledger)
        self.cameras = Cameras(settings)
        topics = dict.fromkeys(detector.topic for detector in settings.detector.values())
        self.class_maps = {topic: ClassMap(settings, topic, ledger) for topic in topics}

    def scans(self, arrival: Arrival) -> list[Scan]:
        """Return one scan for each of the arrival's enabled detectors, empty ones included."""
        is_camera = arrival.detectors[0] in self.cameras.detectors
        # Pixels are not transformed.
        scans = self._scans(replace(arrival, pose=None) if is_camera else arrival)
        if is_camera:
            is_table = isinstance(arrival.content, Scan)
            self.cameras.complete(scans, arrival.frame, arrival.pose, is_table)
        enabled = [scan for scan in scans if self._is_enabled(arrival, scan)]
        return [self._outside_regions(arrival, scan) for scan in enabled]

    def empty_scan(self, name: str, placement: tuple[str, geometry.Pose] | None) -> Scan | None:
        """Return a scan of nothing from a frame at a pose. A camera with no pose has none."""
        is_camera = name in self.cameras.detectors
        if placement is None:
            return None if is_camera else Scan(name)
        frame, pose = placement
        if is_camera:
            return Scan(name, camera=self.cameras.placed(name, frame, pose, is_table=False))
        return Scan(name, sensor_pose=geometry.viewpoint(frame, pose, pose.matrix()))

    def lost_links(self, arrival: Arrival, outcome: str) -> Iterator[Links]:
        """Yield the detections of a message that was dropped whole."""
        content = arrival.content
        if isinstance(content, Scan):
            yield Links(arrival.stamp, content.detector, _indices(content), outcome)
            return
        taken = self.class_maps[arrival.source].split(content.class_ids)
        taken[0] |= ~taken.any(axis=0)
        for name, rows in zip(arrival.detectors, taken, strict=True):
            yield Links(arrival.stamp, name, rows.nonzero()[0], outcome)

    def _is_enabled(self, arrival: Arrival, scan: Scan) -> bool:
        """A disabled detector may share its topic with one that is enabled."""
        if not (is_enabled := self.settings.detector[scan.detector].enabled):
            self._ledger.count(scan.detector, DISABLED, 1)
            self._ledger.lose_rows(
                arrival.stamp, scan.detector, _indices(scan), DISABLED, positions=scan.positions
            )
        return is_enabled

    def _outside_regions(self, arrival: Arrival, scan: Scan) -> Scan:
        if not (regions := self.settings.detector[scan.detector].ignore_regions):
            return scan
        is_ignored = within(regions, scan.positions)
        indices, places = _indices(scan)[is_ignored], scan.positions[is_ignored]
        self._ledger.drop_rows(arrival.stamp, scan.detector, indices, IGNORED, positions=places)
        return scan._select(~is_ignored)

    def _scans(self, arrival: Arrival) -> list[Scan]:
        content, pose = arrival.content, arrival.pose
        rotation = viewpoint = None
        if pose is not None:
            rotation = pose.matrix()
            viewpoint = geometry.viewpoint(arrival.frame, pose, rotation)
        if isinstance(content, Scan):
            return [self._from_scan(arrival, content, rotation, viewpoint)]
        scans, class_map = [], self.class_maps[arrival.source]
        taken = class_map.split(content.class_ids)
        by_reading: dict[tuple[object, ...], tuple[_Columns, _Columns]] = {}

        def read(name: str) -> tuple[_Columns, _Columns]:
            detector = self.settings.detector[name]
            reading = (
                detector.position_field,
                detector.use_covariance,
                detector.invert_y,
                detector.position_at_bottom,
                detector.velocity_reference,
            )
            if reading not in by_reading:
                with np.errstate(invalid="ignore", over="ignore"):
                    by_reading[reading] = self._read(arrival, content, detector, rotation)
            return by_reading[reading]

        needs_places = self._ledger.keeps_links and not taken.any(axis=0).all()
        places = read(arrival.detectors[0])[0]["positions"] if needs_places else None
        class_map.drop_unmapped(arrival.stamp, content.class_ids, taken, places)
        for name, rows in zip(arrival.detectors, taken, strict=True):
            if np.count_nonzero(rows):
                scans.append(self._build(arrival, name, *read(name), rows, viewpoint))
            else:
                scans.append(Scan(name, sensor_pose=viewpoint))
        return scans

    def _read(
        self,
        arrival: Arrival,
        message: DetectionMessage,
        detector: DetectorSettings,
        rotation: Floats | None,
    ) -> tuple[_Columns, _Columns]:
        """Return the columns that the filters read, and those that a scan only carries."""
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
            if detector.position_at_bottom:
                positions[:, 2] += np.nan_to_num(sizes[:, 2].clip(0, MAX_COORDINATE)) / 2
        if detector.use_covariance:
            covariances = _ground_covariances(message.covariances, rotation)
        velocities = message.velocities
        if velocities is not None and detector.has_relative_velocities:
            velocities = _over_the_ground(velocities, given, arrival)
        if velocities is not None:
            velocities = velocities[:, :2] if rotation is None else velocities @ rotation[:2].T
        carried = outline_columns(message, footprints) if self.settings.publish_objects else {}
        columns = positions, sizes, yaws, message.scores, covariances, velocities
        return dict(zip(COLUMNS, columns, strict=True)), {**carried, INDEX: np.arange(len(given))}

    def _from_scan(
        self,
        arrival: Arrival,
        scan: Scan,
        rotation: Floats | None,
        viewpoint: geometry.Vector | None,
    ) -> Scan:
        everything, scan._carried[INDEX] = np.ones(len(scan), dtype=bool), _indices(scan)
        columns = {name: getattr(scan, name) for name in COLUMNS}
        if arrival.pose is None or rotation is None:
            rows = self._worth_using(arrival, scan.detector, columns, scan._carried, everything)
            return scan if len(rows) == len(scan) else scan._select(rows)
        flat = np.isnan(scan.positions[:, 2])
        positions = scan.positions.copy()
        positions[flat, 2] = 0.0
        positions = positions @ rotation.T + arrival.pose.translation
        positions[flat, 2] = np.nan
        columns.update(positions=positions, velocities=None)
        if scan.sizes is not None or scan.yaws is not None:
            unknown = np.full((len(scan), 3), np.nan)
            columns["sizes"], columns["yaws"] = geometry.upright_boxes(
                geometry.yaw_quaternions(unknown[:, 0] if scan.yaws is None else scan.yaws),
                unknown if scan.sizes is None else scan.sizes,
                rotation,
            )
        if scan.covariances is not None:
            columns["covariances"] = rotation[:2, :2] @ scan.covariances @ rotation[:2, :2].T
        if scan.velocities is not None and abs(rotation[2, 2]) > _LEVEL:
            columns["velocities"] = scan.velocities @ rotation[:2, :2].T
        elif scan.velocities is not None:
            self._ledger.warn_once(
                ("velocities", scan.detector),
                f"{arrival.source}: vx and vy are ignored, as the detections' x and y do not lie "
                "along the ground; give detections and poses in a frame whose z points up",
            )
        if scan.sensor_pose is not None:  # The sensor is not at the origin of its scan's frame.
            (x, y, yaw), flat_rotation = scan.sensor_pose, rotation[:2, :2]
            x, y = flat_rotation @ (x, y) + arrival.pose.translation[:2]
            viewpoint = x, y, float(np.angle([1, 1j] @ flat_rotation @ (np.cos(yaw), np.sin(yaw))))
            arrival = replace(arrival, pose=geometry.level_pose(viewpoint))
        return self._build(arrival, scan.detector, columns, scan._carried, everything, viewpoint)

    def _build(
        self,
        arrival: Arrival,
        name: str,
        columns: _Columns,
        carried: _Columns,
        taken: Mask,
        viewpoint: geometry.Vector | None,
    ) -> Scan:
        is_near = np.abs(columns["positions"]) <= MAX_COORDINATE
        placed = taken & is_near[:, 0] & is_near[:, 1]
        if len(lost := carried[INDEX][taken & ~placed]):
            self._ledger.drop_rows(arrival.stamp, name, lost, BAD_POSITION)
            self._ledger.complain(
                (name,),
                BAD_POSITION,
                f"{arrival.source}: dropped a detection whose position is unset, not finite or "
                f"beyond {MAX_COORDINATE:g}; mend the detector, or check position_field",
            )
        rows = self._worth_using(arrival, name, columns, carried, placed)
        if len(rows) < len(taken):
            columns = {key: v if v is None else v.take(rows, 0) for key, v in columns.items()}
        scan = Scan(name, **columns, sensor_pose=viewpoint)
        scan._carried = {key: column[rows] for key, column in carried.items()}
        if scan.sizes is not None and np.isnan(scan.sizes).all():
            scan.sizes = None  # They are points, of which one object may give several.
        if arrival.pose and scan.sizes is not None and np.isnan(columns["yaws"]).any():
            is_oblong = np.abs(scan.sizes[:, 0] - scan.sizes[:, 1]) > 0
            scan._carried[SENSOR_AXIS] = is_oblong * geometry.sensor_axis(arrival.pose)
        if scan.covariances is not None and np.isnan(scan.covariances).any():
            self._ledger.warn_once(
                ("covariance", name),
                f"{arrival.source}: a covariance is not positive definite, so measurement_noise "
                f"stands in for it; if all are so, unset detector.{name}.use_covariance",
            )
        return scan

    def _worth_using(
        self, arrival: Arrival, name: str, columns: _Columns, carried: _Columns, rows: Mask
    ) -> Ints:
        """Of `rows`, return those above the score floor, with only the best on any one spot."""
        positions, scores = columns["positions"], columns["scores"]
        self._misfits.see(name, positions, columns["sizes"], scores, rows)
        if scores is not None:
            self._score_order.see(name, positions, scores, rows)
        floor = self.settings.detector[name].min_score
        if scores is not None and floor > -np.inf:
            low = rows & (scores < floor)
            cues = {"positions": positions[low], "scores": scores[low]}
            cues["sizes"] = None if columns["sizes"] is None else columns["sizes"][low]
            self._ledger.drop_rows(arrival.stamp, name, carried[INDEX][low], LOW_SCORE, **cues)
            rows = rows & ~low
        (kept,) = rows.nonzero()
        if len(set(positions[:, 0].take(kept).tolist())) == len(kept):
            return kept
        # All values break ties in the score, so that the order in the message cannot matter.
        given = (
            values[kept].reshape(len(kept), -1) for values in columns.values() if values is not None
        )
        keys = [key for values in given for key in values.T]
        kept = kept[np.lexsort(keys if scores is None else [*keys, -scores[kept]])]
        # One thing may be right above another, but only the fused filter can tell.
        spots = np.nan_to_num(positions[kept, : 2 + (self.settings.filter == "fused")]) + 0.0
        _, firsts = np.unique(spots, axis=0, return_index=True)
        repeats = np.delete(kept, firsts)
        self._ledger.drop_rows(
            arrival.stamp, name, carried[INDEX][repeats], DUPLICATE, positions=positions[repeats]
        )
        return np.sort(kept[firsts])


def _indices(scan: Scan) -> Ints:
    return scan._carried.get(INDEX, np.arange(len(scan)))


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
