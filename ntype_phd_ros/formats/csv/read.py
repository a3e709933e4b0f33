"""Read detections, poses, truth and tracks from CSV files, JSON records and label folders."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.formats.csv.classes import read_classes
from ntype_phd_ros.formats.csv.columns import HIGH_CORNER, LOW_CORNER, NANOSECONDS
from ntype_phd_ros.formats.csv.numbers import Numbers
from ntype_phd_ros.formats.csv.sheet import KeepRow, Sheet, read_sheet
from ntype_phd_ros.formats.csv.tables import (
    CLIMB_COLUMN,
    DETECTION_COLUMNS,
    FURTHER_COLUMNS,
    POSE_COLUMNS,
    PROBABILITY_PREFIX,
    TRACK_COLUMNS,
    VELOCITY_COLUMNS,
    DetectionTable,
    Frames,
    ObjectTable,
    PoseTable,
)
from ntype_phd_ros.formats.csv.text import from_cell
from ntype_phd_ros.formats.csv.times import read_times
from ntype_phd_ros.formats.csv.values import read_values
from ntype_phd_ros.formats.paths import AnyPath, user_path
from ntype_phd_ros.formats.text import GuessWarning

# Wide enough for a quaternion rounded to two decimals, and far too narrow for Euler angles.
_UNIT_LENGTH_TOLERANCE = 0.05
_NO_ID = ("", "-1", "-1.0")


def read_detections(
    path: AnyPath,
    expected: Iterable[str] = (),
    keep_row: KeepRow | None = None,
    rate: float | None = None,
) -> DetectionTable:
    """Read `time,detector,x,y[,z,length,width,height,yaw,score,vx,vy]`, bad positions too.

    The `expected` detector names and classes settle what a file leaves open, such as its code page.
    `rate` turns frames into times.
    """
    wanted = DETECTION_COLUMNS + VELOCITY_COLUMNS + FURTHER_COLUMNS
    sheet, times, numbers, frames = _read(
        path, ["detector"], ["x", "y"], wanted, False, keep_row, rate
    )
    detectors = read_classes(sheet, "detector", expected)
    if "" in detectors:
        raise sheet.refusal(detectors.index(""), "detector", "must name a detector")
    given = read_values(sheet, numbers, wanted)
    sheet.warn_of_unused(sheet.unused)
    absent = np.full(len(times), np.nan)
    values = np.column_stack([given.get(name, absent) for name in DETECTION_COLUMNS])
    order = np.argsort(times, kind="stable")
    values = values[order]
    velocities = _velocities(sheet, given)
    return DetectionTable(
        times[order],
        _take(detectors, order),
        positions=values[:, :3],
        sizes=values[:, 3:6],
        yaws=values[:, 6],
        scores=values[:, 7],
        velocities=None if velocities is None else velocities[order],
        frames=frames,
        further={name: given[name][order] for name in FURTHER_COLUMNS if name in given},
    )


def read_objects(
    path: AnyPath,
    keep_row: KeepRow | None = None,
    expected: Iterable[str] = (),
    rate: float | None = None,
) -> ObjectTable:
    """Read truth or tracks: `time,id,type,x,y`, and every other column of numbers."""
    wanted = (*TRACK_COLUMNS, CLIMB_COLUMN)
    sheet, times, numbers, _ = _read(path, ["id", "type"], ["x", "y"], wanted, True, keep_row, rate)
    ids = [from_cell(cell) for cell in sheet.cells("id")]
    types = read_classes(sheet, "type", expected)
    columns = read_values(sheet, numbers, wanted)
    for name in [name for name in sheet.columns if name not in sheet.titles]:
        with suppress(InputError):  # It is the user's own, and may well hold text.
            columns[name] = numbers.column(name)
    unused = [name for name in sheet.unused if not name.startswith(PROBABILITY_PREFIX)]
    sheet.warn_of_unused(unused, ", unless --columns names them")
    # Other trackers mark a time with no object by a row that holds nothing else.
    rows = np.flatnonzero(np.array(ids, dtype=object).astype(bool) | ~np.isnan(columns["x"]))
    if sheet.titles["id"] != "id":  # Other trackers also list the boxes that they gave no id.
        tracked = np.array([ids[row] not in _NO_ID for row in rows.tolist()], dtype=bool)
        rows = rows[tracked] if tracked.any() else rows
    for name, texts in (("id", ids), ("type", types)):
        if (blank := next((row for row in rows.tolist() if not texts[row]), None)) is not None:
            raise sheet.refusal(blank, name, f"must hold the object's {name}")
    for name in "xy":
        _require_in_range(sheet, name, columns[name], rows)
    order = rows[np.argsort(times[rows], kind="stable")]
    return ObjectTable(
        times[order],
        _take(ids, order),
        _take(types, order),
        {name: values[order] for name, values in columns.items()},
    )


def read_poses(
    path: AnyPath, keep_row: KeepRow | None = None, rate: float | None = None
) -> PoseTable:
    """Read `time,x,y,z,qx,qy,qz,qw`. A row that is there twice counts once."""
    sheet, times, numbers, _ = _read(path, [], POSE_COLUMNS, keep_row=keep_row, rate=rate)
    if not len(times):
        raise InputError(f"{path} has no poses")
    sheet.warn_of_unused(sheet.unused)
    order = np.argsort(times, kind="stable")
    values = np.column_stack([numbers.column(name) for name in POSE_COLUMNS])
    for name, column in zip(POSE_COLUMNS, values.T, strict=True):
        _require_in_range(sheet, name, column, order)
    lengths = np.linalg.norm(values[:, 3:], axis=1)
    for row in np.flatnonzero(np.abs(lengths - 1) > _UNIT_LENGTH_TOLERANCE)[:1].tolist():
        raise sheet.refusal(
            row, "qw", f"ends a quaternion of length {lengths[row]:.3g}, but a rotation's is 1"
        )
    times, values = times[order], values[order]
    repeats = np.flatnonzero(times[1:] == times[:-1]) + 1
    for repeat in repeats[(values[repeats] != values[repeats - 1]).any(axis=1)][:1].tolist():
        raise sheet.refusal(
            order[repeat],
            "time",
            f"has another pose on {sheet.place(sheet.lines[order[repeat - 1]])}",
        )
    times, values = np.delete(times, repeats), np.delete(values, repeats, axis=0)
    return PoseTable(times, values[:, :3], values[:, 3:])


def _read(
    path: AnyPath,
    texts: Sequence[str],
    numeric: Sequence[str],
    optional: Sequence[str] = (),
    keep_others: bool = False,
    keep_row: KeepRow | None = None,
    rate: float | None = None,
) -> tuple[Sheet, Ints, Numbers, Frames | None]:
    required = ["time", *texts, *numeric]
    sheet = read_sheet(user_path(path), required, optional, keep_others, keep_row, rate)
    ours = {"time", NANOSECONDS, *numeric, *optional, *LOW_CORNER, *HIGH_CORNER}
    numbers = Numbers(sheet, (sheet.titles.keys() & ours) - set(sheet.extras))
    times, frames = read_times(sheet, numbers, rate)
    return sheet, times, numbers, frames


def _velocities(sheet: Sheet, values: dict[str, Floats]) -> Floats | None:
    given = [name for name in VELOCITY_COLUMNS if name in values]
    if len(given) == 1:
        problem = f"{sheet.path}: the column {given[0]} is ignored, as a velocity needs vx and vy"
        warnings.warn(problem, GuessWarning, 3)
    return np.column_stack([values[name] for name in given]) if len(given) == 2 else None


def _take(texts: list[str], rows: Ints) -> list[str]:
    return [texts[row] for row in rows.tolist()]


def _require_in_range(sheet: Sheet, name: str, values: Floats, rows: Ints) -> None:
    bad = rows[~(np.abs(values[rows]) <= MAX_COORDINATE)]
    if len(bad):
        column = name if name in sheet.titles else f"{name}1"  # a box given by its corners
        raise sheet.refusal(
            int(bad.min()), column, f"must be a number within {MAX_COORDINATE:g} of 0"
        )
