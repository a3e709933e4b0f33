"""Find a process noise: try a range of values in small Kalman filters, and keep the best.

The best ends up nearest the truth or, with no truth, nearest the next detection. This allows for
what a formula would miss, such as errors that last and a vehicle pose that shakes.
"""

from collections.abc import Callable

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.matrices import outer
from ntype_phd_ros.core.motion import ACCELERATION_TIME

_PIECE = 100  # detections; long tracks are cut up so that all can be filtered side by side
_STEPS = np.geomspace(0.01, 10, 31)[:, None, None]  # of process noise in a scan over sensor noise
_NEARLY_EQUAL = 1.01

Pick = Callable[[Floats], float]  # chooses among nearly equal values


class Series:
    """Pieces of tracks side by side, as [time, pieces, axes], padded with NaN."""

    def __init__(
        self,
        ids: Ints,
        times: Floats,
        measured: Floats,
        noises: Floats,
        weights: Floats,
        true: Floats | None = None,
    ) -> None:
        """All have a row for each detection, sorted by id and then by time."""
        place = (np.arange(len(ids)) - ids.searchsorted(ids)) % _PIECE
        piece = np.cumsum(place == 0) - 1

        def padded(values: Floats) -> Floats:
            table = np.full((place.max() + 1, piece[-1] + 1, values[0].size), np.nan)
            table[place, piece] = values.reshape(len(ids), -1)
            return table

        self._z, self._R, self._weights = padded(measured), padded(noises**2), padded(weights)
        self._times, self._true = padded(times), None if true is None else padded(true)
        self._gaps = np.maximum(np.diff(self._times, axis=0, prepend=self._times[:1]), 1e-9)
        self.period = float(np.nanmedian(self._gaps[1:]))

    def acceleration(self, noise: float, pick: Pick, drift: float = 0.0, ahead: int = 0) -> float:
        """Return the best for a constant-velocity filter, whose value also drifts by a variance.

        It is judged by its forecast for so many detections `ahead`, unless that is 0.
        """
        sigmas = _STEPS * noise / self.period**2
        x = np.stack(np.broadcast_arrays(self._z[0], 0 * sigmas), axis=-1)
        P = np.zeros((len(sigmas), *self._R[0].shape, 2, 2))
        P[..., 0, 0], P[..., 1, 1] = self._R[0], 1e4 * (sigmas.max() * np.nanmax(self._gaps)) ** 2
        losses = np.zeros(len(sigmas))
        for k, (z, dt) in enumerate(zip(self._z[1:], self._gaps[1:], strict=True), 1):
            F = np.eye(2) + np.multiply.outer(dt, np.eye(2, k=1))
            push = outer(np.stack([dt * dt / 2, dt], -1))
            Q = (sigmas**2 * np.maximum(1, ACCELERATION_TIME / dt))[..., None, None] * push
            Q[..., 0, 0] += drift * dt
            x, P = kalman.predict(x, P, F, Q)
            miss = np.abs(y := z - x[..., 0])
            x, P = kalman.update_value(x, P, y, 1 / self._R[k])
            if ahead:
                later = min(k + ahead, len(self._z) - 1)
                span = self._times[later] - self._times[k]
                miss = np.abs(self._z[later] - x[..., 0] - x[..., 1] * span)
            elif self._true is not None:  # Both count, as a track must find its next detection.
                miss += np.abs(self._true[k] - x[..., 0])
            losses += np.nansum(miss * self._weights[k], axis=(1, 2)) * (k > 1)
        return _best(sigmas, losses, pick)

    def drift(self, noise: float, pick: Pick, wrap: Callable[[Floats], Floats]) -> float:
        """Return the best for a value that takes a random walk."""
        sigmas = _STEPS * noise / self.period**0.5
        x, precision, losses = self._z[0] + 0 * sigmas, 1 / self._R[0], np.zeros(len(sigmas))
        for k in range(1, len(self._z)):
            y, precision = wrap(self._z[k] - x), 1 / (1 / precision + sigmas**2 * self._gaps[k])
            x, precision = kalman.update_constant(x, precision, y, 1 / self._R[k])
            miss = y if self._true is None else wrap(self._true[k] - x)
            losses += np.nansum(np.abs(miss) * self._weights[k], axis=(1, 2))
        return _best(sigmas, losses, pick)


def _best(sigmas: Floats, losses: Floats, pick: Pick) -> float:
    return float(pick(sigmas.ravel()[losses <= _NEARLY_EQUAL * losses.min()]))
