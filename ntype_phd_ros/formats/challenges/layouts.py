"""These files have no header, so each is known by the shape of its first rows."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ntype_phd_ros.formats.csv.columns import SIZES, match_columns
from ntype_phd_ros.formats.text import folded, guess_text, head

_NUMBER = re.compile(r"[+-]?((\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?|nan|inf)", re.IGNORECASE)
_SEPARATORS = ";\t|, "
# Empty, a comment, or a spreadsheet's note of the separator. #REF! and #N/A are spoilt numbers.
_NO_ROW = re.compile(r'[\s;|,"]*($|#(?![A-Z/0]+[!?]|N/A)|sep=)')
_ROWS_TRIED = 5  # so that a fault in the first is refused as what it is
_LEAST_COLUMNS = 4  # of a CSV
_DETECTION = ("time", "detector", "x", "y")


@dataclass(frozen=True)
class Layout:
    name: str
    columns: tuple[str, ...]
    shortest: int  # a row may end after this many cells
    whole: tuple[str, ...] = ()  # the columns of whole numbers
    words: tuple[str, ...] = ()  # the columns that hold no number

    def fits(self, cells: list[str]) -> bool:
        if not self.shortest <= len(cells) <= len(self.columns):
            return False
        row = dict(zip(self.columns, cells, strict=False))
        if [name for name, cell in row.items() if not _NUMBER.fullmatch(cell)] != [*self.words]:
            return False
        return all(float(row[name].replace(",", ".")).is_integer() for name in self.whole)


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# In truth, conf says whether a row counts. In results and detections, the last three are unused.
MOT = Layout(
    "MOTChallenge",
    _names("frame id bb_left bb_top bb_width bb_height conf class visibility z"),
    shortest=6,
    whole=("frame", "id"),
)
KITTI = Layout(
    "KITTI tracking",
    _names("frame id type truncated occluded alpha left top right bottom")
    + _names("height width length x y z rotation_y score"),
    shortest=17,
    whole=("frame", "id"),
    words=("type",),
)
AB3DMOT = Layout(
    "AB3DMOT",
    _names("frame type left top right bottom score height width length x y z rotation_y alpha"),
    shortest=15,
    whole=("frame", "type"),
)
OXTS = Layout(
    "KITTI oxts",
    _names("lat lon alt roll pitch yaw") + tuple(map(str, range(7, 31))),
    shortest=30,
)
ODOMETRY = Layout("KITTI odometry", _names("r11 r12 r13 x r21 r22 r23 y r31 r32 r33 z"), 12)

BOXES = (MOT, KITTI, AB3DMOT)
POSES = (OXTS, ODOMETRY)


def layout_of(path: Path, choices: tuple[Layout, ...]) -> Layout | None:
    """Return which of the layouts a file has. One with a header is a CSV, whatever is above it."""
    if not (path.is_file() and os.access(path, os.R_OK)):  # A pipe can be read only once.
        return None
    lines = guess_text(head(path)).split("\n")
    fits = (fit(line, choices) for _, line in islice(data_lines(lines), _ROWS_TRIED))
    found = next(filter(None, fits), None)
    return found[0] if found and not any(map(_is_header, lines)) else None


def fit(line: str, choices: tuple[Layout, ...]) -> tuple[Layout, str] | None:
    """Return the layout that a line is a row of, and its separator."""
    for separator in _SEPARATORS:
        cells = split(line, separator)
        for layout in choices:
            if layout.fits(cells):
                return layout, separator
    return None


def data_lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Yield the lines that are neither empty nor comments, with their numbers."""
    return ((n, line) for n, line in enumerate(lines, start=1) if not _NO_ROW.match(line))


def split(line: str, separator: str) -> list[str]:
    cells = line.split() if separator == " " else line.rstrip(separator + " ").split(separator)
    return [cell.strip(' \t"\xa0\ufeff') for cell in cells]


def _is_header(line: str) -> bool:
    words = re.findall(r"\b[^\W\d]\w*", folded(line))
    if len(words) < _LEAST_COLUMNS:
        return False
    clocks = (match_columns([word], ["time"], []) for word in words)
    names_a_time = any(clock.places and clock.time_unit != "frames" for clock in clocks)
    # A comment may name a challenge's own columns, which start with the frame and the id.
    names_boxes = words[1] != "id" and not match_columns(words, _DETECTION, SIZES).missing
    return names_a_time or names_boxes or not (_NO_ROW.match(line) or re.search(r"\d\.\d", line))
