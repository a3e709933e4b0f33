"""Exact assignment, whose time follows the number of contested pairs and not rows by columns.

It takes shortest augmenting paths (Jonker and Volgenant, 1987). SciPy's solvers, the sparse one
too, take time in the square of the rows, and `core.assignment` gives up exactness in a crowd.
"""

import heapq
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints

# The costs and columns that a row may take, cheapest first. One that was given may come again.
Choices = Callable[[int], Iterable[tuple[float, int]]]


def best_pairs(rows: Ints, columns: Ints, gains: Floats) -> Ints:
    """Return the places of the pairs with the most gain in all, of which none shares a side."""
    if len(gains) == 0:
        return np.empty(0, dtype=np.int64)
    rows, columns = rows - rows.min(), columns - columns.min()
    sides = [np.count_nonzero(np.bincount(side)) for side in (rows, columns)]
    if min(sides) == len(gains):
        return np.arange(len(gains))
    if sides[0] > sides[1]:  # A row for which no column is left takes the longest search.
        rows, columns = columns, rows
    order = np.argsort(rows, kind="stable")
    rows, columns, costs = rows[order], columns[order], -gains[order]
    edges = np.append(np.flatnonzero(np.diff(rows, prepend=-1)), len(rows))
    rows = np.arange(len(edges) - 1).repeat(np.diff(edges))
    least = np.minimum.reduceat(costs, edges[:-1])
    favourites = np.empty(len(least), dtype=np.int64)
    is_least = costs == least[rows]
    favourites[rows[is_least]] = columns[is_least]

    @cache
    def choices(row: int) -> list[tuple[float, int]]:
        own = slice(edges[row], edges[row + 1])
        return sorted(zip(costs[own].tolist(), columns[own].tolist(), strict=True))

    taken, _ = cheapest_matching(favourites, least, choices, int(columns.max()) + 1, unmatched=0.0)
    return order[taken[rows] == columns]


def cheapest_matching(
    favourites: Ints, costs: Floats, choices: Choices, columns: int, unmatched: float
) -> tuple[Ints, Floats]:
    """Return each row's column and its cost, or -1 and `unmatched`.

    Each row starts on its favourite column, at `costs`. Only where that is contested are its
    further `choices` asked for.
    """
    hopeful = np.flatnonzero(costs < unmatched)
    wanted, first = np.unique(favourites[hopeful], return_index=True)
    taken, owners = np.full(len(costs), -1), np.full(columns, -1)
    taken[hopeful[first]], owners[wanted] = wanted, hopeful[first]
    paid = np.where(taken < 0, unmatched, costs)
    matching = _Matching(taken, paid, owners, choices, unmatched)
    for row in hopeful[taken[hopeful] < 0].tolist():
        matching.add(row)
    return np.array(matching.taken, dtype=np.int64), np.array(matching.paid)


class _Matching:
    """Each row here has the column that is cheapest for it, counting the column's price."""

    def __init__(
        self, taken: Ints, paid: Floats, owners: Ints, choices: Choices, unmatched: float
    ) -> None:
        self.taken, self.paid, self._owners = taken.tolist(), paid.tolist(), owners.tolist()
        self._prices = [0.0] * len(owners)
        self._choices, self._unmatched = choices, unmatched

    def add(self, start: int) -> None:
        """Fit in one more row by the cheapest chain of moves, which Dijkstra's search finds."""
        owners, prices = self._owners, self._prices
        reached: dict[int, float] = {}  # what it costs to free each column
        settled: dict[int, float] = {}
        moves: dict[int, tuple[int, float]] = {}  # the row that would take it, and at what cost
        queue: list[tuple[float, int, int]] = []
        row, so_far, best, end = start, 0.0, np.inf, -1
        while True:
            # A chain ends with a row that goes without, or with a column that nobody has.
            if so_far + self._unmatched < best:
                best, end, moves[-1] = so_far + self._unmatched, -1, (row, self._unmatched)
            for cost, column in self._choices(row):
                if so_far + cost >= best:
                    break
                total = so_far + cost + prices[column]
                if total < reached.get(column, best) and total < best and column not in settled:
                    reached[column], moves[column] = total, (row, cost)
                    if owners[column] < 0:
                        best, end = total, column
                    else:  # Of equals, the first found goes first, which keeps the search near.
                        heapq.heappush(queue, (total, len(reached), column))
            while queue and queue[0][2] in settled:
                heapq.heappop(queue)
            if not queue or queue[0][0] >= best:
                break
            total, _, column = heapq.heappop(queue)
            settled[column], row = total, owners[column]
            so_far = total - prices[column] - self.paid[row]

        for column, total in settled.items():
            prices[column] += best - total
        while True:
            row, cost = moves[end]
            if end >= 0:
                owners[end] = row
            self.taken[row], self.paid[row], end = end, cost, self.taken[row]
            if row == start:
                return
