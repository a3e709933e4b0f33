"""What grows with the input's length waits on disk, in files with no name that a kill frees."""

import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints

_Item = TypeVar("_Item")


class _File:
    def __init__(self, folder: Path | None) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    def close(self) -> None:
        self._file.close()


class Spool(_File, Generic[_Item]):
    """Items that are all written, and then read in the same order."""

    _count = 0

    def __len__(self) -> int:
        return self._count

    def append(self, item: _Item) -> None:
        pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
        self._count += 1

    def __iter__(self) -> Iterator[_Item]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))


class Totals(_File):
    """A table of running sums, in which a row that was never added to is all zeros."""

    def __init__(self, folder: Path | None, width: int) -> None:
        super().__init__(folder)
        self._width = width

    def read(self, rows: Ints) -> Floats:
        table = np.zeros((len(rows), self._width))
        for row, values in zip(rows.tolist(), table, strict=True):
            self._file.seek(row * values.nbytes)
            self._file.readinto(values.data)
        return table

    def add(self, rows: Ints, table: Floats) -> None:
        """No row may be named twice."""
        for row, values in zip(rows.tolist(), self.read(rows) + table, strict=True):
            self._file.seek(row * values.nbytes)
            self._file.write(values.data)
