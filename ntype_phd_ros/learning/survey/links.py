"""Finds objects in one detector's scans with no idea of their scale.

Three detections in a row that lie on a straight line, evenly spaced, are an object. How nearly they
must do so comes from the data: the misfits of objects form a narrow peak, and those of clutter do
not. So the unit may be metres, kilometres or pixels.
"""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.sensors.coverage import in_own_frame
from ntype_phd_ros.learning.survey.stray_scores import without_strays

GATE = 4.0  # standard deviations
ENOUGH = 20  # cases, for a figure from them to count
# The median length of a 2D Gaussian error, in standard deviations of one axis.
RAYLEIGH_MEDIAN = 1.177
# Extrapolating two noisy points to a third adds up the noise with the weights 1, -2 and 1.
_MISFIT_PER_NOISE = 6**0.5
SIGMAS_PER_MEDIAN = 1.48  # of the size of a 1D one
_ROUNDS = 30
_LAG = 4  # scans between the points whose bend shows the acceleration
_FEW = 10
_WILD_BEND = 10.0  # times nine in ten; beyond that, a chain has jumped to another object
_EXACT, _NEARLY_ALL = 1e-12, 0.7


class Cloud:
    """All detections of one detector, in order of scan. `times` are the scans', in seconds."""

    def __init__(self, times: Sequence[float], scans: Sequence[Scan]) -> None:
        self.times = np.array(times)
        self.scan = np.arange(len(scans)).repeat([len(scan) for scan in scans])
        positions = np.vstack([np.empty((0, 3)), *(scan.positions for scan in scans)])
        self.xy, self.z = positions[:, :2], positions[:, 2]
        self.period = float(np.median(np.diff(self.times))) if len(scans) > 1 else 0.0
        self.scores = without_strays(np.concatenate([np.empty(0), *map(_scores, scans)]))
        self.sizes = np.vstack([np.empty((0, 3)), *map(_sizes, scans)])
        self.sides = self.sizes[:, :2][~np.isnan(self.sizes[:, :2])]
        self.velocities = np.vstack([np.empty((0, 2)), *map(_velocities, scans)])
        self.has_poses = any(scan.sensor_pose is not None for scan in scans)
        self.seen_from_sensor = np.vstack([np.empty((0, 2)), *map(_from_sensor, scans)])
        origins = [(0.0, 0.0) if s.sensor_pose is None else s.sensor_pose[:2] for s in scans]
        self.rays = self.xy - np.array(origins, dtype=float).reshape(-1, 2)[self.scan]

    def __len__(self) -> int:
        return len(self.scan)

    def in_space(self) -> "Cloud":
        """Return a copy whose `xy` has z too, so that what is nearest is so in height as well."""
        other = copy(self)
        other.xy = np.column_stack([self.xy, np.nan_to_num(self.z)])
        for name in ("_reach", "_tree"):
            vars(other).pop(name, None)
        return other

    @cached_property
    def _reach(self) -> float:
        return 4 * float(np.ptp(self.xy, axis=0).max()) + 1.0

    @cached_property
    def _tree(self) -> cKDTree:
        # One tree for all scans: on a third axis they lie further apart than a search reaches.
        return cKDTree(np.column_stack([self.xy, self.scan * 2 * self._reach]))

    def nearest(self, points: Floats, scans: Ints) -> tuple[Floats, Ints]:
        """Return the distance (or inf) and row of the nearest detection in each point's scan."""
        if not len(self):
            return np.full(len(points), np.inf), np.zeros(len(points), dtype=np.int64)
        places = np.column_stack([points, scans * 2 * self._reach])
        distances, rows = self._tree.query(places, distance_upper_bound=self._reach)
        return distances, rows.clip(max=len(self) - 1)

    def spacings(self, rows: Ints) -> Floats:
        """Return the distance (or inf) from these detections to the nearest other of their scan."""
        return self._tree.query(self._tree.data[rows], 2, distance_upper_bound=self._reach)[0][:, 1]


