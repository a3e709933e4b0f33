"""Find the table in a CSV file: its separator, its header and the cells of its columns."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.tables import PROBABILITY_PREFIX
from ntype_phd_ros.formats.text import folded, read_text

MAX_TITLE_LINES = 1000
_SEPARATORS = ",;\t| "
_ROWS_IN_A_BATCH = 20_000
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_UNIT = re.compile(r"(\w+) ?[(\[] ?(.*?) ?[)\]]")
_ERROR_VALUE = re.compile(r"#[^\s\da-z+-][^\sa-z]*")
_LENGTH_UNITS = ("m", "metres", "meters", "px", "pixels")
_UNITS = {
    "time": ("s", "sec", "seconds", "utc"),
    "yaw": ("rad", "radians"),
    **dict.fromkeys(("x", "y", "z", "length", "width", "height"), _LENGTH_UNITS),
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

    def cells(self, name: str) -> list[str]:
        return self.columns[name].split("\n")[:-1]

    def refusal(self, row: int, name: str, problem: str) -> InputError:
        """Return an error about one cell; `problem` carries on from the cell's text."""
        cell = self.cells(name)[row].strip()
        shown = repr(cell[:60]) if cell else "an empty cell"
        return InputError(f"{self.path}, line {self.lines[row]}, column {name}: {shown} {problem}")


def read_sheet(
    path: Path, required: Sequence[str], optional: Sequence[str], keep_others: bool = False
) -> Sheet:
    """Read the named columns. Others are the user's own: no fault in them is refused."""
    text, encoding_is_guess = read_text(path)
    header_line, separator, header = _find_header(path, text, required)
    places = _places(f"{path}, line {header_line}", header, [*required, *optional])
    names = [_name_and_unit(cell)[0] for cell in header]
    others = {name: i for i, name in enumerate(names) if keep_others and name not in [*places, ""]}
    rows = _table_rows(path, _rows(path, text, separator, header_line), names, places)
    lines: list[int] = []
    pieces: dict[str, list[str]] = {name: [] for name in places | others}
    while batch := list(islice(rows, _ROWS_IN_A_BATCH)):
        lines += [line for line, _ in batch]
        for name, place in (places | others).items():
            cells = [row[place] for _, row in batch]
            if "\n" in "".join(cells):
                if name in places:
                    line = next(line for line, row in batch if "\n" in row[place])
                    raise InputError(
                        f"{path}, line {line}, column {name}: a quote is not closed on this line"
                    )
                cells = [cell.replace("\n", " ") for cell in cells]
            pieces[name].append("\n".join(cells) + "\n")
    columns = {name: "".join(parts) for name, parts in pieces.items()}
    return Sheet(path, separator, encoding_is_guess, np.array(lines, dtype=np.int64), columns)


