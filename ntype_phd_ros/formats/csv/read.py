"""Read detections, poses, truth and tracks from CSV files."""

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.formats.csv.columns import HIGH_CORNER, LOW_CORNER
from ntype_phd_ros.formats.csv.numbers import Numbers
from ntype_phd_ros.formats.csv.sheet import KeepRow, Sheet, read_sheet
from ntype_phd_ros.formats.csv.tables import (
    CLIMB_COLUMN,
    DETECTION_COLUMNS,
    POSE_COLUMNS,
    PROBABILITY_PREFIX,
    TRACK_COLUMNS,
    VELOCITY_COLUMNS,
    DetectionTable,
    ObjectTable,
    PoseTable,
)
from ntype_phd_ros.formats.csv.text import from_cell
from ntype_phd_ros.formats.csv.times import read_times
from ntype_phd_ros.formats.csv.values import read_values
from ntype_phd_ros.formats.paths import AnyPath, user_path
from ntype_phd_ros.formats.text import GuessWarning, folded, other_readings

# Wide enough for a quaternion rounded to two decimals, and far too narrow for Euler angles.
_UNIT_LENGTH_TOLERANCE = 0.05


def read_detections(
    path: AnyPath, expected: Iterable[str] = (), keep_row: KeepRow | None = None
) -> DetectionTable:
    """Read `time,detector,x,y[,z,length,width,height,yaw,score,vx,vy]`, bad positions too.

    The `expected` detector names tell which code page a file is in, where it is not Unicode.
    """
    sheet, times, numbers = _read(
        path, ["detector"], ["x", "y"], DETECTION_COLUMNS + VELOCITY_COLUMNS, keep_row=keep_row
    )
    detectors = _names(sheet, "detector", expected)
    if "" in detectors:
        raise sheet.refusal(detectors.index(""), "detector", "must name a detector")
    given = read_values(sheet, numbers, DETECTION_COLUMNS + VELOCITY_COLUMNS)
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
    )


def read_objects(path: AnyPath, keep_row: KeepRow | None = None) -> ObjectTable:
    """Read truth or tracks: `time,id,type,x,y`, and every other column of numbers."""
    wanted = (*TRACK_COLUMNS, CLIMB_COLUMN)
    sheet, times, numbers = _read(path, ["id", "type"], ["x", "y"], wanted, True, keep_row)
    ids = [from_cell(cell) for cell in sheet.cells("id")]
    types = _names(sheet, "type")
    columns = read_values(sheet, numbers, wanted)
    for name in [name for name in sheet.columns if name not in sheet.titles]:
        with suppress(InputError):  # It is the user's own, and may well hold text.
            columns[name] = numbers.column(name)
    unused = [name for name in sheet.unused if not name.startswith(PROBABILITY_PREFIX)]
    sheet.warn_of_unused(unused, ", unless --columns names them")
    # Other trackers mark a time with no object by a row that holds nothing else.
    rows = np.flatnonzero(np.array(ids, dtype=object).astype(bool) | ~np.isnan(columns["x"]))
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


def read_poses(path: AnyPath, keep_row: KeepRow | None = None) -> PoseTable:
    """Read `time,x,y,z,qx,qy,qz,qw`. A row that is there twice counts once."""
    sheet, times, numbers = _read(path, [], POSE_COLUMNS, keep_row=keep_row)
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
            order[repeat], "time", f"has another pose on line {sheet.lines[order[repeat - 1]]}"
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
) -> tuple[Sheet, Ints, Numbers]:
    sheet = read_sheet(user_path(path), ["time", *texts, *numeric], optional, keep_others, keep_row)
    ours = {"time", *numeric, *optional, *LOW_CORNER, *HIGH_CORNER}
    numbers = Numbers(sheet, (sheet.titles.keys() & ours) - set(sheet.extras))
    return sheet, read_times(sheet, numbers), numbers


def _names(sheet: Sheet, column: str, expected: Iterable[str] = ()) -> list[str]:
    """Return a column of names, each in the spelling that the file uses most for it."""
    cells = sheet.cells(column)
    counts = Counter(cells)
    names = {cell: from_cell(cell) for cell in sorted(counts, key=lambda c: (counts[c], c))}
    if sheet.encoding_is_guess:
        known = set(map(folded, expected))
        doubtful = []
        for cell, name in names.items():
            readings = [text for text in other_readings(name) if folded(text) in known]
            names[cell] = readings[0] if readings else name
            doubtful += [cell] * (not readings and not name.isascii())
        for cell in doubtful[-1:]:
            problem = "may be misread, as the file is not UTF-8. If so, save it as UTF-8"
            warnings.warn(str(sheet.refusal(cells.index(cell), column, problem)), GuessWarning, 3)
    spelling = {folded(name): name for name in names.values()}
    by_cell = {cell: spelling[folded(name)] for cell, name in names.items()}
    return [by_cell[cell] for cell in cells]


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