def _scores(scan: Scan) -> Floats:
    return np.full(len(scan), np.nan) if scan.scores is None else scan.scores


def _sizes(scan: Scan) -> Floats:
    return np.full((len(scan), 3), np.nan) if scan.sizes is None else scan.sizes


def _velocities(scan: Scan) -> Floats:
    return np.full((len(scan), 2), np.nan) if scan.velocities is None else scan.velocities


def _from_sensor(scan: Scan) -> Floats:
    points = scan.positions[:, :2]
    return points if scan.sensor_pose is None else in_own_frame(points, scan.sensor_pose)


class Triples:
    """For each detection, its nearest in the scan before, and where the two lead in the next."""

    def __init__(self, cloud: Cloud) -> None:
        self.cloud = cloud
        distances, before = cloud.nearest(cloud.xy, cloud.scan - 1)
        intervals = np.diff(cloud.times, prepend=-np.inf, append=np.inf)
        is_regular = np.abs(intervals - cloud.period) < cloud.period / 2
        (self.middle,) = np.nonzero(
            np.isfinite(distances) & is_regular[cloud.scan] & is_regular[cloud.scan + 1]
        )
        self.first, scan = before[self.middle], cloud.scan[self.middle]
        velocities = (cloud.xy[self.middle] - cloud.xy[self.first]) / intervals[scan, None]
        ahead = cloud.xy[self.middle] + velocities * intervals[scan + 1, None]
        self.misfits, self.last = cloud.nearest(ahead, scan + 1)
        self._ahead = ahead
        # After a miss the nearest is a neighbour, and evenly spaced neighbours line up too.
        self.is_mutual = cloud.nearest(cloud.xy[self.first], scan)[1] == self.middle

    def errors_by_ray(self) -> tuple[Floats, Floats, Floats]:
        """Return ranges, and the noise that each misfit implies along the ray and across it."""
        cloud, rows = self.cloud, np.isfinite(self.misfits)
        rays = cloud.rays[self.middle[rows]] @ [1, 1j]
        misfits = (cloud.xy[self.last[rows]] - self._ahead[rows]) @ [1, 1j]
        local = misfits * np.exp(-1j * np.angle(rays)) / _MISFIT_PER_NOISE
        return np.abs(rays), np.abs(local.real), np.abs(local.imag)

    def noise(self, trusted: Mask) -> float | None:
        """Return the noise that the narrow peak of the `trusted` detections' misfits implies."""
        # On a grid, or from a detector that repeats itself, a misfit of nothing is no measure.
        is_exact = self.misfits <= _EXACT * np.abs(self.cloud.xy).max(initial=0.0)
        counts = np.isfinite(self.misfits) & trusted[self.middle]
        if np.count_nonzero(counts & is_exact) < _NEARLY_ALL * np.count_nonzero(counts):
            counts &= ~is_exact
        misfits = np.sort(self.misfits[counts])
        if not len(misfits):
            return None
        # From too narrow a start, the gate widens until it holds the peak and no more.
        scale = misfits[max(len(misfits) // 10, min(len(misfits) // 2, _FEW))]
        for _ in range(_ROUNDS):
            scale = np.median(misfits[misfits <= GATE * scale]) / RAYLEIGH_MEDIAN
        return float(scale) / _MISFIT_PER_NOISE

    def z_noise(self, noise: float) -> float | None:
        """For a cloud `in_space`: that of the objects, given the noise of x and y."""
        misfits = self.cloud.xy[self.last] - self._ahead
        is_object = np.isfinite(self.misfits) & (np.hypot(*misfits[:, :2].T) < gate_radius(noise))
        errors = np.abs(misfits[is_object & ~np.isnan(self.cloud.z[self.middle]), 2])
        return (
            float(np.median(errors)) * SIGMAS_PER_MEDIAN / _MISFIT_PER_NOISE
            if len(errors) >= ENOUGH
            else None
        )

    def least_noise(self) -> float:
        """Return a floor for data with next to no noise, such as a simulator's."""
        cloud = self.cloud
        steps = np.linalg.norm(cloud.xy[self.middle] - cloud.xy[self.first], axis=1)
        step = np.median(steps[self.misfits <= np.median(self.misfits)])
        side = np.median(cloud.sides) if len(cloud.sides) else 0.0
        return float(max(0.05 * step, 0.03 * side) or 1e-3 * np.ptp(cloud.xy, axis=0).max())


def gate_radius(noise: float) -> float:
    """Return how far from where two detections lead the third may lie."""
    return GATE * _MISFIT_PER_NOISE * noise


class Links:
    """The triples that are objects, given the noise: one figure, or one for each detection."""

    def __init__(self, triples: Triples, noise: Floats | float, among: Mask | None = None) -> None:
        self.cloud = triples.cloud
        noises = np.broadcast_to(noise, len(self.cloud))[triples.middle]
        fits = triples.is_mutual & (triples.misfits <= gate_radius(1.0) * noises)
        if among is not None:
            fits &= among[triples.middle]
        self._first, self._middle = triples.first[fits], triples.middle[fits]
        self._last = triples.last[fits]
        self.is_object: Mask = np.zeros(len(self.cloud), dtype=bool)
        self.is_object[np.concatenate([self._first, self._middle, self._last])] = True
        # The extra entry makes -1, for "none", lead to itself.
        self._next = np.full(len(self.cloud) + 1, -1)
        self._next[self._middle] = self._last

    def __len__(self) -> int:
        return len(self._middle)

    def velocities(self) -> tuple[Ints, Floats]:
        """Return the middle detections, and the velocity at each."""
        cloud = self.cloud
        spans = cloud.times[cloud.scan[self._last]] - cloud.times[cloud.scan[self._first]]
        return self._middle, (cloud.xy[self._last] - cloud.xy[self._first]) / spans[:, None]

    def speeds(self) -> Floats:
        return np.linalg.norm(self.velocities()[1], axis=1)

    def chains(self) -> tuple[Ints, Ints]:
        """Return the objects' detections, sorted by object and then by scan, and their objects."""
        size, (rows,) = len(self.cloud), self.is_object.nonzero()
        graph = coo_matrix((np.ones(len(self)), (self._middle, self._last)), (size, size))
        objects = connected_components(graph, directed=False)[1][rows]
        order = objects.argsort(kind="stable")
        return rows[order], objects[order]

    def peak_scores(self) -> Floats:
        """Return for each detection the highest score of its chain, or -inf if it is in none."""
        (rows, objects), peaks = self.chains(), np.full((2, len(self.cloud)), -np.inf)
        np.fmax.at(peaks[0], objects, self.cloud.scores[rows])
        peaks[1, rows] = peaks[0, objects]
        return peaks[1]

    def detection_probability(self) -> float:
        """Return how often an object that was seen three times is seen a fourth."""
        return float(np.mean(self._next[self._last] >= 0))

    def acceleration(self, noise: float) -> float:
        """Return the standard deviation of acceleration that bends paths more than noise does."""
        rows = [self._middle]
        for _ in range(2 * _LAG):
            rows.append(self._next[rows[-1]])
        whole = rows[-1] >= 0
        if np.count_nonzero(whole) < _FEW:
            return 0.0
        start, middle, end = (self.cloud.xy[chain[whole]] for chain in rows[::_LAG])
        bends = np.mean((start - 2 * middle + end) ** 2, axis=1)
        bends = np.minimum(bends, _WILD_BEND * np.percentile(bends, 90))
        excess = bends.mean() - (_MISFIT_PER_NOISE * noise) ** 2
        per_variance = self.cloud.period**4 * (4 * _LAG**3 - _LAG) / 6
        return float(np.sqrt(max(excess, 0.0) / per_variance))
