"""One drive as calibration sees it: scans in the fixed frame, and the objects that were there."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.fused.contracts import Shapes
from ntype_phd_ros.core.record import Record
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracker import RecordingTracker
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.formats.csv.times import format_time
from ntype_phd_ros.formats.csv.windows import Windows
from ntype_phd_ros.formats.expected import Expected
from ntype_phd_ros.formats.folders import files_of
from ntype_phd_ros.formats.paths import user_path
from ntype_phd_ros.formats.readers import read_objects, read_poses
from ntype_phd_ros.learning.calibration.sample import Sample, Stretch
from ntype_phd_ros.learning.calibration.truth_frame import SensorTrail, in_tracking_frame
from ntype_phd_ros.offline import at_stated_rate, track_input
from ntype_phd_ros.pipeline.clock import SECOND

BOX_COLUMNS = ("x", "y", "z", "length", "width", "height", "yaw")
XY, Z, SIZE, YAW = slice(0, 2), 2, slice(3, 6), 6
_ROUNDING = 1e-4  # seconds
_RESTART_GAP = 3600.0  # seconds put between the passes of a bag that loops


@dataclass(frozen=True)
class Source:
    """The files of one input."""

    detections: Path  # a CSV or a bag
    truth: Path | None
    poses: Path | None


def find_sources(
    paths: Sequence[str], poses: str | None, use_truth: bool, truth: str | None = None
) -> list[Source]:
    sources = [Source(*files_of(user_path(path))) for path in paths]
    for name, path in (("poses", poses), ("truth", truth)):
        if path is not None and len(sources) > 1:
            raise InputError(
                f"--{name} is for one input; for several, put a {name}.csv in each folder"
            )
        if path is not None:
            sources = [replace(sources[0], **{name: user_path(path)})]
    if not use_truth:
        return [replace(source, truth=None) for source in sources]
    unlabelled = [source.detections for source in sources if source.truth is None]
    if 0 < len(unlabelled) < len(sources):
        raise InputError(
            f"{unlabelled[0]} has no truth.csv beside it, but other inputs have: leave it out, "
            "or add --no-truth to learn from the detections of all"
        )
    return sources


@dataclass(frozen=True)
class Objects:
    """One row for each object at each step, sorted by object and then by step."""

    steps: Ints
    ids: Ints  # from 0 up
    types: list[str]  # [objects]
    boxes: Floats  # [n, 7] as in BOX_COLUMNS; NaN if unknown


@dataclass(frozen=True)
class Recording:
    start_ns: int
    times: Floats  # [steps] seconds from the start
    scans: list[list[Scan]]
    objects: Objects | None = None

    def between(self, first: int, last: int) -> Recording:
        """Return the steps from `first` up to `last`."""
        objects = self.objects
        if objects is not None:
            rows = (objects.steps >= first) & (objects.steps < last)
            kept, ids = np.unique(objects.ids[rows], return_inverse=True)
            types = [objects.types[label] for label in kept]
            objects = Objects(objects.steps[rows] - first, ids, types, objects.boxes[rows])
        return Recording(self.start_ns, self.times[first:last], self.scans[first:last], objects)


def boxes_of(tracks: Tracks | Shapes) -> Floats:
    """Return [n, 7] as in BOX_COLUMNS."""
    sizes = np.where(tracks.sizes > 0, tracks.sizes, np.nan)
    return np.column_stack([tracks.positions, sizes, tracks.yaws])


def records_of(config: Settings, recordings: Sequence[Recording]) -> Iterator[Record]:
    """Track each recording afresh. No id is used twice."""
    tracker = RecordingTracker(config)
    for recording in recordings:
        tracker.reset()
        yield from map(tracker.step, recording.times, recording.scans)


def read_recordings(
    source: Source,
    config: Config,
    warn: Callable[[str], None],
    progress: Callable[[float], None] = lambda share: None,
) -> list[Recording]:
    """Return the source as one recording or, if it is long, stretches from all through it.

    A truth that does not lie on the detections gets a warning, and they then have no objects.
    """
    sample, windows, trail = Sample(), Windows(source.detections), SensorTrail(config)
    config = at_stated_rate(config, source.detections)
    run = track_input(config, source.detections, source.poses, warn, True, windows)
    for step in run:
        if (window := windows.number(step.stamp_ns / SECOND)) is not None:
            sample.add(step.stamp_ns, list(step.scans), window)
        if source.truth and not source.poses:
            trail.add(run, step.stamp_ns)
        progress(run.progress)
    recordings = list(map(_recording, stretches := sample.stretches()))
    if not any(len(scan) for r in recordings for step in r.scans for scan in step):
        raise InputError(f"{source.detections} has no usable detections to learn from")
    if len(recordings) > 1:
        seconds = sum(len(recording.times) for recording in recordings) / config.rate
        warn(
            f"{source.detections} is long, so {seconds:.0f} s of it are used, in "
            f"{len(recordings)} stretches from start to end"
        )
    if source.truth is None:
        return recordings
    truth = read_objects(source.truth, Expected.truth_of(config), windows.around, is_truth=True)
    if not len(truth):
        raise InputError(f"{source.truth}: it has no rows; remove it to calibrate without truth")
    poses = read_poses(source.poses, windows.around, config.rate) if source.poses else trail.table()
    placed, remark = in_tracking_frame(truth, stretches, config, poses, bool(source.poses))
    labelled = [found for r in recordings if (found := _with_truth(r, placed or truth))]
    if not labelled:
        ends = *truth.times_ns[[0, -1]].tolist(), stretches[0].stamps[0], stretches[-1].stamps[-1]
        raise InputError(
            "{}: its times, from {} to {} s, and those of the detections, from {} to {} s, do not "
            "overlap. Put both on one clock".format(source.truth, *map(format_time, ends))
        )
    if remark:
        warn(f"{source.truth} {remark}")
    return labelled if placed else recordings


def _recording(stretch: Stretch) -> Recording:
    gaps = np.diff(stretch.stamps, prepend=stretch.stamps[0]) / SECOND
    times = np.where(gaps < 0, _RESTART_GAP, gaps).cumsum()
    return Recording(stretch.stamps[0], times, stretch.scans)


def _with_truth(recording: Recording, truth: ObjectTable) -> Recording | None:
    """Keep the steps that the truth spans, if any, and place each object at their times."""
    times = (truth.times_ns - recording.start_ns) / SECOND
    first, last = recording.times.searchsorted([times[0] - _ROUNDING, times[-1] + _ROUNDING])
    if first == last:
        return None
    recording = recording.between(first, last)
    absent = np.full(len(truth), np.nan)
    boxes = np.column_stack([truth.columns.get(name, absent) for name in BOX_COLUMNS])
    boxes[:, SIZE] = np.where(boxes[:, SIZE] > 0, boxes[:, SIZE], np.nan)
    rows_of: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(truth.ids, truth.types, strict=True)):
        rows_of.setdefault(key, []).append(row)
    periods = np.diff(np.unique(times))
    longest_gap = 1.5 * np.median(periods) if len(periods) else 0.0
    placed = [_at(recording.times, times[r], boxes[r], longest_gap) for r in rows_of.values()]
    objects = Objects(
        steps=np.concatenate([steps for steps, _ in placed]),
        ids=np.arange(len(placed)).repeat([len(steps) for steps, _ in placed]),
        types=[kind for _, kind in rows_of],
        boxes=np.concatenate([boxes for _, boxes in placed]),
    )
    return replace(recording, objects=objects).between(0, len(recording.times))  # none unseen


def _at(wanted: Floats, times: Floats, boxes: Floats, longest_gap: float) -> tuple[Ints, Floats]:
    """Return the steps at which one object exists, and its box at each."""
    steps = np.arange(*wanted.searchsorted([times[0] - _ROUNDING, times[-1] + _ROUNDING]))
    after = times.searchsorted(wanted[steps] - _ROUNDING).clip(max=len(times) - 1)
    exact = times[after] <= wanted[steps] + _ROUNDING
    known = exact | (times[after] - times[after - 1] <= longest_gap)
    steps, placed = steps[known], boxes[after[known]]
    between = ~exact[known]
    for axis in range(3):
        placed[between, axis] = np.interp(wanted[steps[between]], times, boxes[:, axis])
    return steps, placed
