"""The cells of the wanted columns, from a CSV file, JSON records or a folder of labels."""

import math
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.columns import (
    HIGH_CORNER,
    LOW_CORNER,
    NANOSECONDS,
    OTHER_CLASS,
    SIZES,
    header_refusal,
    match_columns,
    name_and_unit,
)
from ntype_phd_ros.formats.csv.delimited import read_delimited
from ntype_phd_ros.formats.csv.labels import label_files, read_labels
from ntype_phd_ros.formats.csv.records import is_json, read_records
from ntype_phd_ros.formats.csv.source import Source, line_name
from ntype_phd_ros.formats.text import GuessWarning
from ntype_phd_ros.pipeline.clock import SECOND

# Takes a row's seconds, or NaN if they are no plain number, and its second required cell.
KeepRow = Callable[[float, str], bool]
USUAL_RATE = 30.0  # Hz, for frames where nothing tells
LEAST_NANOSECONDS = 10**17  # 1973. In any other unit, it is thousands of years away.
_ROWS_IN_A_BATCH = 5_000
_INDEX = re.compile(r"|index|unnamed: \d+")
_NAMES_SHOWN = 20
_LENGTH_UNITS = ("m", "metres", "meters", "px", "pixels")
_UNITS = {
    "time": ("s", "sec", "seconds", "utc", "ns"),
    "yaw": ("rad", "radians"),
    **dict.fromkeys(("x", "y", "z", *SIZES, *LOW_CORNER, *HIGH_CORNER), _LENGTH_UNITS),
    **dict.fromkeys(("vx", "vy"), ("m/s", "px/s")),
}


@dataclass(frozen=True, eq=False)
class Sheet:
    """The wanted columns of a file, as text."""

    path: Path
    separator: str
    encoding_is_guess: bool
    lines: Ints  # the line of the file on which each row starts
    # Each column is one string with a line for each cell: a tenth of the memory of a list.
    columns: dict[str, str]
    titles: dict[str, str]  # the file's name for each of our columns
    # Under other names, in a file that is whole without them: no fault in them is refused.
    extras: list[str]
    unused: list[str]
    place: Callable[[int], str] = line_name  # puts one of `lines` in words
    time_unit: str = "s"
    layout: str = ""

    def cells(self, name: str) -> list[str]:
        return self.columns[name].split("\n")[:-1]

    def refusal(self, row: int, name: str, problem: str) -> InputError:
        """Return an error about one cell; `problem` carries on from the cell's text."""
        cell = self.cells(name)[row].strip()
        shown = repr(cell[:60]) if cell else "an empty cell"
        place = f"{self.place(self.lines[row])}, column {self.titles.get(name, name)}"
        return InputError(f"{self.path}, {place}: {shown} {problem}")

    def warn_of_unused(self, names: Sequence[str], unless: str = "") -> None:
        if names:
            shown = ", ".join(repr(name[:60]) for name in names[:_NAMES_SHOWN])
            more = " and more" * (len(names) > _NAMES_SHOWN)
            problem = f"{self.path}: columns that are not used{unless}: {shown}{more}"
            warnings.warn(problem, GuessWarning, 4)


def read_sheet(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str],
    keep_others: bool = False,
    keep_row: KeepRow | None = None,
    rate: float | None = None,
) -> Sheet:
    """Read the named columns. Others are the user's own: no fault in them is refused."""
    source = _source(path, required, optional, in_pieces=keep_row is not None)
    where, wanted = f"{path}, {source.place(source.header_number)}", [*required, *optional]
    header, names = source.header, [name_and_unit(cell)[0] for cell in source.header]
    _refuse_repeats(where, names, wanted)
    matched = match_columns(names, required, optional)
    if matched.missing:
        raise header_refusal(where, names, matched, required)
    places: dict[str, int] = {}
    extras: dict[str, int] = {}
    for name, place in sorted(matched.places.items(), key=lambda entry: entry[1]):
        is_extra = name in matched.extras
        unit = name_and_unit(header[place])[1]
        if (name, unit) == ("time", "ns"):
            matched.time_unit = unit
        if not unit or unit in _UNITS.get(name, (unit,)):
            (extras if is_extra else places)[name] = place
            continue
        problem = f"{names[place]} is in {unit}, but must be in {_UNITS[name][0]}"
        if not is_extra:
            raise InputError(f"{where}, column {place + 1}: {problem}")
        matched.doubts.append(f"{problem}, so it is not used")
        matched.explained.add(place)
    for doubt in matched.doubts:
        warnings.warn(f"{path}: {doubt}", GuessWarning, 4)
    titles = {name: names[place] for name, place in (places | extras).items()}
    taken = {*places.values(), *extras.values(), *matched.explained}
    unused = [n for i, n in enumerate(names) if i not in taken and not _INDEX.fullmatch(n)]
    own = {n: i for i, n in enumerate(names) if n and n not in wanted and i not in places.values()}
    others = {name: i for name, i in own.items() if keep_others and name not in places} | extras
    rows = source.rows
    if keep_row:
        seconds = _rough_clock(places, matched.time_unit, rate or USUAL_RATE)
        label = places[required[1]]
        rows = (row for row in rows if keep_row(seconds(row[1]), row[1][label]))
    lines: list[int] = []
    pieces: dict[str, list[str]] = {name: [] for name in places | others}
    while batch := list(islice(rows, _ROWS_IN_A_BATCH)):
        lines += [number for number, _ in batch]
        for name, place in (places | others).items():
            cells = [row[place] for _, row in batch]
            if "\n" in "".join(cells):
                if name in places and name != OTHER_CLASS:
                    at = next(number for number, row in batch if "\n" in row[place])
                    raise InputError(
                        f"{path}, line {at}, column {name}: a quote is not closed on this line"
                    )
                cells = [cell.replace("\n", " ") for cell in cells]
            pieces[name].append("\n".join(cells) + "\n")
    columns = {name: "".join(parts) for name, parts in pieces.items()}
    starts = np.array(lines, dtype=np.int64)
    return Sheet(
        path,
        source.separator,
        source.encoding_is_guess,
        starts,
        columns,
        titles,
        list(extras),
        unused,
        source.place,
        matched.time_unit,
        matched.layout,
    )


def _source(
    path: Path, required: Sequence[str], optional: Sequence[str], in_pieces: bool
) -> Source:
    if label_files(path):
        return read_labels(path)
    if is_json(path):
        return read_records(path)
    return read_delimited(path, required, optional, in_pieces)


def _rough_clock(places: dict[str, int], unit: str, rate: float) -> Callable[[list[str]], float]:
    """Return a quick reader of a row's seconds, good enough to choose rows by."""
    per_second = {"s": 1, "ns": SECOND, "frames": rate}[unit]

    def seconds(cells: list[str]) -> float:
        try:
            time = float(cells[places["time"]].replace(",", "."))
            rest = float(cells[places[NANOSECONDS]]) if NANOSECONDS in places else 0.0
        except ValueError:  # A date, or a fault. The real reader will judge.
            return math.nan
        return time / (SECOND if time >= LEAST_NANOSECONDS else per_second) + rest / SECOND

    return seconds


def _refuse_repeats(where: str, names: list[str], wanted: Sequence[str]) -> None:
    for place, name in enumerate(names):
        if name in wanted and names.index(name) < place:
            raise InputError(
                f"{where}, column {place + 1}: {name} is also column {names.index(name) + 1}; "
                "remove or rename one"
            )
