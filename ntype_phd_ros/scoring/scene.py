"""Tracks and truth at common instants, and the pairs of them that are alike.

No measure holds a matrix of all objects by all tracks, or of all ids by all ids.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.scoring.alignment import Aligned, Rows
from ntype_phd_ros.scoring.matching import best_pairs
from ntype_phd_ros.scoring.similarity import Nearness, Overlap, Pairs

_BATCH = 2000  # rows of truth
_HELD = 500_000  # values that may wait to be summed


@dataclass(frozen=True, eq=False)
class Scene(Aligned):
    type_names: tuple[str, ...]
    measure: Nearness | Overlap

    def pairs(self, typed: bool = False) -> Iterator[Pairs]:
        """Yield the pairs of a few whole instants at a time, in order."""
        for rows, others in self.batches():
            truth, tracks = self.truth.select(rows), self.tracks.select(others)
            found = self.measure.pairs(truth, tracks)
            if typed:
                found = found.select(truth.types[found.truth] == tracks.types[found.tracks])
            yield Pairs(found.truth + rows.start, found.tracks + others.start, found.similarities)

    def batches(self) -> Iterator[tuple[slice, slice]]:
        cuts = np.unique(np.append(self.truth.instants[::_BATCH], len(self.times_ns)))
        edges = (
            pairwise(r.instants.searchsorted(cuts).tolist()) for r in (self.truth, self.tracks)
        )
        for rows, others in zip(*edges, strict=True):
            if others[0] < others[1]:
                yield slice(*rows), slice(*others)

    def close_pairs(self, typed: bool = False) -> Iterator[Pairs]:
        """Yield those that are alike enough for a match."""
        for pairs in self.pairs(typed):
            yield pairs.select(pairs.similarities >= self.measure.least)

    def objects_of_tracks(self, typed: bool = False) -> Ints:
        """Return each track row's truth row, or -1, by the most similarity at each instant."""
        objects = np.full(len(self.tracks.ids), -1)
        for pairs in self.close_pairs(typed):
            best = pairs.select(best_pairs(*pairs))
            objects[best.tracks] = best.truth
        return objects

    def select(self, truth: Mask, tracks: Mask, *notes: str) -> Scene:
        """Return some rows, and only the instants at which any is left."""
        sides = self.truth.select(truth), self.tracks.select(tracks)
        used = np.union1d(sides[0].instants, sides[1].instants)
        kept = [replace(rows, instants=used.searchsorted(rows.instants)) for rows in sides]
        notes = (*self.notes, *notes)
        return replace(
            self, times_ns=self.times_ns[used], truth=kept[0], tracks=kept[1], notes=list(notes)
        )

    def types_in(self, rows: Rows) -> list[str]:
        return [self.type_names[k] for k in np.unique(rows.types).tolist()]


def sum_by_ids(batches: Iterable[Pairs], true_ids: Ints, track_ids: Ints) -> sparse.csr_matrix:
    """Return the sum of the pairs' similarities for each true id and track id that ever meet."""
    shape = true_ids.max(initial=0) + 1, track_ids.max(initial=0) + 1
    sums = sparse.csr_matrix(shape)
    held: list[tuple[Ints, Ints, Floats]] = []

    def total() -> sparse.csr_matrix:
        rows, columns, values = map(np.concatenate, zip(*held, strict=True))
        return sums + sparse.csr_matrix((values, (rows, columns)), shape)

    waiting = 0
    for pairs in batches:
        held.append((true_ids[pairs.truth], track_ids[pairs.tracks], pairs.similarities))
        waiting += len(pairs.truth)
        if waiting > max(_HELD, sums.nnz):
            sums, held, waiting = total(), [], 0
    return total() if held else sums
