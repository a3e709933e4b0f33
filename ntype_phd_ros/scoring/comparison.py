"""The public `compare` and `Comparison`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.errors import InputError, nearest
from ntype_phd_ros.core.settings.parameter import Parameter
from ntype_phd_ros.formats.text import folded
from ntype_phd_ros.scoring import identity, sets
from ntype_phd_ros.scoring.alignment import Aligned, Rows, align
from ntype_phd_ros.scoring.sources import Objects, Poses, load_pair, tracked_types

_DISTANCE = Parameter(1.0, "", low=1e-9, high=1e9)
_ORDER = Parameter(1.0, "", low=1.0, high=16.0)


class Cardinality(NamedTuple):
    """The number of objects at each instant."""

    tracks: Ints
    truth: Ints


class Gospa(NamedTuple):
    """GOSPA at each instant. The three parts sum to `total ** order`."""

    total: Floats
    localisation: Floats
    missed: Floats
    false: Floats


class ClearMot(NamedTuple):
    """Counts over the whole run. A ratio with nothing to divide by is NaN."""

    mota: float
    id_switches: int
    matched: int
    missed: int
    false: int
    mean_distance: float
    type_accuracy: float
    confusion: dict[str, dict[str, int]]  # matched pairs, by true type and then by reported type


def compare(
    tracks: Objects,
    truth: Objects,
    *,
    gate: float = 30.0,
    ignore: Iterable[str] | None = None,
    poses: Poses | None = None,
) -> Comparison:
    """Bring tracks and truth to the same instants and frame, ready to be scored.

    Args:
        tracks, truth: each a list of `Tracks`, the path of a CSV file, or a mapping of columns
            (a DataFrame will do) with `time`, `id`, `type`, `x`, `y` and any more.
        gate: a track can be matched with a true object up to this far away in x and y.
        ignore: true types that are not scored, nor are the tracks matched with them. By default,
            those that the tracker was not set up for, where the tracks say which those are.
        poses: a poses CSV file, if the truth is in the vehicle's frame and the tracks are not.

    Bad input raises `ValueError`.
    """
    gate = _number("gate", gate, _DISTANCE)
    track_table, truth_table = load_pair(tracks, truth, poses)
    tracked, true_types = tracked_types(track_table), sorted(set(truth_table.types))
    spellings: dict[str, str] = {}
    for kind in (*tracked, *sorted(set(track_table.types)), *true_types):
        spellings.setdefault(folded(kind), kind)
    numbers = {key: number for number, key in enumerate(spellings)}

    aligned = align(track_table, truth_table, numbers)
    comparison = Comparison(aligned, tuple(spellings.values()), gate)
    if ignore is None:
        ignored = _untracked(true_types, tracked)
    else:
        ignored = [ignore] if isinstance(ignore, str) else list(ignore)
    # A name that this truth lacks is no error: one list should serve many recordings.
    return comparison._without([numbers[folded(k)] for k in ignored if folded(k) in numbers])


class Comparison:
    """Tracks and truth at common instants. Make one with `compare`.

    Attributes:
        times: [instants] in seconds. Instants at which both sides are empty are left out.
        notes: what had to be assumed or left out, in sentences.
    """

    def __init__(self, aligned: Aligned, type_names: tuple[str, ...], gate: float) -> None:
        used = np.union1d(aligned.tracks.instants, aligned.truth.instants)
        self._tracks, self._truth = (
            replace(rows, instants=np.searchsorted(used, rows.instants))
            for rows in (aligned.tracks, aligned.truth)
        )
        self._times_ns, self._type_names, self._gate = aligned.times_ns[used], type_names, gate
        self.times: Floats = self._times_ns / 1e9
        self.notes = aligned.notes

    def cardinality(self) -> Cardinality:
        """Return the number of tracks and of true objects at each instant."""
        sides = self._tracks, self._truth
        return Cardinality(*(np.bincount(r.instants, minlength=len(self.times)) for r in sides))

    def ospa(
        self,
        *,
        order: float = 1.0,
        cutoff: float = 100.0,
        columns: Iterable[str] = ("x", "y"),
        typed: bool = False,
    ) -> Floats:
        """Return OSPA at each instant. With `typed`, a wrong type costs the full cut-off."""
        order, cutoff = _number("order", order, _ORDER), _number("cutoff", cutoff, _DISTANCE)
        return np.array([sets.ospa(d, order, cutoff) for *_, d in self._instants(columns, typed)])

    def gospa(
        self,
        *,
        order: float = 1.0,
        cutoff: float = 100.0,
        columns: Iterable[str] = ("x", "y"),
        typed: bool = False,
    ) -> Gospa:
        """Return GOSPA (alpha = 2) and its parts at each instant. The arguments are as in OSPA."""
        order, cutoff = _number("order", order, _ORDER), _number("cutoff", cutoff, _DISTANCE)
        parts = [sets.gospa(d, order, cutoff) for *_, d in self._instants(columns, typed)]
        return Gospa(*np.reshape(parts, (-1, 4)).T)

    def clear_mot(self) -> ClearMot:
        """Match tracks with true objects of any type, and count the errors and the types."""
        truth, tracks = self._truth, self._tracks
        matches, switches = identity.clear_matches(
            self._instants(), truth.ids, tracks.ids, self._gate
        )
        rows, columns = np.flatnonzero(matches >= 0), matches[matches >= 0]
        missed, false = len(truth.ids) - len(rows), len(tracks.ids) - len(rows)
        distances = np.linalg.norm(truth.points()[rows] - tracks.points()[columns], axis=1)
        counts = np.zeros((len(self._type_names),) * 2, dtype=int)
        np.add.at(counts, (truth.types[rows], tracks.types[columns]), 1)
        shown = {self._type_names[k]: k for k in np.union1d(truth.types, tracks.types).tolist()}
        return ClearMot(
            mota=1 - _ratio(missed + false + switches, len(truth.ids)),
            id_switches=switches,
            matched=len(rows),
            missed=missed,
            false=false,
            mean_distance=_ratio(distances.sum(), len(rows)),
            type_accuracy=_ratio(np.trace(counts), len(rows)),
            confusion={
                true: {reported: int(counts[row, column]) for reported, column in shown.items()}
                for true, row in shown.items()
            },
        )

    def idf1(self) -> float:
        """Return the F1 score of the best pairing of whole tracks with whole true objects."""
        truth, tracks = self._truth.ids, self._tracks.ids
        matched = identity.identity_matches(self._instants(), truth, tracks, self._gate)
        return _ratio(2 * matched, len(truth) + len(tracks))

    def _instants(
        self, columns: Iterable[str] = ("x", "y"), typed: bool = False
    ) -> Iterator[identity.Instant]:
        names = (columns,) if isinstance(columns, str) else tuple(columns)
        if not names or len(set(names)) < len(names):
            raise InputError(f"columns is {list(names)}, but must name columns, each one once")
        truth, tracks = self._truth, self._tracks
        true_points = self._points("truth", truth, names)
        track_points = self._points("tracks", tracks, names)
        count = len(self.times)
        for rows, others in zip(truth.spans(count), tracks.spans(count), strict=True):
            distances = cdist(true_points[rows], track_points[others])
            if typed:
                distances[truth.types[rows, None] != tracks.types[others]] = np.inf
            yield rows, others, distances

    def _points(self, side: str, rows: Rows, names: tuple[str, ...]) -> Floats:
        if len(rows.ids) == 0:
            return np.empty((0, len(names)))
        for name in names:
            if name not in rows.columns:
                raise InputError(
                    f"there is no column {name!r} in the {side}; the nearest of "
                    f"{', '.join(rows.columns)} is {nearest(name, rows.columns)}"
                )
            if len(bad := rows.instants[~np.isfinite(rows.columns[name])]):
                raise InputError(f"the {side} has no {name} at time {self.times[bad[0]]}")
        return rows.points(names)

    def _without(self, types: list[int]) -> Comparison:
        ignored = np.isin(self._truth.types, types)
        if not ignored.any():
            return self
        kept = np.ones(len(self._tracks.ids), dtype=bool)
        for rows, others, distances in self._instants():
            # By least total distance: with the most pairs, an ignored object could take a good
            # track and push its neighbour onto a false one.
            true, track = sets.nearest_pairs(distances, self._gate)
            kept[others][track[ignored[rows][true]]] = False
        names = [self._type_names[k] for k in np.unique(self._truth.types[ignored]).tolist()]
        note = (
            f"Not scored: {ignored.sum()} rows of truth ({', '.join(names)}), and the "
            f"{np.count_nonzero(~kept)} rows of tracks matched with them."
        )
        rest = self._tracks.select(kept), self._truth.select(~ignored)
        aligned = Aligned(self._times_ns, *rest, [*self.notes, note])
        return Comparison(aligned, self._type_names, self._gate)


def _untracked(true_types: list[str], tracked: list[str]) -> list[str]:
    known = {folded(kind) for kind in tracked}
    untracked = [kind for kind in true_types if known and folded(kind) not in known]
    if untracked and untracked == true_types:
        raise InputError(
            f"the truth's types are {', '.join(true_types)}, and none is among the tracked ones "
            f"({', '.join(tracked)}): rename them, or give an empty ignore list to score them all"
        )
    return untracked


def _number(name: str, value: object, declared: Parameter) -> float:
    checked = declared.check(name, value)
    assert isinstance(checked, float)
    return checked


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else math.nan
