"""Exact assignment, which spends its time only on the rows that contest a column.

It takes shortest augmenting paths (Jonker and Volgenant, 1987). SciPy's solvers, the sparse one
too, take time in the square of the rows, and `core.assignment` gives up exactness in a crowd.
"""

from collections.abc import Callable

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints

# Takes a row and a limit. Returns the costs and columns open to it: at least all below the limit.
Choices = Callable[[int, float], tuple[Floats, Ints]]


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

    def choices(row: int, _limit: float) -> tuple[Floats, Ints]:
        own = slice(edges[row], edges[row + 1])
        return costs[own], columns[own]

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
    prices = np.zeros(columns)  # Counting these, each row so far has its cheapest column.
    # The row that would move to each column, and at what cost. The last is for going without.
    movers, move_costs = np.zeros(columns + 1, dtype=np.int64), np.full(columns + 1, unmatched)

    def cheapest_chain(row: int) -> int:
        """Return where the moves that fit in one more row end, by Dijkstra's search."""
        totals = np.full(columns, np.inf)  # what it costs to move a row to each column
        pending, settled = totals.copy(), []
        so_far, best, end = 0.0, np.inf, -1
        while True:
            # A chain ends with a row that goes without, or with a column that nobody has.
            if so_far + unmatched < best:
                best, end, movers[-1] = so_far + unmatched, -1, row
            offers, places = choices(row, best - so_far)
            sums = so_far + offers + prices[places]
            (better,) = ((sums < totals[places]) & (sums < best)).nonzero()
            places = places[better]
            totals[places] = pending[places] = sums[better]
            movers[places], move_costs[places] = row, offers[better]
            if len(free := places[owners[places] < 0]):
                end = int(free[totals[free].argmin()])
                best = totals[end]
            column = pending.argmin()
            if pending[column] >= best:
                break
            settled.append((column, totals[column]))
            row = int(owners[column])
            so_far = totals[column] - prices[column] - paid[row]
            totals[column], pending[column] = -np.inf, np.inf
        for column, total in settled:
            prices[column] += best - total
        return end

    for start in hopeful[taken[hopeful] < 0].tolist():
        row, column = -1, cheapest_chain(start)
        while row != start:
            row = movers[column]
            if column >= 0:
                owners[column] = row
            taken[row], paid[row], column = column, move_costs[column], taken[row]
    return taken, paid
