"""A bag's scans as the tables from which `TableRun` makes the same scans again.

A table has one frame, where a bag may have one for each sensor. That of the first 3D detector
serves for all, and further columns say what it alone would lose. They are left out where the plain
columns are enough.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.csv.tables import (
    COVARIANCE_COLUMNS,
    SCAN_SIZE,
    SENSOR_COLUMNS,
    DetectionTable,
    PoseTable,
)
from ntype_phd_ros.offline.empty_scans import EmptyScans
from ntype_phd_ros.offline.run import Run
from ntype_phd_ros.offline.table import MIN_GAP_STEPS
from ntype_phd_ros.pipeline.locate import geometry
from ntype_phd_ros.pipeline.pipeline import Step

# The columns of a block, which has a row for each detection of a scan.
_POSITION, _SIZE, _YAW, _SCORE, _VELOCITY = slice(0, 3), slice(3, 6), 6, 7, slice(8, 10)
_COVARIANCE, _SENSOR, _SCAN_SIZE = slice(10, 13), slice(13, 16), 16
_PLAIN: tuple[Any, ...] = _POSITION, _SIZE, _YAW, _SCORE, _VELOCITY
_DECIMALS = 10  # so that a round trip through the fixed frame leaves 12.5 as 12.5
_UPRIGHT = 0.75  # the cosine of the tilt up to which a frame's z points up
_BODY_AXES = np.array([[0.0, -1.0, 0.0], [0.0, 0.0, -1.0], [1.0, 0.0, 0.0]])  # in an optical frame


class _Frame(NamedTuple):
    translation: Floats
    rotation: Floats  # [3, 3]


_FIXED = _Frame(np.zeros(3), np.eye(3))


class Mounted(NamedTuple):
    """A camera, and where its optical frame is in the table's frame."""

    camera: Camera
    position: Floats
    rotation: Floats

    @property
    def pose(self) -> list[float]:
        """As in `camera_pose`."""
        (xx, xy, _), (yx, yy, _), (zx, zy, zz) = self.rotation @ _BODY_AXES
        yaw, pitch, roll = np.arctan2([yx, -zx, zy], [xx, np.hypot(xx, yx), zz])
        if np.hypot(xx, yx) < 1e-6:  # Straight down, yaw and roll are the same turn.
            yaw, roll = np.arctan2(-xy, yy), 0.0
        return (np.round([*self.position, yaw, pitch, roll], _DECIMALS) + 0.0).tolist()


@dataclass(frozen=True)
class Export:
    detections: DetectionTable
    poses: PoseTable | None  # None for image boxes
    frame: str  # of the detections
    cameras: dict[str, Mounted]  # by detector, as at its first scan
    is_cut: bool  # Time jumped back, and what came after is left out.


def exported(run: Run, settings: Settings, progress: Callable[[float, float], None]) -> Export:
    """`run` gives the bag's scans."""
    names = sorted(settings.detectors, key=lambda name: bool(settings.detector[name].camera))
    steps: list[Step] = []
    frames: dict[int, _Frame] = {}  # by step, of the first in `names` that has had a pose
    frame_name, is_cut = settings.frame, False
    for step in run:
        progress(run.progress, 1.0)
        if is_cut := bool(steps) and step.stamp_ns <= steps[-1].stamp_ns:
            break
        for rank, name in enumerate(names):
            if placed := run.placement(name, step.stamp_ns):
                if rank + 1 < len(names):
                    names, frames = names[: rank + 1], {}
                frame_name, frames[len(steps)] = placed[0], _upright(*placed)
                break
        steps.append(step)

    cameras = _mounted(steps, frames)
    every = [frames.get(n) or _before_first(step, frames, cameras) for n, step in enumerate(steps)]
    poses = None
    if steps and not settings.in_pixels:
        translations, rotations = map(np.array, zip(*every, strict=True))
        stamps = np.array([step.stamp_ns for step in steps])
        poses = PoseTable(stamps, translations, Rotation.from_matrix(rotations).as_quat())
    return Export(_table(steps, every, settings), poses, frame_name, cameras, is_cut)


def _mounted(steps: Sequence[Step], frames: dict[int, _Frame]) -> dict[str, Mounted]:
    cameras: dict[str, Mounted] = {}
    for number, frame in (frames or dict.fromkeys(range(len(steps)), _FIXED)).items():
        for scan in steps[number].scans:
            if scan.camera and scan.detector not in cameras:
                position = (scan.camera.position - frame.translation) @ frame.rotation
                rotation = frame.rotation.T @ scan.camera.rotation
                cameras[scan.detector] = Mounted(scan.camera, position, rotation)
    return cameras


def _before_first(step: Step, frames: dict[int, _Frame], cameras: dict[str, Mounted]) -> _Frame:
    """Return the frame for a step in which its own sensor has not yet been heard."""
    for scan in step.scans:
        if frames and scan.camera and (mounted := cameras.get(scan.detector)):
            rotation = scan.camera.rotation @ mounted.rotation.T
            return _Frame(scan.camera.position - rotation @ mounted.position, rotation)
    return next(iter(frames.values()), _FIXED)


