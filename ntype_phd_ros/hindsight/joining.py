"""Join the end of one piece to the start of another, where the motion on both sides agrees."""

import math
from collections.abc import Iterator

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.assignment import assign
from ntype_phd_ros.core.kalman import predict, student
from ntype_phd_ros.core.matrices import solved
from ntype_phd_ros.core.rows import row_sums
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.hindsight import verdicts
from ntype_phd_ros.hindsight.dynamics import Drifts
from ntype_phd_ros.hindsight.observations import Observations
from ntype_phd_ros.hindsight.pieces import Part, parts_of
from ntype_phd_ros.hindsight.windows import Window

# The log-odds that a join needs, round by round. Sure joins go first, and the longer pieces then
# know their motion better. It is above 0 as new objects come where others are, not just anywhere.
_BARS = (8.0, 5.0)
_IN_IMAGES = 4.0  # more, since there they also keep to a few shapes
_VOTE = 4.0  # log-odds for each filter, forward or backward, that took both ends for one object
_TAILS = 0.1
_GATE_SIGMAS = 5.0
_MISS = 0.2  # the probability that an object in sight is missed in a scan
_LEAST_TYPE_OVERLAP = 0.02
_ODD_SIZES = 0.02
_ENDS_AT_ONCE = 128  # which bounds the memory in a crowd


def joined(seen: Observations, window: Window, settings: Settings, horizon: float) -> Ints:
    """Return each observation's `track` after joining. A track keeps its first piece's label."""
    labels = seen.track.copy()
    for bar in _BARS:
        seen.track = labels
        is_likely = np.isin(labels, labels[seen.existence > settings.extraction_threshold])
        if not is_likely.any():
            break
        pieces = _Pieces(seen.where(is_likely), window, settings)
        roots = pieces.roots(horizon, bar + _IN_IMAGES * settings.in_pixels)
        labels[is_likely] = roots[pieces.labels.searchsorted(labels[is_likely])]
    return labels


