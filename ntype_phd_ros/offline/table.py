"""A table's rows, fed to the pipeline one time after another, so that none is ever late."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE, Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.csv.tables import (
    COVARIANCE_COLUMNS,
    SCAN_SIZE,
    SENSOR_COLUMNS,
    DetectionTable,
    PoseTable,
    rows_by_time,
)
from ntype_phd_ros.formats.csv.times import format_time
from ntype_phd_ros.formats.text import folded
from ntype_phd_ros.offline.empty_frames import EmptyFrames
from ntype_phd_ros.offline.empty_scans import SLOWER, EmptyScans, steady_rate
from ntype_phd_ros.offline.run import Input, Run
from ntype_phd_ros.pipeline.clock import nanoseconds
from ntype_phd_ros.pipeline.detections import Transform
from ntype_phd_ros.pipeline.ledger import (
    BAD_POSITION,
    NO_DETECTOR,
    NO_TRANSFORM,
    OUTCOMES,
    UNMAPPED,
)
from ntype_phd_ros.pipeline.limits import MAX_TRANSFORM_SPAN
from ntype_phd_ros.pipeline.links import INDEX, Links
from ntype_phd_ros.pipeline.pipeline import Step
from ntype_phd_ros.pipeline.report import Report

UNKNOWN_DETECTOR = "rows of an unknown detector"
NO_POSE = "detections with no pose"
# A long gap is stepped through until its tracks are gone and what the filter hides has faded.
MIN_GAP_STEPS = 50
MAX_GAP_STEPS = 10_000
_MOVING_FRAME = "frame of the detections CSV"
_NAMES_SHOWN = 10


class TableRun(Run):
    def __init__(
        self,
        settings: Settings,
        table: DetectionTable,
        poses: PoseTable | None,
        warn: Callable[[str], None],
        scans_only: bool,
    ) -> None:
        super().__init__(settings, warn, scans_only)
        if poses is not None and settings.in_pixels:
            raise InputError("--poses cannot move pixels, and the config is for image boxes")
        self._table, self._poses = table, poses
        self._dropped: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._poses_fed = 0
        self._lost: list[Links] = []
        self._has_tracks = False
        self._owners = _owners(table.detectors, settings)
        self._lists_scans = SCAN_SIZE in table.further
        self._is_blank = table.further.get(SCAN_SIZE, np.ones(len(table))) == 0
        self._covariances = _together(table, COVARIANCE_COLUMNS)
        self._sensors = _together(table, SENSOR_COLUMNS)
        has_pose = self._has_pose(table.times_ns)
        self._refuse_if_unusable(has_pose)
        self._usable = self._drop_bad_rows(has_pose)
        if table.frames is None and not self._lists_scans:
            self._warn_of_slow_detectors()

    def report(self) -> Report:
        report = super().report()
        detectors = tuple(
            replace(detector, dropped=self._dropped[detector.name] + Counter(detector.dropped))
            for detector in report.detectors
        )
        dropped = self._dropped[NO_DETECTOR] + Counter(report.dropped)
        return replace(report, detectors=detectors, dropped=dropped)

    def _inputs(self) -> Iterator[Input]:
        names = self._settings.detectors
        frames = self._table.frames
        empty_scans: EmptyScans | EmptyFrames = EmptyScans(names, self._settings.rate)
        if frames and frames.count:
            empty_scans = EmptyFrames(names, frames)
        for time_ns, rows in rows_by_time(self._table.times_ns):
            if not self._lists_scans:
                yield from self._gap(empty_scans.steps_before(time_ns))
            owners = self._owners[rows]
            scans = {
                names[owner]: self._scan(names[owner], rows, owners == owner)
                for owner in sorted(set(owners.tolist()) - {-1})
            }
            if not self._lists_scans:
                scans.update((name, Scan(name)) for name in empty_scans.beside(time_ns, scans))
            if self.keeps_links and not self._usable[rows].all():
                self._note_lost(time_ns, rows)
            self.progress = rows.stop / len(self._table)
            yield time_ns, partial(self._feed, time_ns, list(scans.values()))
        if isinstance(empty_scans, EmptyFrames):
            yield from self._gap(empty_scans.steps_left())

    def _gap(self, stamps: Iterator[int]) -> Iterator[Input]:
        for number, stamp in enumerate(stamps):
            if number >= (MAX_GAP_STEPS if self._has_tracks else MIN_GAP_STEPS):
                break
            yield stamp, partial(self._feed, stamp, list(map(Scan, self._settings.detectors)))

    def _lost_links(self) -> list[Links]:
        lost, self._lost = self._lost, []
        return lost + super()._lost_links()

    def _note_lost(self, time_ns: int, rows: slice) -> None:
        counts, has_pose = Counter[str](), self._has_pose(np.array([time_ns]))[0]
        for row in range(rows.start, rows.stop):
            name, reason = self._table.detectors[row], UNMAPPED
            if (owner := self._owners[row]) >= 0:
                name, reason = (
                    self._settings.detectors[owner],
                    BAD_POSITION if has_pose else NO_TRANSFORM,
                )
            if not (self._usable[row] or self._is_blank[row]):
                is_placed = reason == UNMAPPED and self._poses is None
                place = self._table.positions[row : row + 1] if is_placed else None
                index = np.array([counts[name]])
                self._lost.append(Links(time_ns, name, index, OUTCOMES[reason], positions=place))
            counts[name] += 1

    def _scan(self, name: str, rows: slice, is_own: Mask) -> Scan:
        def given(column: Floats) -> Floats | None:
            values = column[rows][chosen]
            return None if np.isnan(values).all() else values

        table, chosen = self._table, is_own & self._usable[rows]
        covariances = None if self._covariances is None else given(self._covariances)
        scan = Scan(
            name,
            table.positions[rows][chosen],
            sizes=given(table.sizes),
            yaws=given(table.yaws),
            scores=given(table.scores),
            velocities=None if table.velocities is None else given(table.velocities),
            covariances=None if covariances is None else covariances[:, [[0, 1], [1, 2]]],
            sensor_pose=None if self._sensors is None else self._sensors[rows][is_own][0],
        )
        scan._carried[INDEX] = chosen[is_own].nonzero()[0]
        return scan

    def _feed(self, time_ns: int, scans: list[Scan]) -> list[Step]:
        frame = ""
        if self._poses is not None:
            if not self._has_pose(np.array([time_ns]))[0]:
                return []
            self._feed_poses(self._poses, time_ns)
            frame = _MOVING_FRAME
        for scan in scans:
            # Beside rows that place their sensor, one that does not is in the fixed frame.
            is_fixed = self._sensors is not None and scan.sensor_pose is None
            is_fixed = is_fixed and not self._settings.detector[scan.detector].camera
            self._pipeline.add_scan(time_ns, "" if is_fixed else frame, scan, time_ns)
        steps = self._pipeline.finish()
        self._has_tracks = any(len(step.tracks) for step in steps)
        return steps

    def _feed_poses(self, poses: PoseTable, time_ns: int) -> None:
        """Hand over the poses on either side of a time."""
        after = int(np.searchsorted(poses.times_ns, time_ns))
        for row in range(max(after - 1, self._poses_fed), after + 1):
            rotation = poses.rotations[row] / np.linalg.norm(poses.rotations[row])
            transform = Transform(
                int(poses.times_ns[row]),
                self._settings.frame,
                _MOVING_FRAME,
                tuple(poses.translations[row].tolist()),
                tuple(rotation.tolist()),
            )
            self._pipeline.add_transform(transform, False, time_ns)
        self._poses_fed = after + 1

    def _has_pose(self, times_ns: Ints) -> Mask:
        if self._poses is None:
            return np.ones(len(times_ns), dtype=bool)
        known = self._poses.times_ns
        after = np.searchsorted(known, times_ns).clip(max=len(known) - 1)
        later, earlier = known[after], known[(after - 1).clip(min=0)]
        is_between = (earlier < times_ns) & (times_ns < later)
        is_near = later - earlier <= nanoseconds(MAX_TRANSFORM_SPAN)
        return (later == times_ns) | (is_between & is_near)

    def _refuse_if_unusable(self, has_pose: Mask) -> None:
        times = self._table.times_ns
        if len(times) and (self._owners < 0).all():
            raise InputError(
                f"{self._unknown_names()}. Use another config, or make one with ntype-phd init"
            )
        if self._poses is not None and len(times) and not has_pose.any():
            raise InputError(
                f"no detection has a pose: the detections run {_span(times)}, and the poses "
                f"{_span(self._poses.times_ns)}. Put both on one clock"
            )

    def _unknown_names(self) -> str:
        rows = np.flatnonzero(self._owners < 0).tolist()
        names = sorted({repr(self._table.detectors[row][:80]) for row in rows})
        return (
            f"the config has no detector {', '.join(names[:_NAMES_SHOWN])}"
            f"{' and more' * (len(names) > _NAMES_SHOWN)}; "
            f"its detectors are {', '.join(self._settings.detectors)}"
        )

    def _drop_bad_rows(self, has_pose: Mask) -> Mask:
        """Count and warn of the rows that cannot be used, and return the others."""
        table, usable = self._table, self._owners >= 0
        if not usable.all():
            self._dropped[NO_DETECTOR][UNKNOWN_DETECTOR] = int(np.count_nonzero(~usable))
            self._warn(f"rows are ignored, as {self._unknown_names()}")
        usable &= ~self._is_blank
        distances = np.abs(table.positions)
        is_placed = (distances[:, :2] <= MAX_COORDINATE).all(axis=1)
        is_placed &= ~(distances[:, 2] > MAX_COORDINATE)  # An empty z is no fault.
        faults = [(BAD_POSITION, is_placed, f"it is empty, NaN or beyond {MAX_COORDINATE:g}")]
        if self._poses is not None:
            span = _span(self._poses.times_ns)
            why = f"poses run {span}, and no gap over {MAX_TRANSFORM_SPAN:g} s is bridged"
            faults.append((NO_POSE, has_pose, why))
        for reason, is_sound, why in faults:
            (lost,) = np.nonzero(usable & ~is_sound)
            for owner, count in Counter(self._owners[lost].tolist()).items():
                self._dropped[self._settings.detectors[owner]][reason] = count
            if len(lost):
                first = format_time(int(table.times_ns[lost[0]]))
                self._warn(f"{reason} are dropped, the first at time {first}: {why}")
            usable &= is_sound
        return usable

    def _warn_of_slow_detectors(self) -> None:
        rates = {
            name: steady_rate(self._table.times_ns[self._owners == owner])
            for owner, name in enumerate(self._settings.detectors)
        }
        slow = {
            n: rate for n, rate in rates.items() if rate and rate * SLOWER < self._settings.rate
        }
        if slow:
            slowest = min(slow.values())
            self._warn(
                f"the rows of {', '.join(slow)} come at {slowest:.3g} Hz, but rate is "
                f"{self._settings.rate:g}, and a step with no row counts as a miss. If that is "
                f"the real rate, add --set rate={slowest:.3g}"
            )


def _together(table: DetectionTable, names: tuple[str, ...]) -> Floats | None:
    """Return columns that mean something only as a whole."""
    given = [table.further[name] for name in names if name in table.further]
    if 0 < len(given) < len(names):
        raise InputError(f"it has only some of the columns {', '.join(names)}: give all or none")
    return np.column_stack(given) if given else None


def _owners(names: list[str], settings: Settings) -> Ints:
    """Return each row's place in the config's detectors, or -1. A class id may stand for a name."""
    takers = defaultdict(set)
    for place, name in enumerate(settings.detectors):
        for class_id in settings.detector[name].classes:
            takers[folded(class_id)].add(place)
    places = {class_id: min(found) for class_id, found in takers.items() if len(found) == 1}
    places.update((folded(name), place) for place, name in enumerate(settings.detectors))
    by_name = {name: places.get(folded(name), -1) for name in set(names)}
    return np.array([by_name[name] for name in names], dtype=np.int64)


def _span(times_ns: Ints) -> str:
    return f"from {format_time(int(times_ns[0]))} to {format_time(int(times_ns[-1]))} s"
