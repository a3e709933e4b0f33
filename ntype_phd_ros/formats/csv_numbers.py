"""Numbers in CSV cells, with a decimal point or a decimal comma, and never by a guess."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.formats.csv_sheet import Sheet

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


class Numbers:
    """Reads the numeric columns of a sheet. A cell such as 1,234 goes by the other cells."""

    def __init__(self, sheet: Sheet, names: Iterable[str]) -> None:
        self._sheet = sheet
        self._names = list(names)
        self._has_commas = any("," in sheet.columns[name] for name in self._names)

    def column(self, name: str) -> Floats:
        """Return a column's values. NaN marks an empty cell, or a column that is not there."""
        if name not in self._sheet.columns:
            return np.full(len(self._sheet.lines), np.nan)
        cells = self._sheet.cells(name)
        if self._points_are_decimal and "_" not in self._sheet.columns[name]:
            try:
                return np.array([cell or "nan" for cell in cells], dtype=float)
            except ValueError:
                pass  # The careful way below reads the odd cell, or names it.
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = float(self.plain(cell, name, row))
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
            role = self._roles[mark]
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
                if mark in self._evidence[0]:
                    raise self._sheet.refusal(
                        row,
                        name,
                        f"has a {_MARK_NAMES[mark]} for thousands, but other cells have one for "
                        "decimals: a spreadsheet may have changed the numbers",
                    )
                return text.replace(mark, "").replace(other, ".")
        return text.replace("_", "?")  # Python would read 1_2 as 12.

    @cached_property
    def _points_are_decimal(self) -> bool:
        return (not self._has_commas and self._sheet.separator != ";") or self._roles["."] == "."

    @cached_property
    def _evidence(self) -> tuple[set[str], set[str]]:
        """The marks that some cell clearly uses for decimals, and those it uses for thousands."""
        decimal, grouping = set(), set()
        # Only the shape of a cell matters, and a column has few shapes.
        shape = str.maketrans("23456789", "1" * 8)
        for name in self._names:
            for text in map(_tidy, set(self._sheet.columns[name].translate(shape).split("\n"))):
                if _AMBIGUOUS.fullmatch(text):
                    continue
                for mark, other in _OTHER.items():
                    if _DECIMAL[mark].fullmatch(text):
                        decimal.add(mark)
                    elif _GROUPED[mark].fullmatch(text):
                        grouping.add(mark)
                        decimal.update(other if other in text else "")
        return decimal, grouping

    @cached_property
    def _roles(self) -> dict[str, str | None]:
        """What each mark becomes in an ambiguous cell: a point, nothing, or None if unknown."""
        decimal, grouping = self._evidence
        if not decimal and not grouping:
            decimal = {"," if self._sheet.separator == ";" else "."}
        return {
            mark: "."
            if decimal == {mark} and mark not in grouping
            else ""
            if mark in grouping and mark not in decimal
            else None
            for mark in _OTHER
        }


def _tidy(cell: str) -> str:
    text = cell.strip().replace("\u2212", "-")
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1] or wrapped[2] or ""
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^\d.,+-]", "", text)
    return text
