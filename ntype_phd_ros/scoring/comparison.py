"""The public `compare` and `Comparison`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.errors import InputError, nearest
from ntype_phd_ros.core.settings.parameter import Parameter
from ntype_phd_ros.scoring import identity, sets
from ntype_phd_ros.scoring.alignment import Rows
from ntype_phd_ros.scoring.hota import hota_parts
from ntype_phd_ros.scoring.scene import Scene
from ntype_phd_ros.scoring.selection import scored_scene
from ntype_phd_ros.scoring.similarity import Nearness, Overlap
from ntype_phd_ros.scoring.sources import Objects, Poses, load_together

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


class Hota(NamedTuple):
    """HOTA and its parts, detection and association accuracy, from 0 to 1. NaN with no truth."""

    hota: float
    deta: float
    assa: float
    by_type: dict[str, dict[str, float]]  # the same three for each true type


def compare(
    tracks: Objects,
    truth: Objects,
    *,
    gate: float = 30.0,
    ignore: Iterable[str] | None = None,
    poses: Poses | None = None,
    iou: bool = False,
    types: Iterable[str] | None = None,
) -> Comparison:
    """Bring tracks and truth to the same instants and frame, ready to be scored.

    Args:
        tracks, truth: each a list of `Tracks`, the path of a file, or a mapping of columns
            (a DataFrame will do) with `time`, `id`, `type`, `x`, `y` and any more.
        gate: a track can be matched with a true object up to this far away in x and y.
        ignore: true types that are not scored, nor are the tracks matched with them. By default,
            those that the tracker was not set up for, where the tracks say which those are.
        poses: a poses CSV file, if the truth is in the vehicle's frame and the tracks are not.
        iou: match by the overlap of boxes, in place of the gate.
        types: score only the tracks and true objects of these types.

    Bad input raises `ValueError`.
    """
    measure = Overlap() if iou else Nearness(_number("gate", gate, _DISTANCE))
    (track_table,), truth_table = load_together([tracks], truth, poses, by_boxes=iou)
    assert truth_table is not None
    return Comparison(scored_scene(track_table, truth_table, measure, ignore, types))


class Comparison:
    """Tracks and truth at common instants. Make one with `compare`.

    Attributes:
        times: [instants] in seconds. Instants at which both sides are empty are left out.
        notes: what had to be assumed or left out, in sentences.
    """

    def __init__(self, scene: Scene) -> None:
        self._scene, self._tracks, self._truth = scene, scene.tracks, scene.truth
        self.times: Floats = scene.times_ns / 1e9
        self.notes = scene.notes
        self._last_pairing: tuple[object, list[Floats]] = None, []

    @cached_property
    def _matches(self) -> identity.Matches:
        return identity.clear_matches(self._scene)

    def hota(self, *, typed: bool = True) -> Hota:
        """Return the mean over the true types, or without `typed`, the score whatever the type."""
        kinds = np.unique(self._truth.types).tolist()
        if not kinds:
            return Hota(math.nan, math.nan, math.nan, {})
        parts = hota_parts(self._scene, typed)
        by_type = {
            self._scene.type_names[kind]: dict(
                zip(Hota._fields, parts[kind].tolist(), strict=False)
            )
            for kind in (kinds if typed else [])
        }
        hota, deta, assa = parts[kinds if typed else [0]].mean(axis=0).tolist()
        return Hota(hota, deta, assa, by_type)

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
        instants = self._paired(columns, typed, order, cutoff)
        return np.array([sets.ospa(*paired, order, cutoff) for paired in instants])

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
        parts = [
            sets.gospa(*paired, order, cutoff)
            for paired in self._paired(columns, typed, order, cutoff)
        ]
        return Gospa(*np.reshape(parts, (-1, 4)).T)

    def clear_mot(self) -> ClearMot:
        """Match tracks with true objects of any type, and count the errors and the types."""
        truth, tracks, names = self._truth, self._tracks, self._scene.type_names
        matches, switches = self._matches.tracks, int((self._matches.switched_from >= 0).sum())
        rows, columns = np.flatnonzero(matches >= 0), matches[matches >= 0]
        missed, false = len(truth.ids) - len(rows), len(tracks.ids) - len(rows)
        distances = np.linalg.norm(truth.points()[rows] - tracks.points()[columns], axis=1)
        counts = np.zeros((len(names),) * 2, dtype=int)
        np.add.at(counts, (truth.types[rows], tracks.types[columns]), 1)
        shown = {names[k]: k for k in np.union1d(truth.types, tracks.types).tolist()}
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
        rows = len(self._truth.ids) + len(self._tracks.ids)
        return _ratio(2 * identity.identity_matches(self._scene), rows)

    def _paired(
        self, columns: Iterable[str], typed: bool, order: float, cutoff: float
    ) -> Iterator[tuple[Floats, tuple[int, int]]]:
        """Yield the costs of the best pairing at each instant, and the sizes of its two sets."""
        names = (columns,) if isinstance(columns, str) else tuple(columns)
        if not names or len(set(names)) < len(names):
            raise InputError(f"columns is {list(names)}, but must name columns, each one once")
        typed = typed and len(np.union1d(self._truth.types, self._tracks.types)) > 1
        asked = names, typed, order, cutoff
        if asked != self._last_pairing[0]:  # OSPA and GOSPA share it, and it is most of their time.
            sides = []
            for side, rows in (("truth", self._truth), ("tracks", self._tracks)):
                points = self._points(side, rows, names)
                points = sets.with_types(points, rows.types, cutoff) if typed else points
                sides.append([points[span] for span in rows.spans(len(self.times))])
            costs = [sets.best_costs(a, b, order, cutoff) for a, b in zip(*sides, strict=True)]
            self._last_pairing = asked, costs
        tracks, truth = (counts.tolist() for counts in self.cardinality())
        return zip(self._last_pairing[1], zip(truth, tracks, strict=True), strict=True)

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


def _number(name: str, value: object, declared: Parameter) -> float:
    checked = declared.check(name, value)
    assert isinstance(checked, float)
    return checked


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else math.nan
