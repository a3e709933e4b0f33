"""Find the table in a CSV file: its separator, its header and the cells of its columns."""

import csv
import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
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
    Columns,
    match_columns,
)
from ntype_phd_ros.formats.csv.labels import label_files, read_labels
from ntype_phd_ros.formats.csv.records import is_json, read_records
from ntype_phd_ros.formats.csv.source import Row, Source, line_name
from ntype_phd_ros.formats.csv.tables import PROBABILITY_PREFIX
from ntype_phd_ros.formats.text import GuessWarning, folded, guess_text, head, is_plain, read_text
from ntype_phd_ros.pipeline.clock import SECOND

# Takes a row's seconds, or NaN if they are no plain number, and its second required cell.
KeepRow = Callable[[float, str], bool]
USUAL_RATE = 30.0  # Hz, for frames where nothing tells
MAX_TITLE_LINES = 1000
LEAST_NANOSECONDS = 10**17  # 1973. In any other unit, it is thousands of years away.
_SEPARATORS = ",;\t| "
_ROWS_IN_A_BATCH = 5_000
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_UNIT = re.compile(r"(\w+) ?[(\[] ?(.*?) ?[)\]]")
_ERROR_VALUE = re.compile(r"#[^\s\da-z+-][^\sa-z]*")
_INDEX = re.compile(r"|index|unnamed: \d+")
_NAMES_SHOWN = 20
# Ultralytics' `to_csv` puts a whole box in one cell: {'x1': 10.5, 'y1': ...}
_PACKED = ("x1", "y1", "x2", "y2")
_PACKED_VALUE = re.compile(r"""['"](\w+)['"] *: *([^,}]*)""")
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
    is_csv, source = _source(path, required, optional, in_pieces=keep_row is not None)
    where, wanted = f"{path}, {source.place(source.header_number)}", [*required, *optional]
    header, names = source.header, _names(source.header)
    _refuse_repeats(where, names, wanted)
    matched = match_columns(names, required, optional)
    if matched.missing:
        raise _lack(where, names, matched, required)
    is_whole = set(required) <= set(names)
    places: dict[str, int] = {}
    extras: dict[str, int] = {}
    for name, place in sorted(matched.places.items(), key=lambda entry: entry[1]):
        is_extra = is_whole and names[place] != name
        unit = _name_and_unit(header[place])[1] if place < len(header) else ""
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
    if is_csv:
        written = {name: place for name, place in places.items() if place < len(header)}
        rows = _table_rows(path, rows, names[: len(header)], written)
    if len(names) > len(header):
        rows = _unpacked(path, rows, names.index("box"), len(header))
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
        *(path, source.separator, source.encoding_is_guess, starts, columns, titles),
        *(list(extras), unused, source.place, matched.time_unit, matched.layout),
    )


def _source(
    path: Path, required: Sequence[str], optional: Sequence[str], in_pieces: bool
) -> tuple[bool, Source]:
    """Return whether the path is a CSV file, and its table."""
    if label_files(path):
        return False, read_labels(path)
    if is_json(path):
        return False, read_records(path)
    top, text_lines, encoding_is_guess = _opened(path, in_pieces)
    number, separator, header = _find_header(path, top, required, optional)
    rows = _rows(path, text_lines, separator, number)
    return True, Source(header, rows, line_name, number, separator, encoding_is_guess)


def _names(header: list[str]) -> list[str]:
    """Return the columns' names, and after them those of a box that is packed into one."""
    names = [_name_and_unit(cell)[0] for cell in header]
    is_packed = "box" in names and match_columns(names, ["x", "y"], SIZES).missing
    return names + [f"box.{name}" for name in _PACKED if is_packed]


def _unpacked(path: Path, rows: Iterator[Row], place: int, width: int) -> Iterator[Row]:
    for number, cells in rows:
        box = dict(_PACKED_VALUE.findall("".join(cells[place : place + 1])))
        if box.keys() != set(_PACKED):
            raise InputError(
                f"{path}, line {number}, column box: must hold x1, y1, x2 and y2, and no more"
            )
        yield number, (cells + [""] * width)[:width] + [box[name] for name in _PACKED]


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


def has_places_over_time(path: Path) -> bool:
    """Whether a file's header is that of detections, truth or poses, under any usual names."""
    try:
        _find_header(path, guess_text(head(path)), ("time", "x", "y"), SIZES)
    except InputError:
        return False
    return True


