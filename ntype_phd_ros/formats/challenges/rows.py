"""The rows of a file with no header, as columns of checked numbers."""

from pathlib import Path

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.challenges.layouts import Layout, data_lines, fit, split
from ntype_phd_ros.formats.csv.numbers import Numbers
from ntype_phd_ros.formats.csv.sheet import Sheet
from ntype_phd_ros.formats.text import read_text

MAX_FRAME = 10_000_000  # four days at 30 Hz
_MAX_ID = 2**53


class Rows:
    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self.layout = path, layout
        self._sheet = _read_sheet(path, layout)
        self._numbers = Numbers(self._sheet, self._sheet.columns.keys() - {*layout.words})

    def __len__(self) -> int:
        return len(self._sheet.lines)

    def has(self, name: str) -> bool:
        return name in self._sheet.columns

    def words(self, name: str) -> list[str]:
        return self._sheet.cells(name)

    def numbers(self, *names: str) -> Floats:
        """Return [n, names]. A column that the rows end before is NaN."""
        return np.column_stack([self._numbers.column(name) for name in names])

    def whole(self, name: str, low: int = -_MAX_ID, high: int = _MAX_ID) -> Ints:
        values = self._numbers.column(name)
        self.require(
            (values == values.round()) & (low <= values) & (values <= high),
            name,
            f"must be a whole number{f' from {low} to {high}' * (high < _MAX_ID)}",
        )
        return values.astype(np.int64)

    def require(self, is_sound: Mask, name: str, problem: str) -> None:
        if not is_sound.all():
            reading = f". With no header, the file is read as {self.layout.name} rows"
            raise self._sheet.refusal(int(is_sound.argmin()), name, problem + reading)


def _read_sheet(path: Path, layout: Layout) -> Sheet:
    text, encoding_is_guess = read_text(path)
    numbered = list(data_lines(text.split("\n")))
    separator = next(found[1] for _, line in numbered if (found := fit(line, (layout,))))
    rows = [split(line, separator) for _, line in numbered]
    width = next(len(cells) for cells in rows if layout.fits(cells))
    for (number, line), cells in zip(numbered, rows, strict=True):
        if len(cells) != width:
            raise InputError(
                f"{path}, line {number}: {line[:60]!r} has {len(cells)} cells, but other rows "
                f"have {width}. With no header, the file is read as {layout.name} rows"
            )
    names = layout.columns[:width]
    return Sheet(
        path,
        separator,
        encoding_is_guess,
        lines=np.array([number for number, _ in numbered]),
        columns={name: "".join(row[i] + "\n" for row in rows) for i, name in enumerate(names)},
        titles={name: f"{place} ({name})" for place, name in enumerate(names, start=1)},
        extras=[],
        unused=[],
    )
