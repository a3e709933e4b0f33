"""Bring tracks and truth to common instants.

A table has no row where nothing is there, so a gap is either an empty scene or the time between
two samples. Each side's sampling period tells the two apart.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.formats.text import folded

ROUNDING_NS = 1_000_000  # times that differ by no more than this are the same instant
ROLE = "Role in a challenge"  # a column of `challenges.Labels`
_EXACT_SHARE, _JITTER_NS = 0.9, 5 * ROUNDING_NS
_OTHER_RATE = 1.5  # the ratio of periods from which one side counts as slower
_LONGEST_DROPOUT = 5  # periods
_REACH = _OTHER_RATE / 2  # how many periods away a sample still says what is in the scene


@dataclass(frozen=True, eq=False)
class Rows:
    """One side's objects, in order of instant, with numbers for their ids and types."""

    instants: Ints
    ids: Ints
    types: Ints
    columns: dict[str, Floats]
    id_names: list[str]  # by number

    def select(self, kept: Mask | slice) -> "Rows":
        if not isinstance(kept, slice) and kept.all():
            return self  # A copy of a crowd takes tens of megabytes.
        columns = {name: values[kept] for name, values in self.columns.items()}
        return Rows(self.instants[kept], self.ids[kept], self.types[kept], columns, self.id_names)

    def column(self, name: str) -> Floats:
        """Return a column with 0 for what is not given, or is beyond any scene."""
        values = self.columns.get(name, np.zeros(len(self.ids)))
        return np.where(np.abs(values) <= MAX_COORDINATE, values, 0.0)

    def spans(self, count: int) -> list[slice]:
        """Return the rows of each of `count` instants."""
        edges = np.searchsorted(self.instants, np.arange(count + 1)).tolist()
        return [slice(start, end) for start, end in pairwise(edges)]

    def points(self, names: tuple[str, ...] = ("x", "y")) -> Floats:
        return np.column_stack([self.columns[name] for name in names])


@dataclass(frozen=True, eq=False)
class Aligned:
    times_ns: Ints
    tracks: Rows
    truth: Rows
    notes: list[str]


class _Samples:
    """A table, with each row linked to the rows of the same id before and after it."""

    def __init__(self, name: str, table: ObjectTable, type_numbers: dict[str, int]) -> None:
        self.row_times = np.asarray(table.times_ns, dtype=np.int64)
        self.times, self._starts = np.unique(self.row_times, return_index=True)
        self._names = sorted(set(table.ids), key=lambda label: (len(label), label))  # 9 before 10
        id_numbers = {label: number for number, label in enumerate(self._names)}
        self._ids = np.array([id_numbers[label] for label in table.ids], np.int64)
        numbers = {kind: type_numbers[folded(kind)] for kind in set(table.types)}
        self._types = np.array([numbers[kind] for kind in table.types], np.int64)
        self._columns = table.columns
        by_id = np.argsort(self._ids, kind="stable")
        linked = np.diff(self._ids[by_id]) == 0
        earlier, later = by_id[:-1][linked], by_id[1:][linked]
        self._before, self._after = np.arange(len(by_id)), np.arange(len(by_id))
        self._before[later], self._after[earlier] = earlier, later
        if len(twice := earlier[self.row_times[earlier] == self.row_times[later]]):
            raise InputError(
                f"{name}: id {table.ids[twice[0]]!r} appears twice at time "
                f"{self.row_times[twice[0]] / 1e9}, but an object can be in one place only"
            )
        # Only a gap that some object lives through can be the time between two samples.
        sample = np.searchsorted(self.times, self.row_times)
        bridged = np.unique(sample[earlier][sample[later] - sample[earlier] == 1])
        self.gaps = np.diff(self.times)[bridged]

    def at(self, instants_ns: Ints, period_ns: float, may_be_exact: bool) -> tuple[Rows, bool]:
        """Return each instant's nearest sample, moved to that instant, and whether any moved."""
        nearest, distances = _nearest(self.times, instants_ns)
        found = np.flatnonzero(distances <= max(_REACH * period_ns, ROUNDING_NS))
        if may_be_exact and (distances[found] <= ROUNDING_NS).sum() >= _EXACT_SHARE * len(found):
            # These are the tracker's own instants, so where it has no row, it had no track.
            found = found[distances[found] <= _JITTER_NS]
        starts = self._starts[nearest[found]]
        counts = np.append(self._starts[1:], len(self._ids))[nearest[found]] - starts
        instants = np.repeat(found, counts)
        rows = np.arange(len(instants)) + np.repeat(starts - np.cumsum(counts) + counts, counts)

        offsets = instants_ns[instants] - self.row_times[rows]
        others = np.where(offsets > 0, self._after[rows], self._before[rows])
        spans = self.row_times[others] - self.row_times[rows]
        moves = (np.abs(offsets) > ROUNDING_NS) & (others != rows)
        moves &= np.abs(spans) <= _OTHER_RATE * period_ns
        shares, towards = offsets[moves] / spans[moves], others[moves]
        columns = {name: values[rows] for name, values in self._columns.items()}
        for name in columns.keys() - {"yaw", ROLE}:  # These keep the nearest value: an angle wraps.
            columns[name][moves] += shares * (self._columns[name][towards] - columns[name][moves])
        sampled = Rows(instants, self._ids[rows], self._types[rows], columns, self._names)
        return sampled, bool(moves.any())


