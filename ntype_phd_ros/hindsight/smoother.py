"""A Rauch-Tung-Striebel smoother for many tracks at once.

A state is k values and then their k rates. Arrays may have more axes between the rows and the
state, for states that are independent of one another.
"""

from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.matrices import applied, solved, symmetric, transposed
from ntype_phd_ros.core.rows import Groups


class Gaussians(NamedTuple):
    means: Floats  # [rows, ..., d]
    covariances: Floats  # [rows, ..., d, d]


class Series(NamedTuple):
    """Rows sorted by track and then by time. F and Q lead to a row from the one before it."""

    F: Floats  # [rows, ..., d, d]
    Q: Floats  # likewise; in a track's first row, its covariance before any measurement
    z: Floats  # [rows, ..., d] what was measured; a first row's is also its mean before that
    W: Floats  # [rows, ..., d, d] the precision of z, which is 0 for what was not


class Smoother:
    """It takes the first rows of all tracks together, then their second rows, and so on."""

    def __init__(self, tracks: Groups) -> None:
        ranks = np.arange(len(tracks.of_row)) - tracks.starts[tracks.of_row]
        lengths = np.bincount(tracks.of_row)[tracks.of_row]
        # Longest first, so that the tracks that go on to the next rank are the first of this one.
        self._order: Ints = np.lexsort((-lengths, ranks))
        self._places: Ints = self._order.argsort()
        counts = np.bincount(ranks).tolist()
        starts = np.cumsum([0, *counts]).tolist()
        self._first = slice(0, counts[0])
        self._steps = [
            (slice(before, before + count), slice(start, start + count))
            for before, start, count in zip(starts, starts[1:], counts[1:], strict=False)
        ]

    def filtered(self, series: Series) -> Gaussians:
        """Return each row's state, given the rows up to it."""
        _, (x, P) = self._forward(self._reordered(series))
        return Gaussians(x[self._places], P[self._places])

    def smoothed(self, series: Series) -> Gaussians:
        """Return each row's state, given all the rows of its track."""
        F, Q, _, _ = series = self._reordered(series)
        (x_prior, P_prior), (x, P) = self._forward(series)
        identity = np.eye(x.shape[-1])
        for before, now in reversed(self._steps):
            gain_t = solved(P_prior[now], F[now] @ P[before])  # C = P F' inv(P-)
            gain = transposed(gain_t)
            x[before] += applied(gain, x[now] - x_prior[now])  # x += C (x+ - x-)
            # P += C (P+ - P-) C', in the Joseph form, which suffers less from rounding.
            kept = identity - gain @ F[now]
            P[before] = kept @ P[before] @ transposed(kept) + gain @ (Q[now] + P[now]) @ gain_t
        return Gaussians(x[self._places], symmetric(P)[self._places])

    def _reordered(self, series: Series) -> Series:
        return Series(*(column[self._order] for column in series))

    def _forward(self, series: Series) -> tuple[Gaussians, Gaussians]:
        """Return the states before and after each row's measurement."""
        F, Q, z, W = series
        x_prior, P_prior, x, P = z.copy(), Q.copy(), np.empty(z.shape), np.empty(Q.shape)
        for before, now in [(None, self._first), *self._steps]:
            if before is not None:
                x_prior[now], P_prior[now] = kalman.predict(x[before], P[before], F[now], Q[now])
            y = z[now] - x_prior[now]
            x[now], P[now] = kalman.update_whole(x_prior[now], P_prior[now], y, W[now])
        return Gaussians(x_prior, P_prior), Gaussians(x, P)
