"""Turn what users have (files, lists of `Tracks`, columns) into tables in one frame."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.core.settings.parameter import Parameter
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.formats.bags.paths import is_bag
from ntype_phd_ros.formats.bags.tracks import read_tracks
from ntype_phd_ros.formats.challenges.layouts import BOXES, MOT, Layout, layout_of
from ntype_phd_ros.formats.challenges.mot import warn_of_stated_rate
from ntype_phd_ros.formats.challenges.read import stated_frames
from ntype_phd_ros.formats.csv.tables import PROBABILITY_PREFIX, ObjectTable, PoseTable
from ntype_phd_ros.formats.expected import NOTHING, Expected
from ntype_phd_ros.formats.paths import user_path
from ntype_phd_ros.formats.poses import poses_at
from ntype_phd_ros.formats.readers import read_objects, read_poses
from ntype_phd_ros.formats.text import GuessWarning, folded
from ntype_phd_ros.offline.empty_scans import steady_rate
from ntype_phd_ros.pipeline.step.stepper import Step
from ntype_phd_ros.scoring.alignment import ROUNDING_NS
from ntype_phd_ros.scoring.challenges import read_labels

Objects = str | PathLike[str] | Iterable[Tracks] | Mapping[str, Any] | ObjectTable
Poses = str | PathLike[str] | PoseTable
_REQUIRED = ("time", "id", "type", "x", "y")
_RATE = Parameter(1.0, "", low=0.01, high=1000.0)
_MAX_SECONDS = 9e9  # what fits in 64 bits of nanoseconds


def load_together(
    tracks: Sequence[Objects],
    truth: Objects | None,
    poses: Poses | None,
    rate: float | None = None,
    by_boxes: bool = False,
) -> tuple[list[ObjectTable], ObjectTable | None]:
    """Load tracks and their truth on one clock, and with `poses` in the fixed frame.

    What a challenge's file leaves open is taken from the others. With `by_boxes`, its image boxes
    are read if it has any and there are no poses, and its labels keep what its rules need.
    """
    rate = _frame_rate([path for path in map(_path, [truth, *tracks]) if path], rate)
    in_image = True if by_boxes and poses is None and _layout(truth) else None
    # MOTChallenge's rows have neither a time nor a type, so they are read last.
    plain = {
        number: _load_tracks(source, Expected(in_image=in_image, rate=rate))
        for number, source in enumerate(tracks)
        if _layout(source) is not MOT
    }
    model = next(iter(plain.values()), None)
    truth_table: ObjectTable | None = None
    if truth is not None:
        expected = _like(model, truth, rate)
        path, layout = _path(truth), _layout(truth)
        if path and layout and by_boxes and (layout is MOT or expected.in_image):
            truth_table = read_labels(path, layout, expected)
        else:
            truth_table = load_objects("truth", truth, expected)
        model, rate = (model, expected.rate) if layout is MOT else (truth_table, rate)
    track_tables = [
        plain[number] if number in plain else load_objects("tracks", one, _like(model, one, rate))
        for number, one in enumerate(tracks)
    ]
    if poses is None:
        return track_tables, truth_table
    pose_table = poses if isinstance(poses, PoseTable) else read_poses(poses)
    return (
        [in_fixed_frame(t, pose_table) if t.on_vehicle else t for t in track_tables],
        None if truth_table is None else in_fixed_frame(truth_table, pose_table),
    )


def _path(source: Objects | None) -> Path | None:
    return user_path(source) if isinstance(source, str | PathLike) else None


def _layout(source: Objects | None) -> Layout | None:
    path = _path(source)
    return layout_of(path, BOXES) if path else None


def _frame_rate(paths: list[Path], given: float | None) -> float | None:
    """Return the rate of the first seqinfo.ini, which holds for all files, or else `given`."""
    if given is not None:
        _RATE.check("--rate", given)
    for path in paths:
        if frames := stated_frames(path):
            if given is not None:
                warn_of_stated_rate(path, given, "--rate")
            return frames.rate
    return given


def _load_tracks(source: Objects, expected: Expected) -> ObjectTable:
    if expected.in_image and _layout(source):
        with suppress(InputError):  # KITTI's results may have only 3D boxes.
            return load_objects("tracks", source, expected)
    return load_objects("tracks", source, replace(expected, in_image=None))


def _like(model: ObjectTable | None, source: Objects, rate: float | None) -> Expected:
    """Return what one table tells of another source. With none, all others are MOTChallenge's."""
    if model is None:
        return Expected(["person"], True, rate)
    if rate is None and _layout(source) is MOT and (rate := steady_rate(model.times_ns)):
        problem = f"has no seqinfo.ini beside it, so it is taken at the other file's {rate:.4g} Hz"
        warnings.warn(f"{source} {problem}", GuessWarning, 3)
    has_heights = "height" in model.columns and (model.columns["height"] > 0).any()
    has_sides = "width" in model.columns and (model.columns["width"] > 0).any()
    names = tracked_types(model) or sorted(set(model.types))
    return Expected(names, True if has_sides and not has_heights else None, rate)


