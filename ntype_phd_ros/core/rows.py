"""Tables with one row for each thing, and sums over their rows."""

from __future__ import annotations

from functools import cache, reduce
from operator import mul
from typing import TypeVar

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask

_Table = TypeVar("_Table", bound="Table")
_ones = cache(np.ones)


class Table:
    """A dataclass whose fields are arrays or other tables of one length, or None but the first."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def take(self: _Table, rows: Ints, axis: int = 0) -> _Table:
        """Return a copy of some rows. `axis` lets a table stand where an array does."""
        return type(self)(*[c if c is None else c.take(rows, axis) for c in vars(self).values()])

    def where(self: _Table, chosen: Mask) -> _Table:
        return self.take(chosen.nonzero()[0])

    def joined(self: _Table, *others: _Table) -> _Table:
        columns = zip(*[vars(table).values() for table in (self, *others)], strict=True)
        return type(self)(
            *[np.concatenate(c) if type(c[0]) is np.ndarray else _joined(*c) for c in columns]
        )


def _joined(first: Table | None, *others: Table) -> Table | None:
    return None if first is None else first.joined(*others)


def row_sums(table: Floats) -> Floats:
    """`table.sum(axis=1)`, which takes three times as long on narrow tables."""
    return table.dot(_ones(table.shape[1]))


def row_products(table: Floats) -> Floats:
    """`table.prod(axis=1)`, likewise. The table may have more axes after those two."""
    return reduce(mul, table.swapaxes(0, 1))


def row_maxima(table: Floats) -> Floats:
    """`table.max(axis=1)`, likewise."""
    return reduce(np.maximum, table.T)


def picked(table: Floats, columns: Ints) -> Floats:
    """Return one entry of each row of a table [n, k, ...]."""
    return table[np.arange(len(columns)), columns]


def normalised(table: Floats) -> Floats:
    """Scale each row to a sum of 1."""
    return table / row_sums(table)[:, None]


class Groups:
    """Rows that share a key, where the keys are sorted and there is at least one."""

    def __init__(self, keys: Ints) -> None:
        is_start = np.empty(len(keys), dtype=bool)
        is_start[0] = True
        np.not_equal(keys[1:], keys[:-1], is_start[1:])
        self.starts: Ints = is_start.nonzero()[0]  # [groups] the first row of each
        self.keys: Ints = keys[self.starts]  # [groups]
        self.of_row: Ints = self.keys.searchsorted(keys)  # [rows]
        self.is_one_each = len(self.starts) == len(keys)

    @property
    def ends(self) -> Ints:
        """[groups] the last row of each."""
        return np.append(self.starts[1:], len(self.of_row)) - 1

    def sum(self, values: Floats) -> Floats:
        return values if self.is_one_each else np.add.reduceat(values, self.starts)

    def product(self, values: Floats) -> Floats:
        return values if self.is_one_each else np.multiply.reduceat(values, self.starts)

    def largest(self, values: Floats) -> Ints:
        """Return the row of each group's largest value."""
        return np.lexsort((-values, self.of_row))[self.starts]
