"""A row for each track at each moment from its first observation to its last."""

from collections.abc import Callable

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.matrices import applied
from ntype_phd_ros.core.rows import Groups
from ntype_phd_ros.hindsight.dynamics import Drifts, Measured, series
from ntype_phd_ros.hindsight.observations import Observations
from ntype_phd_ros.hindsight.smoother import Gaussians, Series, Smoother
from ntype_phd_ros.hindsight.windows import Window

_DEGREES = 4.0  # of freedom of Student's t, by which a detection that fits badly counts for less


class Paths:
    def __init__(self, seen: Observations, tracks: Groups, window: Window) -> None:
        """`seen` is sorted by track and then by time."""
        first = seen.moment[tracks.starts]
        lengths = seen.moment[tracks.ends] - first + 1
        self.tracks = Groups(np.arange(len(lengths)).repeat(lengths))
        offsets = first - self.tracks.starts
        self.moments = np.arange(lengths.sum()) + offsets[self.tracks.of_row]  # [rows]
        self.times = window.times[window.places(self.moments)]  # [rows]
        self.rows = seen.moment - offsets[tracks.of_row]  # [observations]
        self._smoother = Smoother(self.tracks)

    def __len__(self) -> int:
        return len(self.moments)

    def latest(self, values: Floats) -> Floats:
        """Return for each row the value of its track's latest observation."""
        return values[self.rows.searchsorted(np.arange(len(self)), "right") - 1]

    def mean_speeds(self, positions: Floats, reach: float) -> Floats:
        """Return how fast each row's track gets on, from `reach` seconds before it to after."""
        times = self.times - self.times.min()
        keys = times + self.tracks.of_row * (times.max() + 2 * reach)  # rising, track after track
        before, after = keys.searchsorted(keys - reach), keys.searchsorted(keys + reach) - 1
        distances = np.hypot(*(positions[after] - positions[before]).T)
        return distances / (times[after] - times[before] + 1e-9)

    def smoothed(
        self,
        drifts: Drifts,
        values: Measured,
        rates: Measured | None = None,
        amend: Callable[[Series], None] = lambda series: None,
    ) -> Gaussians:
        """`drifts` has a row for each row, and the measurements one for each observation."""
        rates = rates.pooled(self.rows, len(self)) if rates and rates.precisions.any() else None
        own = series(self.tracks, self.times, drifts, values.pooled(self.rows, len(self)), rates)
        amend(own)
        return self._smoother.smoothed(own)

    def misfits(self, measured: Measured, means: Floats) -> Floats:
        """Return r' inv(R) r [observations, ...] against the rows' `means` of what was measured."""
        residuals = measured.values - means[self.rows]
        return (residuals * applied(measured.precisions, residuals)).sum(axis=-1)


def discounted(measured: Measured, misfits: Floats, size: int) -> Measured:
    """Weigh measurements by their `misfits`, which are sums over `size` values."""
    weights = (_DEGREES + size) / (_DEGREES + misfits)
    return Measured(measured.values, measured.precisions * weights[..., None, None])
