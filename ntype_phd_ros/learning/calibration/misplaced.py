"""Tell whether a truth lies on the detections and, if not, what would put it there.

A fit to misplaced truth learns huge noises, which do score better against that truth. So it must be
caught before. The measure is how far the nearer true objects are from a detection. It needs no unit
and no good config: truth that lies on the detections is at a sharp minimum of it.

Places are complex numbers.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.pipeline.clock import SECOND

Places = NDArray[Any]
UNKNOWN = "Check its frame, its unit and its clock"

_LEAST_ROWS, _MOST_ROWS, _FAST_ROWS = 20, 600, 150
_NEARER = 0.25  # the quantile that is measured, as many objects go undetected
_NUDGE, _SHARP = 4.0, 1.7  # Moved by so many times its distance, it must be so much further.
_SHARE_OF_SCENE = 0.1  # beyond which it is not near, unless the config says so
_CLEARLY_NEARER = 3.0
# Real sensors have errors that last. A shift or a lag within these is theirs, and not the truth's.
_SHARE_OF_REACH, _SHARE_OF_VIEW, _STEPS_IN_VIEW = 1 / 6, 0.025, 20
_UNITS = (1000.0, 100.0, 10.0, 1 / 0.3048)
_NEIGHBOURS, _ROUNDS, _MOST_SHRINKING = 8, 4, 0.7
_SHIFTED_STEPS, _SHIFTED_SECONDS = 20, 20


class Overlay:
    """A truth and detections that are meant to be in one frame."""

    def __init__(self, truth: ObjectTable, times_ns: Ints, points: Floats, reach: float) -> None:
        """`points` [m, 2] are the detections, and `reach` is what the config takes for near."""
        origin, places = int(times_ns.min()), points @ [1, 1j]
        self._steps, step = np.unique((times_ns - origin) / SECOND, return_inverse=True)
        self._period = float(np.median(np.diff(self._steps))) if len(self._steps) > 1 else 1.0
        self._places, self._centre = places, places.mean()
        spread = float(places.std())
        self._near, self._least = max(reach, _SHARE_OF_SCENE * spread), 1e-3 * reach
        # What is in view at once, which on a long drive is far less than the whole.
        stretches = np.split(places, np.flatnonzero(np.diff(step // _STEPS_IN_VIEW)) + 1)
        in_view = float(np.median([stretch.std() for stretch in stretches]))
        self._reach = reach
        self._tolerance = max(_SHARE_OF_REACH * reach, _SHARE_OF_VIEW * in_view)
        # One tree serves all steps, which lie far apart on its third axis.
        self._pitch = 1e3 * (spread + reach)
        self._tree = cKDTree(self._in_space(places, step))

        times, true = (
            (truth.times_ns - origin) / SECOND,
            truth.columns["x"] + 1j * truth.columns["y"],
        )
        velocities, self._start = _velocities(truth.ids, times, true), times[0]
        (rows,) = (np.abs(self._steps[self._nearest(times)] - times) <= self._period).nonzero()
        crowds = len(places) / len(self._steps), len(rows) / max(len(np.unique(times[rows])), 1)
        self._quantile = _NEARER * min(1.0, crowds[0] / max(crowds[1], 1.0))
        rows = np.random.default_rng(0).permutation(rows)[:_MOST_ROWS]
        self._times, self._true, self._velocities = times[rows], true[rows], velocities[rows]
        sides = [
            truth.columns.get(name, np.zeros(len(times)))[rows] for name in ("length", "width")
        ]
        self._diagonals = np.nan_to_num(sides[0] + 1j * sides[1])
        self.distance = self._distance(self._true)

    def fault(self) -> str:
        """Return what is wrong, or nothing if the truth lies on the detections or is too short."""
        if len(self._true) < _LEAST_ROWS:
            return ""
        cure, bar = "", self.distance / _CLEARLY_NEARER
        for text, places in self._corrections():
            if places.std() < _SHARE_OF_SCENE * min(self._true.std(), self._places.std()):
                continue  # Any truth can be shrunk onto one detection.
            if (distance := self._distance(places)) < bar and self._lies_on(places):
                cure, bar = text, distance / _SHARP  # A later one is less simple.
        if cure:
            return f"It would {cure}"
        if shift := self._clock_shift():
            return f"It would with {shift:+.3g} s added to its times"
        return "" if self._lies_on(self._true) else UNKNOWN

    def _corrections(self) -> Iterator[tuple[str, Places]]:
        true = self._true
        yield "with x and y swapped", 1j * true.conj()
        yield "with y reversed", true.conj()
        yield "with x reversed", -true.conj()
        for quarters in (1, 2, -1):
            yield f"if it were turned by {90 * quarters} degrees", true * 1j**quarters
        for ratio in (*_UNITS, *(1 / unit for unit in _UNITS)):
            yield f"in another unit, with x and y times {ratio:.4g}", true * ratio
        yield "with each box given by its centre, and not its corner", true + self._diagonals / 2

        if self.distance <= self._tolerance:
            return
        shift = self._commonest_offset()
        yield f"in another frame, shifted by ({shift.real:.3g}, {shift.imag:.3g})", true + shift
        factor, centre = complex(1.0), true.mean()
        for _ in range(_ROUNDS):  # iterative closest points: detection = factor * truth + shift
            offsets = self._offsets(factor * (true - centre) + centre + shift)[:, 0]
            rows = np.abs(offsets).argsort()[: np.isfinite(offsets).sum() // 2]
            if len(rows) < _LEAST_ROWS / 2 or abs(factor) < _MOST_SHRINKING:
                return
            design = np.column_stack([true[rows] - centre, np.ones(len(rows))])
            more = np.linalg.lstsq(design, offsets[rows], rcond=None)[0]
            factor, shift = factor + more[0], shift + more[1]
        turn = f"turned by {np.degrees(np.angle(factor)):.1f} degrees"
        cure = f"in another frame, {turn} and scaled by {abs(factor):.2f}"
        yield cure, factor * (true - centre) + centre + shift

    def _clock_shift(self) -> float:
        """Only what moves can show another clock."""
        fast = np.abs(self._velocities).argsort()[-max(len(self._true) // 4, _LEAST_ROWS) :]
        steps = self._period * np.append(np.arange(1, _SHIFTED_STEPS), 0.5)
        later = np.append(steps, np.arange(1, _SHIFTED_SECONDS))
        shifts = np.array([0.0, *later, *-later, -self._start])
        distances = [self._distance(self._true, shift, fast[-_FAST_ROWS:]) for shift in shifts]
        best = int(np.argmin(distances))
        is_clear = max(distances[best] * _CLEARLY_NEARER, self._tolerance) < distances[0]
        return float(shifts[best]) if is_clear and self._lies_on(self._true, shifts[best]) else 0.0

    def _lies_on(self, places: Places, shift: float = 0.0) -> bool:
        distance = self._distance(places, shift)
        if not distance <= self._near:
            return False
        nudge = max(_NUDGE * distance, self._reach / 2)
        nudged = sorted(self._distance(places + nudge * 1j**k, shift) for k in range(4))
        return nudged[1] >= _SHARP * distance

    def _distance(
        self, places: Places, shift: float = 0.0, rows: Ints | slice = slice(None)
    ) -> float:
        distances = np.abs(self._offsets(places, shift, rows)[:, 0])
        distances = np.sort(distances[~np.isnan(distances)])
        if len(distances) < _LEAST_ROWS:
            return np.inf
        return max(float(distances[int(self._quantile * len(distances))]), self._least)

    def _commonest_offset(self) -> complex:
        offsets = self._offsets(self._true, count=_NEIGHBOURS).ravel()
        if len(offsets := offsets[np.isfinite(offsets)]) < _LEAST_ROWS:
            return 0j
        points = np.column_stack([offsets.real, offsets.imag])
        radii, crowds = cKDTree(points).query(points, _LEAST_ROWS)
        return complex(offsets[crowds[radii[:, -1].argmin()]].mean())

    def _offsets(
        self, places: Places, shift: float = 0.0, rows: Ints | slice = slice(None), count: int = 1
    ) -> Places:
        """Return [n, count] from each to its nearest detections: inf if far, NaN with no scan."""
        times = self._times[rows] + shift
        steps = self._nearest(times)
        lags = self._steps[steps] - times
        places = places[rows] + lags * self._velocities[rows]
        wanted = list(range(1, count + 1))
        _, found = self._tree.query(self._in_space(places, steps), wanted, 0, 2, self._pitch / 2)
        offsets = np.append(self._places, np.inf)[found] - places[:, None]
        return np.where(np.abs(lags)[:, None] <= self._period, offsets, np.nan)

    def _nearest(self, times: Floats) -> Ints:
        return ((self._steps[1:] + self._steps[:-1]) / 2).searchsorted(times)

    def _in_space(self, places: Places, steps: Ints) -> Floats:
        places = places - self._centre
        return np.column_stack([places.real, places.imag, steps * self._pitch])


def _velocities(ids: list[str], times: Floats, places: Places) -> Places:
    """Return each row's, towards its object's next row, or 0 for the last."""
    numbers: dict[str, int] = {}
    objects = np.array([numbers.setdefault(name, len(numbers)) for name in ids])
    order, velocities = objects.argsort(kind="stable"), np.zeros(len(ids), dtype=complex)
    rows, following = order[:-1], order[1:]
    goes_on = (objects[rows] == objects[following]) & (times[following] > times[rows])
    rows, following = rows[goes_on], following[goes_on]
    velocities[rows] = (places[following] - places[rows]) / (times[following] - times[rows])
    return velocities