def _opened(path: Path, in_pieces: bool) -> tuple[str, Iterator[str], bool]:
    """Return text that holds the header, all the lines, and whether the encoding is a guess."""
    if not (in_pieces and path.is_file() and is_plain(path)):
        text, encoding_is_guess = read_text(path)
        return text, _lines(text), encoding_is_guess

    def lines() -> Iterator[str]:
        with path.open(encoding="utf-8-sig") as file:
            yield from file

    return "".join(islice(lines(), MAX_TITLE_LINES)), lines(), False


def _refuse_repeats(where: str, names: list[str], wanted: Sequence[str]) -> None:
    for place, name in enumerate(names):
        if name in wanted and names.index(name) < place:
            raise InputError(
                f"{where}, column {place + 1}: {name} is also column {names.index(name) + 1}; "
                "remove or rename one"
            )


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in _LINE.finditer(text))


def _name_and_unit(cell: str) -> tuple[str, str]:
    cell = cell.strip().lstrip("#").strip()  # NumPy writes its header as a comment.
    if folded(cell[:2]) == PROBABILITY_PREFIX:
        return PROBABILITY_PREFIX + cell[2:], ""  # The rest is the user's name for a type.
    name = folded(cell)
    with_unit = _UNIT.fullmatch(name[:100])
    return (with_unit[1], with_unit[2]) if with_unit else (name, "")


def _find_header(
    path: Path, text: str, required: Sequence[str], optional: Sequence[str]
) -> tuple[int, str, list[str]]:
    """Return the first line that names every required column, its separator and its cells.

    A line with our own names wins over an earlier one with others, which may be a title.
    """
    for number, separator, cells, names in _header_candidates(text):
        # A title such as "time detector x y of run 3" must not pass for a header.
        is_whole = set(required) <= set(names)
        if is_whole and (separator != " " or not _has_header(text, number, required)):
            return number, separator, cells
    nearest: tuple[int, Columns, list[str]] | None = None
    spaced = None
    for number, separator, cells, names in _header_candidates(text):
        matched = match_columns(names, required, optional)
        if separator == " ":
            spaced = spaced or (None if matched.missing else (number, separator, cells))
        elif not matched.missing:
            return number, separator, cells
        elif nearest is None or len(matched.missing) < len(nearest[1].missing):
            nearest = number, matched, names
    if spaced:
        return spaced
    if nearest is None or not text.strip():
        wanted = ", ".join(required)
        raise InputError(f"{path} is empty, but needs a header with the columns {wanted}")
    number, matched, names = nearest
    raise _lack(f"{path}, line {number}", names, matched, required)


def _lack(where: str, names: list[str], matched: Columns, required: Sequence[str]) -> InputError:
    return InputError(
        f"{where}: no column named {' or '.join(matched.missing)}. The header needs "
        f"{', '.join(required)}, and this has {', '.join(names)[:200]!r}"
        + (matched.hint and f". {matched.hint}")
    )


def _header_candidates(text: str) -> Iterator[tuple[int, str, list[str], list[str]]]:
    """Yield each early line's number with each separator, and the cells and names that gives."""
    separators = _SEPARATORS
    for number, line in enumerate(islice(_lines(text), MAX_TITLE_LINES), start=1):
        if declared := re.match(r'"?sep=([^"\n])', line, re.IGNORECASE):
            separators = declared[1] + _SEPARATORS
            continue
        for separator in separators:
            try:
                cells = next(_reader(iter([line.lstrip("#")]), separator), [])
            except csv.Error:
                continue
            yield number, separator, cells, _names(cells)


def _has_header(text: str, after: int, required: Sequence[str]) -> bool:
    """Whether a later line names the columns with a separator that is not a space."""
    lines = islice(_lines(text), after, MAX_TITLE_LINES)
    cells = (re.split(r'["\s]*[,;\t|]["\s]*', line[:2000].strip('"\n ').lower()) for line in lines)
    return any(set(required) <= set(names) for names in cells)


def _reader(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(path: Path, lines: Iterator[str], separator: str, skip: int) -> Iterator[Row]:
    """Yield the rows after the first `skip` lines, each with the line on which it starts."""
    line = skip

    def counted() -> Iterator[str]:
        nonlocal line
        for content in islice(lines, skip, None):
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
    path: Path, rows: Iterator[Row], names: list[str], places: dict[str, int]
) -> Iterator[Row]:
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
