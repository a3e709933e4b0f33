"""Find the table in a CSV file: its separator, its header and its rows."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.columns import (
    SIZES,
    Columns,
    header_refusal,
    match_columns,
    name_and_unit,
)
from ntype_phd_ros.formats.csv.source import Row, Source, line_name
from ntype_phd_ros.formats.text import guess_text, head, is_plain, read_text

MAX_TITLE_LINES = 1000
_SEPARATORS = ",;\t| "
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_NUMBER = re.compile(r"-?\b\d[\d.]*")  # but not the digit of a name such as x1
_ERROR_VALUE = re.compile(r"#[^\s\da-z+-][^\sa-z]*")
# Ultralytics' `to_csv` puts a whole box in one cell: {'x1': 10.5, 'y1': ...}
_PACKED = ("x1", "y1", "x2", "y2")
_PACKED_VALUE = re.compile(r"""['"](\w+)['"] *: *([^,}]*)""")


def read_delimited(
    path: Path, required: Sequence[str], optional: Sequence[str], in_pieces: bool
) -> Source:
    """With `in_pieces`, the file is not held in memory, if its encoding allows."""
    top, text_lines, encoding_is_guess = _opened(path, in_pieces)
    number, separator, header = _find_header(path, top, required, optional)
    names, width = _names(header), len(header)
    matched = match_columns(names, required, optional)
    needed = {n: at for n, at in matched.places.items() if n not in matched.extras and at < width}
    rows = _table_rows(path, _rows(path, text_lines, separator, number), names[:width], needed)
    if len(names) > width:
        rows = _unpacked(path, rows, names.index("box"), width)
    return Source(header + names[width:], rows, line_name, number, separator, encoding_is_guess)


def has_places_over_time(path: Path) -> bool:
    """Whether a file's header is that of detections, truth or poses, under any usual names."""
    try:
        _find_header(path, _one_line_of_each_form(head(path)), ("time", "x", "y"), SIZES)
    except InputError:
        return False
    return True


def _one_line_of_each_form(start: bytes) -> str:
    """Rows differ mostly in their numbers, and to try hundreds of them as a header is slow."""
    first: dict[str, str] = {}
    for line in _lines(guess_text(start)):
        first.setdefault(_NUMBER.sub("0", line), line)
    return "".join(first.values())


def _opened(path: Path, in_pieces: bool) -> tuple[str, Iterator[str], bool]:
    """Return text that holds the header, all the lines, and whether the encoding is a guess."""
    if not (in_pieces and path.is_file() and is_plain(path)):
        text, encoding_is_guess = read_text(path)
        return text, _lines(text), encoding_is_guess

    def lines() -> Iterator[str]:
        with path.open(encoding="utf-8-sig") as file:
            yield from file

    return "".join(islice(lines(), MAX_TITLE_LINES)), lines(), False


def _names(header: list[str]) -> list[str]:
    """Return the columns' names, and after them those of a box that is packed into one."""
    names = [name_and_unit(cell)[0] for cell in header]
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


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in _LINE.finditer(text))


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
    raise header_refusal(f"{path}, line {number}", names, matched, required)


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
        if [name_and_unit(cell)[0] for cell in cells[:width]] == names[:width]:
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
