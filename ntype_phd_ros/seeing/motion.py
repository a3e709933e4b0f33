"""Where a table's objects are at any time, also between its rows."""

from functools import cached_property

import numpy as np

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.scoring.alignment import ROUNDING_NS, sampling_period

_LONGEST_STEP = 1.5  # periods; an object that has no row for longer was not there


def take(table: ObjectTable, rows: Ints) -> ObjectTable:
    listed = rows.tolist()
    return ObjectTable(
        table.times_ns[rows],
        [table.ids[row] for row in listed],
        [table.types[row] for row in listed],
        {name: values[rows] for name, values in table.columns.items()},
    )


class Motion:
    """Moves each object in a straight line from one of its rows to the next."""

    def __init__(self, table: ObjectTable) -> None:
        self.table = table
        self._ids = np.unique(table.ids, return_inverse=True)[1]
        by_id = np.argsort(self._ids, kind="stable")
        is_linked = np.diff(self._ids[by_id]) == 0
        self._next = np.arange(len(table))  # each row's successor, or itself
        self._next[by_id[:-1][is_linked]] = by_id[1:][is_linked]

    @cached_property
    def period_ns(self) -> float:
        """The usual time between two rows of one object."""
        steps = self.table.times_ns[self._next] - self.table.times_ns
        gaps = np.diff(np.unique(self.table.times_ns)).astype(np.int64)
        return sampling_period(steps[steps > 0], gaps)

    def between(self, first_ns: int, last_ns: int) -> Ints:
        """Return the rows from one time to another, both included."""
        times = self.table.times_ns
        return np.arange(np.searchsorted(times, first_ns), np.searchsorted(times, last_ns, "right"))

    def at(self, time_ns: int) -> ObjectTable:
        """Return one row for each object. It is held for half a period beyond its ends."""
        times, longest = self.table.times_ns, round(_LONGEST_STEP * self.period_ns)
        rows = self.between(time_ns - longest, time_ns + longest)
        since, steps = time_ns - times[rows], times[self._next[rows]] - times[rows]
        is_on_the_way = (since >= 0) & (since < steps) & (steps <= longest)
        is_held = np.abs(since) <= max(self.period_ns / 2, ROUNDING_NS)
        order = np.lexsort([np.abs(since), ~is_on_the_way])
        order = order[(is_on_the_way | is_held)[order]]
        best = np.sort(order[np.unique(self._ids[rows[order]], return_index=True)[1]])
        shares = is_on_the_way[best] * since[best] / steps[best].clip(min=1)
        earlier, later = rows[best], self._next[rows[best]]
        # Types, and angles, which wrap or flip, are those of the nearer row.
        found = take(self.table, np.where(shares > 0.5, later, earlier))
        for name in found.columns.keys() - {"yaw"}:
            values = self.table.columns[name]
            moved = values[earlier] + shares * (values[later] - values[earlier])
            found.columns[name] = np.where(np.isfinite(moved), moved, found.columns[name])
        found.times_ns[:] = time_ns
        return found