class _Pieces:
    def __init__(self, seen: Observations, window: Window, settings: Settings) -> None:
        seen, groups = seen.by_track()
        self.labels, self._settings = groups.keys, settings
        self._first, self._last = seen.take(groups.starts), seen.take(groups.ends)
        totals = verdicts.sums(seen, groups, np.ones(len(seen), dtype=bool))
        self._verdicts = verdicts.judged(totals, settings)
        self._parts = parts_of(
            seen, groups, self._verdicts.types, settings, window.log_process_noise
        )
        self._may_follow = self._first.moment >= window.core[0].number  # The rest are settled.

    def roots(self, horizon: float, bar: float) -> Ints:
        """Return for each piece the label of the first piece of its track."""
        found = [(a, b, self._log_odds(a, b) - bar) for a, b in self._near_pairs(horizon)]
        roots = np.arange(len(self.labels))
        if found:
            ends, starts, gains = (np.concatenate(column) for column in zip(*found, strict=True))
            if (good := gains > 0).any():
                shape = len(roots), len(roots)
                ends, starts = assign(ends[good], starts[good], -gains[good], shape, unmatched=0.0)
                roots[starts] = ends
        while (roots[roots] != roots).any():
            roots = roots[roots]
        return self.labels[roots]

    def _near_pairs(self, horizon: float) -> Iterator[tuple[Ints, Ints]]:
        """Yield pieces, and later ones of like type that start about where they were heading."""
        ended, began, types = self._last.time, self._first.time, self._verdicts.types
        order = ended.argsort(kind="stable")
        for chunk in np.array_split(order, math.ceil(len(order) / _ENDS_AT_ONCE)):
            gaps = began - ended[chunk, None]
            rows, b = ((gaps > 0) & (gaps <= horizon) & self._may_follow).nonzero()
            a = chunk[rows]
            is_near = self._is_in_gate(a, b) & (row_sums(types[a] * types[b]) > _LEAST_TYPE_OVERLAP)
            if is_near.any():
                yield a[is_near], b[is_near]

    def _is_in_gate(self, a: Ints, b: Ints) -> Mask:
        (x, P), starts, drifts, _ = self._parts[0]
        dt = self._first.time[b] - self._last.time[a]
        misses = starts.means[b, :2] - x[a, :2] - x[a, 2:] * dt[:, None]
        at_end, at_start = P.diagonal(0, 1, 2)[a], starts.covariances.diagonal(0, 1, 2)[b]
        variances = row_sums(at_end[:, :2] + at_start[:, :2]) + row_sums(at_end[:, 2:]) * dt**2
        variances += row_sums(drifts.value[a]) * dt + row_sums(drifts.rate[a]) * dt**3 / 3
        return row_sums(misses**2) < _GATE_SIGMAS**2 * variances

    def _log_odds(self, a: Ints, b: Ints) -> Floats:
        """That the pieces `b` go on from the pieces `a`, against their being new objects."""
        first, last, types = self._first, self._last, self._verdicts.types
        dt, missed = first.time[b] - last.time[a], first.moment[b] - last.moment[a] - 1
        distances, logs = np.sum([_fit(part, a, b, dt) for part in self._parts], axis=0)
        size = sum(part.ends.means[0].size for part in self._parts)
        logs += np.log(student(distances, _TAILS, size) + 1e-300)
        logs += np.log(row_sums(types[a] * types[b]) * self._chance_of_gap(missed, dt))
        logs -= np.log(self._birth_densities(b))
        if not self._settings.in_pixels:
            logs += np.log(self._size_odds(a, b))
        for name in ("owner", "backward_owner"):
            before, after = getattr(last, name)[a], getattr(first, name)[b]
            logs += _VOTE * ((before == after) & (before > 0))
        return logs

    def _chance_of_gap(self, missed: Ints, dt: Floats) -> Floats:
        """It was missed by chance, or it was hidden, which now and then lasts far longer."""
        settings = self._settings
        hiding = settings.occlusion_rate / settings.rate / settings.occlusion_time
        return _MISS**missed + hiding / (1 + dt / settings.occlusion_time) ** 2 + 1e-300

    def _birth_densities(self, b: Ints) -> Floats:
        types = self._verdicts.types[b]
        if self._settings.in_pixels:
            areas = np.exp(row_sums(self._first.log_size[b, :2]))
            return types.dot(self._settings.by_type("box_birth_density")) / areas
        space = GroundSpace()
        space.configure(self._settings)
        return types.dot(space.birth_density)

    def _size_odds(self, a: Ints, b: Ints) -> Floats:
        """How much likelier the two sizes are of one object than of two."""
        sizes, scans, types = self._verdicts.sizes, self._verdicts.scans, self._verdicts.types[a]
        noise = types.dot(self._settings.by_detector_and_type("size_noise").min(axis=0)) ** 2
        one = (noise * (1 + 1 / scans[a] + 1 / scans[b]) / 2)[:, None]
        two = one + 2 * types.dot(self._settings.by_type("size_spread"))[:, None] ** 2
        squares = np.log((sizes[a] + 1e-300) / (sizes[b] + 1e-300)) ** 2
        logs = (squares / two - squares / one + np.log(two / one)) / 2
        return np.exp(row_sums(logs * (sizes[a] * sizes[b] > 0))) + _ODD_SIZES


def _fit(part: Part, a: Ints, b: Ints, dt: Floats) -> tuple[Floats, Floats]:
    """Return y' inv(S) y, and the log of 1 / sqrt(det S) over a new object's density of rates."""
    before, after = part.end_drifts.take(a), part.start_drifts.take(b)
    F, Q = Drifts(*np.mean([before, after], axis=0)).motion(dt)
    x, P = part.starts.means[b], part.starts.covariances[b]
    expected, S = predict(part.ends.means[a], part.ends.covariances[a], F, Q + P)
    y = x - expected
    distances = y * solved(S, y[..., None])[..., 0]
    k = x.shape[-1] // 2
    variances = after.first_rate + P.diagonal(0, -2, -1)[..., k:]
    as_new = -(x[..., k:] ** 2 / variances + np.log(2 * math.pi * variances)) / 2  # log N(v; 0, V)
    return _totals(distances), -_totals(np.linalg.slogdet(S)[1]) / 2 - _totals(as_new)


def _totals(values: Floats) -> Floats:
    return values.reshape(len(values), -1).sum(axis=1)