def _upright(name: str, pose: geometry.Pose) -> _Frame:
    """A table's yaws and velocities lie in its x and y, so its z must point up."""
    rotation = pose.matrix()
    level = geometry.level_pose(geometry.viewpoint(name, pose, rotation)).matrix()
    upright = (r for r in (rotation, rotation @ _BODY_AXES, level) if r[2, 2] > _UPRIGHT)
    return _Frame(np.array(pose.translation), next(upright))


def _block(scan: Scan, frame: _Frame) -> Floats:
    """Undo what the pipeline does to a table's rows. An empty scan has one row too."""
    block = np.full((max(len(scan), 1), _SCAN_SIZE + 1), np.nan)
    rows, block[:, _SCAN_SIZE] = block[: len(scan)], len(scan)
    given = scan.positions, scan.sizes, scan.yaws, scan.scores, scan.velocities
    for place, values in zip(_PLAIN, given, strict=True):
        if values is not None:
            rows[:, place] = values
    back: Floats = np.eye(2)  # from the fixed frame's x and y to the table's
    if scan.sensor_pose is not None:  # Else it is in pixels, or came in the fixed frame.
        translation, rotation = frame
        back[:] = np.linalg.inv(rotation[:2, :2]).T

        def turned(yaws: Floats) -> Floats:
            return np.angle(np.stack([np.cos(yaws), np.sin(yaws)], axis=-1) @ back @ [1, 1j])

        offsets = scan.positions - translation
        rows[:, _POSITION] = offsets @ rotation
        is_flat = np.isnan(offsets[:, 2])
        rows[is_flat, :2] = offsets[is_flat, :2] @ back
        rows[:, _YAW], rows[:, _VELOCITY] = turned(rows[:, _YAW]), rows[:, _VELOCITY] @ back
        block[:, _SENSOR] = (
            *(scan.sensor_pose[:2] - translation[:2]) @ back,
            turned(scan.sensor_pose[2]),
        )
        for place in (_POSITION, _YAW, _VELOCITY, _SENSOR):
            block[:, place] = block[:, place].round(_DECIMALS) + 0.0
    if scan.covariances is not None:
        rows[:, _COVARIANCE] = (back.T @ scan.covariances @ back)[:, (0, 0, 1), (0, 1, 1)]
    return block


def _table(steps: Sequence[Step], frames: Sequence[_Frame], settings: Settings) -> DetectionTable:
    scans = [(step, scan, f) for step, f in zip(steps, frames, strict=True) for scan in step.scans]
    blocks = [_block(scan, frame) for _, scan, frame in scans]
    values = np.vstack([np.empty((0, _SCAN_SIZE + 1)), *blocks])
    counts = [len(block) for block in blocks]
    times = np.array([step.stamp_ns for step, _, _ in scans], dtype=np.int64).repeat(counts)
    names = np.array([scan.detector for _, scan, _ in scans], dtype=object).repeat(counts)
    in_metres = [name for name, own in settings.detector.items() if not own.in_pixels]
    further: dict[str, Any] = {}
    if not np.isnan(values[:, _COVARIANCE]).all():
        further.update(zip(COVARIANCE_COLUMNS, values[:, _COVARIANCE].T, strict=True))
    if has_sensors := (values[np.isin(names, in_metres), _SENSOR] != 0).any():
        further.update(zip(SENSOR_COLUMNS, values[:, _SENSOR].T, strict=True))
    rows = values[:, _SCAN_SIZE] > 0
    # An empty scan that is only inferred has no row to say where its sensor is.
    if (has_sensors and not rows.all()) or not _can_infer(steps, settings):
        further[SCAN_SIZE], rows[:] = values[:, _SCAN_SIZE].astype(int), True
    columns: list[Any] = [values[rows, p] for p in _PLAIN]
    further = {name: column[rows] for name, column in further.items()}
    return replace(DetectionTable(times[rows], names[rows].tolist(), *columns), further=further)


def _can_infer(steps: Sequence[Step], settings: Settings) -> bool:
    """Whether the rows alone would bring back every empty scan, and no other."""
    guesses, inferred = EmptyScans(settings.detectors, settings.rate), {}
    enabled = {name for name, own in settings.detector.items() if own.enabled}
    for step in steps:
        if present := [scan.detector for scan in step.scans if len(scan)]:
            gap = list(islice(guesses.steps_before(step.stamp_ns), MIN_GAP_STEPS))
            if len(gap) == MIN_GAP_STEPS:  # A longer gap may be cut short.
                return False
            inferred.update(dict.fromkeys(gap, enabled))
            inferred[step.stamp_ns] = enabled & {*present, *guesses.beside(step.stamp_ns, present)}
    return inferred == {step.stamp_ns: {scan.detector for scan in step.scans} for step in steps}
