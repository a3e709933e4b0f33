"""A long CSV of tracks or truth, of which only the part that is being drawn is in memory."""

import warnings
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.formats.text import GuessWarning, head
from ntype_phd_ros.seeing.motion import Motion, take

PIECE_BYTES = 500_000
_MARGIN_NS = 5 * 10**9  # holds a trail, and the rows on either side of an instant


class _Piece(NamedTuple):
    first_ns: int
    last_ns: int
    start: int  # in bytes
    size: int


class LongTable:
    """Has the usual reader `read` one piece at a time, as a file in the folder `scratch`.

    A short file is read whole, as is one with another program's header, whose reader needs all the
    rows to tell their units.
    """

    def __init__(self, path: Path, read: Callable[[Path], ObjectTable], scratch: Path) -> None:
        self._path, self._read, self._file = path, read, scratch / "piece.csv"
        self._held: dict[_Piece, ObjectTable] = {}
        self._pieces: list[_Piece] = []
        is_long = path.is_file() and path.stat().st_size > PIECE_BYTES
        if is_long and head(path).startswith(b"time,"):
            try:
                self._pieces = list(self._survey())
            except InputError:
                self._pieces = []  # Read whole, it is refused with the right line number.
        if self._pieces:
            self.sample = self._load(self._pieces[0])  # enough rows to tell what kind they are
            self.first_ns = min(piece.first_ns for piece in self._pieces)
            self.last_ns = max(piece.last_ns for piece in self._pieces)
        else:
            self.sample = read(path)
            times = self.sample.times_ns if len(self.sample) else [0]
            self.first_ns, self.last_ns = int(times[0]), int(times[-1])
        self._motion = Motion(self.sample)

    def around(self, time_ns: int) -> Motion:
        """Return the rows of some seconds about a time, if there are any."""
        first, last = time_ns - _MARGIN_NS, time_ns + _MARGIN_NS
        wanted = [p for p in self._pieces if p.first_ns <= last and first <= p.last_ns]
        if wanted and wanted != list(self._held):
            self._held = {piece: self._held.get(piece) or self._load(piece) for piece in wanted}
            self._motion = Motion(_joined(list(self._held.values())))
        return self._motion

    def _survey(self) -> Iterator[_Piece]:
        with self._path.open("rb") as file:
            self._header = file.readline(PIECE_BYTES)
            while size := len(file.read(PIECE_BYTES) + file.readline(PIECE_BYTES)):
                piece = _Piece(0, 0, file.tell() - size, size)
                if len(times := self._load(piece).times_ns):
                    yield piece._replace(first_ns=int(times[0]), last_ns=int(times[-1]))

    def _load(self, piece: _Piece) -> ObjectTable:
        with self._path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore", GuessWarning)  # They would name the scratch file.
            file.seek(piece.start)
            self._file.write_bytes(self._header + file.read(piece.size))
            return self._read(self._file)


def _joined(tables: list[ObjectTable]) -> ObjectTable:
    names = set.intersection(*(set(table.columns) for table in tables))
    whole = ObjectTable(
        np.concatenate([table.times_ns for table in tables]),
        list(chain.from_iterable(table.ids for table in tables)),
        list(chain.from_iterable(table.types for table in tables)),
        {name: np.concatenate([table.columns[name] for table in tables]) for name in names},
    )
    return take(whole, np.argsort(whole.times_ns, kind="stable"))