def align(
    tracks: ObjectTable, truth: ObjectTable, type_numbers: dict[str, int], skips_are_misses: bool
) -> Aligned:
    """Sample both sides at the slower one's instants; at equal rates, at those of the tracks.

    With `skips_are_misses`, the tracks never count as the slower side.
    """
    sides = {
        "tracks": _Samples("tracks", tracks, type_numbers),
        "truth": _Samples("truth", truth, type_numbers),
    }
    periods = dict(zip(sides, _periods(*sides.values()), strict=True))
    if skips_are_misses:
        periods["tracks"] = min(periods.values())
    truth_is_slower = periods["truth"] > periods["tracks"]
    lead, follower = ("truth", "tracks") if truth_is_slower else ("tracks", "truth")
    _check_overlap(sides["tracks"].times, sides["truth"].times, periods[lead])
    spacing = max(_REACH * periods[lead], periods[lead] - periods[follower] / 2)
    times_ns = _with_gaps_filled(sides[lead].times, sides[follower].times, spacing)

    notes, rows = [], {}
    if periods[lead] != periods[follower]:
        notes.append(
            f"The tracks come every {periods['tracks'] / 1e9:.3g} s and the truth every "
            f"{periods['truth'] / 1e9:.3g} s, so scores are at the rate of the {lead}."
        )
    for name, samples in sides.items():
        rows[name], moved = samples.at(times_ns, periods[name], name == "tracks")
        if moved:
            notes.append(f"Positions in the {name} were interpolated to the instants scored.")
    return Aligned(times_ns, rows["tracks"], rows["truth"], notes)


def sampling_period(*choices: Ints) -> float:
    """Return the usual time between samples, from the first of these lists of gaps that has any."""
    gaps = np.sort(next((gaps for gaps in choices if len(gaps)), np.array([ROUNDING_NS])))
    short, long = gaps[(len(gaps) - 1) // 4], gaps[3 * (len(gaps) - 1) // 4]
    # Gaps of a few whole periods are dropouts, which must not pass for a slower rate: that would
    # hide misses. Other uneven gaps come from detectors that are out of step.
    multiple = long / short
    dropouts = round(multiple) <= _LONGEST_DROPOUT and abs(multiple - round(multiple)) < 0.1
    return float(short if dropouts else long)


def _periods(tracks: _Samples, truth: _Samples) -> tuple[float, float]:
    """Return the two sampling periods, exactly equal unless one side is clearly slower."""
    of_truth = sampling_period(truth.gaps, np.diff(truth.times), tracks.gaps)
    of_tracks = sampling_period(tracks.gaps) if len(tracks.gaps) else of_truth
    if 1 / _OTHER_RATE <= of_tracks / of_truth <= _OTHER_RATE:
        return of_truth, of_truth
    return of_tracks, of_truth


def _nearest(times: Ints, wanted: Ints) -> tuple[Ints, Floats]:
    if len(times) == 0:
        return np.zeros(len(wanted), dtype=np.int64), np.full(len(wanted), np.inf)
    after = np.minimum(np.searchsorted(times, wanted), len(times) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(wanted - times[before] <= times[after] - wanted, before, after)
    return nearest, np.abs(times[nearest] - wanted).astype(float)


def _with_gaps_filled(times: Ints, others: Ints, spacing: float) -> Ints:
    """Add those of `others` at which the leading side is empty, at about its own rate."""
    added: list[int] = []
    for time in others[_nearest(times, others)[1] > spacing].tolist():
        if not added or time - added[-1] > spacing:
            added.append(time)
    return np.union1d(times, np.array(added, dtype=np.int64))


def _check_overlap(tracks: Ints, truth: Ints, period_ns: float) -> None:
    if len(tracks) == 0 or len(truth) == 0:
        return
    # A near miss is a tracker that failed. A gap longer than both runs is another clock.
    gap = max(int(tracks[0]) - int(truth[-1]), int(truth[0]) - int(tracks[-1]))
    if gap > np.ptp(tracks) + np.ptp(truth) + 10 * period_ns:
        raise InputError(
            f"the tracks run from {tracks[0] / 1e9} to {tracks[-1] / 1e9} s and the truth from "
            f"{truth[0] / 1e9} to {truth[-1] / 1e9} s, but they must be on the same clock"
        )