def load_objects(name: str, source: Objects, expected: Expected = NOTHING) -> ObjectTable:
    if isinstance(source, ObjectTable):
        return source
    if isinstance(source, str | PathLike):
        if is_bag(Path(source)):
            return read_tracks(source)
        return read_objects(source, expected, is_truth=name == "truth")
    if hasattr(source, "keys"):
        return _from_columns(name, source)
    items = list(source) if isinstance(source, Iterable) else [source]
    if not isinstance(source, Iterable) or not all(isinstance(item, Tracks) for item in items):
        raise TypeError(f"{name} must be a list of Tracks, a mapping of columns or a CSV's path")
    # Detectors may be given to the tracker one by one; the last update at a time has them all.
    by_time = dict(zip(_nanoseconds(name, [t.time for t in items]).tolist(), items, strict=True))
    return ObjectTable.from_steps(Step(ns, "", by_time[ns]) for ns in sorted(by_time))


def tracked_types(tracks: ObjectTable) -> list[str]:
    """Return the types that the tracker was set up for, if its `p_<type>` columns are there."""
    prefix = PROBABILITY_PREFIX
    names = [name.removeprefix(prefix) for name in tracks.columns if name.startswith(prefix)]
    reported = {folded(kind): kind for kind in set(tracks.types)}
    if not reported.keys() <= {folded(name) for name in names}:
        return []  # another program's columns, which mean something else
    return [reported.get(folded(name), name) for name in names]


def in_fixed_frame(table: ObjectTable, poses: PoseTable) -> ObjectTable:
    """Move objects from the vehicle's frame to the fixed one. Velocities are only turned."""
    if len(table.times_ns) == 0:
        return table
    times = poses.times_ns
    span = f"run from {times[0] / 1e9} to {times[-1] / 1e9} s" if len(times) else "are empty"
    for time in table.times_ns[[0, -1]]:
        if not len(times) or not times[0] - ROUNDING_NS <= time <= times[-1] + ROUNDING_NS:
            raise InputError(f"a pose is needed at time {time / 1e9}, but the poses {span}")
    turns, shifts = poses_at(poses, table.times_ns)
    columns, zeros = dict(table.columns), np.zeros(len(shifts))

    def turned(*axes: Floats) -> Floats:
        return turns.apply(np.column_stack(axes))

    moved = turned(columns["x"], columns["y"], np.nan_to_num(columns.get("z", zeros))) + shifts
    columns["x"], columns["y"] = moved[:, 0], moved[:, 1]
    if "z" in columns:
        columns["z"] = np.where(np.isnan(columns["z"]), np.nan, moved[:, 2])
    if "vx" in columns and "vy" in columns:
        columns["vx"], columns["vy"], _ = turned(columns["vx"], columns["vy"], zeros).T
    if "yaw" in columns:
        ahead = turned(np.cos(columns["yaw"]), np.sin(columns["yaw"]), zeros)
        columns["yaw"] = np.arctan2(ahead[:, 1], ahead[:, 0])
    return replace(table, columns=columns, on_vehicle=False)


def _from_columns(name: str, source: Any) -> ObjectTable:
    given = {str(key): np.asarray(source[key]) for key in source}
    if missing := [key for key in _REQUIRED if key not in given]:
        raise InputError(f"{name} has no column {missing[0]!r}; it needs {', '.join(_REQUIRED)}")
    for key, values in given.items():
        if values.shape != (given["time"].size,):
            raise InputError(
                f"{name}: column {key!r} has shape {values.shape}, but must have one value for "
                f"each of the {given['time'].size} times"
            )
        if key in ("time", "x", "y") and values.dtype.kind not in "iuf":
            raise InputError(f"{name}: column {key!r} holds {values.dtype}, but must be numbers")
        if key in ("x", "y") and not (usable := np.abs(values) <= MAX_COORDINATE).all():
            row = int(np.argmin(usable))
            raise InputError(f"{name}: {key}[{row}] is {values[row]}, which is no position")
    times_ns = _nanoseconds(name, given.pop("time"))
    order = np.argsort(times_ns, kind="stable")
    ids, types = ([str(value) for value in given.pop(key)[order]] for key in ("id", "type"))
    columns = {k: v[order].astype(float) for k, v in given.items() if v.dtype.kind in "iuf"}
    return ObjectTable(times_ns=times_ns[order], ids=ids, types=types, columns=columns)


def _nanoseconds(name: str, seconds: Any) -> Ints:
    times = np.asarray(seconds, dtype=float)
    if not (usable := np.abs(times) <= _MAX_SECONDS).all():
        raise InputError(f"{name}: a time is {times[np.argmin(usable)]}, but must be in seconds")
    return np.round(times * 1e9).astype(np.int64)