def _places(where: str, header: list[str], wanted: Sequence[str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, (name, unit) in enumerate(map(_name_and_unit, header)):
        if name not in wanted:
            continue
        if name in places:
            raise InputError(
                f"{where}, column {place + 1}: {name} is also column {places[name] + 1}; "
                "remove or rename one"
            )
        if unit and unit not in _UNITS.get(name, (unit,)):
            raise InputError(
                f"{where}, column {place + 1}: {name} is in {unit}, "
                f"but must be in {_UNITS[name][0]}"
            )
        places[name] = place
    return places


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in _LINE.finditer(text))


def _name_and_unit(cell: str) -> tuple[str, str]:
    cell = cell.strip().lstrip("#").strip()  # NumPy writes its header as a comment.
    if folded(cell[:2]) == PROBABILITY_PREFIX:
        return PROBABILITY_PREFIX + cell[2:], ""  # The rest is the user's name for a type.
    name = folded(cell)
    with_unit = _UNIT.fullmatch(name[:100])
    return (with_unit[1], with_unit[2]) if with_unit else (name, "")


def _find_header(path: Path, text: str, required: Sequence[str]) -> tuple[int, str, list[str]]:
    """Return the first line that names every required column, its separator and its cells."""
    separators = _SEPARATORS
    nearest: tuple[int, list[str], list[str]] | None = None
    for number, line in enumerate(islice(_lines(text), MAX_TITLE_LINES), start=1):
        if declared := re.match(r'"?sep=([^"\n])', line, re.IGNORECASE):
            separators = declared[1] + _SEPARATORS
            continue
        for separator in separators:
            try:
                cells = next(_reader(iter([line.lstrip("#")]), separator), [])
            except csv.Error:
                continue
            names = [_name_and_unit(cell)[0] for cell in cells]
            missing = [name for name in required if name not in names]
            # A title such as "time detector x y of run 3" must not pass for a header.
            if not missing and (separator != " " or not _has_header(text, number, required)):
                return number, separator, cells
            if separator != " " and (nearest is None or len(missing) < len(nearest[1])):
                nearest = number, missing, names
    wanted = ", ".join(required)
    if nearest is None or not text.strip():
        raise InputError(f"{path} is empty, but needs a header with the columns {wanted}")
    number, missing, names = nearest
    raise InputError(
        f"{path}, line {number}: no column named {' or '.join(missing)}. "
        f"The header needs {wanted}, and this line has {', '.join(names)[:200]!r}"
    )


def _has_header(text: str, after: int, required: Sequence[str]) -> bool:
    """Whether a later line names the columns with a separator that is not a space."""
    lines = islice(_lines(text), after, MAX_TITLE_LINES)
    cells = (re.split(r'["\s]*[,;\t|]["\s]*', line[:2000].strip('"\n ').lower()) for line in lines)
    return any(set(required) <= set(names) for names in cells)


def _reader(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(path: Path, text: str, separator: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows after the first `skip` lines, each with the line on which it starts."""
    line = skip

    def counted() -> Iterator[str]:
        nonlocal line
        for content in islice(_lines(text), skip, None):
            line += 1
            yield content
        if line >= start:  # The reader is in the middle of a row, and asks for more.
            raise InputError(f"{path}, line {start}: a quote is never closed")

    start = line + 1
    try:
        for cells in _reader(counted(), separator):
            yield start, cells
            start = line + 1
    except csv.Error:
        raise InputError(
            f"{path}, line {start}: a quote is never closed, or a cell is far too long"
        ) from None


def _table_rows(
    path: Path, rows: Iterator[tuple[int, list[str]]], names: list[str], places: dict[str, int]
) -> Iterator[tuple[int, list[str]]]:
    """Skip empty rows, comments and repeats of the header, and refuse rows of the wrong length."""
    width = max(place for place, name in enumerate(names) if name) + 1
    needed = max(places.values()) + 1
    time = places["time"]
    for line, cells in rows:
        if len(cells) == width and cells[time][:1].isdigit():
            yield line, cells
            continue
        # In a whole row, a # may as well start a name or a spreadsheet's error value.
        may_be_data = len(cells) == width and (time > 0 or _ERROR_VALUE.fullmatch(cells[0]))
        is_comment = "".join(cells[:1]).lstrip().startswith("#") and not may_be_data
        is_empty = len(cells) >= needed and not any(cells[p].strip() for p in places.values())
        if is_comment or is_empty or not "".join(cells).strip():
            continue
        if [_name_and_unit(cell)[0] for cell in cells[:width]] == names[:width]:
            continue
        if len(cells) < needed:
            raise InputError(
                f"{path}, line {line}, column {names[len(cells)] or len(cells) + 1}: the row ends "
                f"after {len(cells)} of the header's {width} cells"
            )
        if "".join(cells[len(names) :]).strip():
            raise InputError(
                f"{path}, line {line}, column {len(names) + 1}: the row has {len(cells)} cells, "
                f"but the header has {len(names)}; put quotes around a cell that holds the "
                "separator, such as a number with a decimal comma"
            )
        yield line, cells + [""] * (width - len(cells))
