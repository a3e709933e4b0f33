"""Numbers in CSV cells, with a decimal point or a decimal comma, and never by a guess."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.formats.csv.sheet import Sheet

_ABSENT = frozenset(["", "-", "na", "n/a", "#n/a", "<na>", "null", "none", "-nan(ind)", "nan(ind)"])
_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
# 1.234 and 1,234 are each a little over one in some countries, and over a thousand in others.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WRAPPED = re.compile(r"""'(.*)|="(.*)\"""")  # how spreadsheets keep a number as text
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ \u00a0\u2009\u202f'\u2019]\d{3})+([.,]\d*)?")
_DECIMAL = {m: re.compile(rf"[+-]?(\d+[{m}]\d*|[{m}]\d+)([eE][+-]?\d+)?") for m in _OTHER}
_GROUPED = {
    m: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{m}]\d{{3}})+([{other}]\d*)?")
    for m, other in _OTHER.items()
}


class _Evidence(NamedTuple):
    """The marks that some cell clearly uses for decimals, and those that one uses for thousands."""

    decimal: set[str]
    grouping: set[str]


class Numbers:
    """Reads the numeric columns of a sheet. A cell such as 1,234 goes by the other cells."""

    def __init__(self, sheet: Sheet, names: Iterable[str]) -> None:
        self._sheet = sheet
        self._names = list(names)
        self._by_column: dict[str, _Evidence] = {}
        self._has_commas = any("," in sheet.columns[name] for name in self._names)

    def column(self, name: str) -> Floats:
        """Return a column's values. NaN marks an empty cell, or a column that is not there."""
        if name not in self._sheet.columns:
            return np.full(len(self._sheet.lines), np.nan)
        text = self._sheet.columns[name]
        mark = "," if "," in text else "."
        if _OTHER[mark] not in text and "_" not in text and self._is_decimal(mark, name):
            cells = text.replace(mark, ".").split("\n")[:-1]
            # If this fails, the careful way below reads the odd cell, or names it.
            with suppress(ValueError):
                return np.array([cell or "nan" for cell in cells], dtype=float)
        cells = self._sheet.cells(name)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            text = self.plain(cell, name, row)
            try:
                values[row] = float(text)
            except ValueError:
                raise self._sheet.refusal(row, name, "is not a number") from None
        return values

    def plain(self, cell: str, name: str, row: int) -> str:
        """Return a cell as Python writes numbers. What is no number stays no number."""
        text = _tidy(cell)
        if text.lower() in _ABSENT:
            return "nan"
        if _AMBIGUOUS.fullmatch(text):
            mark = text[-4]
            role = self._meaning(mark, name)
            if role is None:
                raise self._sheet.refusal(
                    row,
                    name,
                    f"is ambiguous: its {_MARK_NAMES[mark]} may mark decimals or thousands. "
                    "Save the file with one decimal mark and no thousands separators",
                )
            return text.replace(mark, role)
        for mark, other in _OTHER.items():
            if _DECIMAL[mark].fullmatch(text):
                return text.replace(mark, ".")
            if _GROUPED[mark].fullmatch(text):
                if mark in self._in_file.decimal:
                    raise self._sheet.refusal(
                        row,
                        name,
                        f"has a {_MARK_NAMES[mark]} for thousands, but other cells have one for "
                        "decimals: a spreadsheet may have changed the numbers",
                    )
                return text.replace(mark, "").replace(other, ".")
        return text.replace("_", "?")  # Python would read 1_2 as 12.

    def _is_decimal(self, mark: str, name: str) -> bool:
        is_plain = not self._has_commas and self._sheet.separator != ";"
        return is_plain or self._meaning(mark, name) == "."

    def _meaning(self, mark: str, name: str) -> str | None:
        """Return what a mark becomes in an ambiguous cell: a point, nothing, or None if unknown."""
        if name not in self._by_column:
            self._by_column[name] = _evidence(self._sheet.columns[name])
        for decimal, grouping in (self._by_column[name], self._in_file):
            if decimal == {mark} and mark not in grouping:
                return "."
            if mark in grouping and mark not in decimal:
                return ""
        is_customary = mark == ("," if self._sheet.separator == ";" else ".")
        return "." if is_customary and not any(self._in_file) else None

    @cached_property
    def _in_file(self) -> _Evidence:
        return _evidence("".join(self._sheet.columns[name] for name in self._names))


def _evidence(cells: str) -> _Evidence:
    decimal, grouping = set(), set()
    # Only the shape of a cell matters, and a column has few shapes.
    shapes = set(cells.translate(str.maketrans("23456789", "1" * 8)).split("\n"))
    for text in filterfalse(_AMBIGUOUS.fullmatch, map(_tidy, shapes)):
        for mark, other in _OTHER.items():
            if _DECIMAL[mark].fullmatch(text):
                decimal.add(mark)
            elif _GROUPED[mark].fullmatch(text):
                grouping.add(mark)
                decimal.update(other if other in text else "")
    return _Evidence(decimal, grouping)


def _tidy(cell: str) -> str:
    text = cell.strip().replace("\u2212", "-")
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1] or wrapped[2] or ""
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^\d.,+-]", "", text)
    return text
