"""Bring a truth into the tracking frame. It may be given there, or in the detections' own."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.csv.tables import ObjectTable, PoseTable
from ntype_phd_ros.formats.poses import poses_at
from ntype_phd_ros.learning.calibration.misplaced import UNKNOWN, Overlay
from ntype_phd_ros.learning.calibration.sample import Stretch
from ntype_phd_ros.offline import Run
from ntype_phd_ros.pipeline.locate.geometry import Pose
from ntype_phd_ros.scoring.alignment import ROUNDING_NS
from ntype_phd_ros.scoring.sources import in_fixed_frame

_SIGMAS = 6.0


class SensorTrail:
    """The poses of a bag's first 3D detector."""

    def __init__(self, settings: Settings) -> None:
        names = [name for name, own in settings.detector.items() if own.enabled]
        self._name = min(
            names or settings.detectors, key=lambda n: bool(settings.detector[n].camera)
        )
        self._poses: dict[int, Pose] = {}

    def add(self, run: Run, stamp_ns: int) -> None:
        if placed := run.placement(self._name, stamp_ns):
            self._poses.setdefault(stamp_ns, placed[1])

    def table(self) -> PoseTable | None:
        if not (stamps := sorted(self._poses)):
            return None
        translations, rotations = zip(*map(self._poses.__getitem__, stamps), strict=True)
        return PoseTable(np.array(stamps), np.array(translations), np.array(rotations))


def in_tracking_frame(
    truth: ObjectTable,
    stretches: Sequence[Stretch],
    settings: Settings,
    poses: PoseTable | None,
    expects_own_frame: bool,
) -> tuple[ObjectTable | None, str]:
    """Return the truth, or None if it lies on the detections in neither frame, and any remark."""
    times_ns, points, reach = _detections(stretches, settings)
    if not len(points):  # Cameras give no places to compare with.
        return _moved(truth, poses if expects_own_frame else None), ""
    choices: list[tuple[PoseTable | None, Floats]] = [(None, points)]
    if poses is not None:
        turns, shifts = poses_at(poses, times_ns)
        own = turns.apply(np.nan_to_num(points - shifts), inverse=True)
        choices.insert(0 if expects_own_frame or truth.on_vehicle else 1, (poses, own))
    faults: list[tuple[str, float]] = []
    for frame, places in choices:
        overlay = Overlay(truth, times_ns, places[:, :2], reach)
        if not (fault := overlay.fault()):
            name = "the detections' own frame" if frame else "the fixed frame"
            remark = f"lies on the detections only in {name}, so it is taken to be in that"
            return _moved(truth, frame), remark * bool(faults)
        faults.append((fault, overlay.distance))
    (fault, _), distance = min(faults, key=lambda found: found[0] == UNKNOWN), faults[0][1]
    far = f", as even its nearer objects are {distance:.3g} from one" * bool(np.isfinite(distance))
    return None, f"is not used: it does not lie on the detections{far}. {fault}"


def _detections(stretches: Sequence[Stretch], settings: Settings) -> tuple[Ints, Floats, float]:
    """Return their stamps and positions, and how far one may be from its object."""
    scans = [
        (stamp_ns, scan)
        for stretch in stretches
        for stamp_ns, step in zip(stretch.stamps, stretch.scans, strict=True)
        for scan in step
        if not scan.camera
    ]
    times_ns = np.repeat([stamp_ns for stamp_ns, _ in scans], [len(scan) for _, scan in scans])
    points = np.vstack([np.empty((0, 3)), *(scan.positions for _, scan in scans)])
    sides = np.concatenate([[], *(s.sizes[:, 0] for _, s in scans if s.sizes is not None)])
    if len(sides := sides[np.isfinite(sides)]):
        return times_ns, points, float(np.median(sides))
    errors = [
        max(own.measurement_noise[own.type], own.lasting_error, own.extent / 2)
        for own in settings.detector.values()
    ]
    return times_ns, points, _SIGMAS * max(errors)


def _moved(truth: ObjectTable, poses: PoseTable | None) -> ObjectTable:
    """Rows outside the poses' span are left out, as the detections there are."""
    if poses is None:
        return truth
    ends = poses.times_ns[[0, -1]] + (-ROUNDING_NS, ROUNDING_NS + 1)
    rows = slice(*truth.times_ns.searchsorted(ends).tolist())
    columns = {name: values[rows] for name, values in truth.columns.items()}
    cut = ObjectTable(truth.times_ns[rows], truth.ids[rows], truth.types[rows], columns)
    return in_fixed_frame(cut, poses)
