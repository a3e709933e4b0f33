"""Velocities that a detector on the ground reports with its places."""

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import Floats, Ints, or_zero
from ntype_phd_ros.core.matrices import outer
from ntype_phd_ros.core.rows import Groups
from ntype_phd_ros.core.spaces.ground.modes import correct_modes
from ntype_phd_ros.core.spaces.ground.states import STANDING, VELOCITY, GroundStates

_IDENTITY = np.eye(2)
# One wild velocity must not cost an object its detection, and clutter's may be anything.
_LEAST_TAILS, _CLUTTER_TAILS = 0.1, 0.5


class Velocities:
    def __init__(self, measured: Floats, noises: Floats, usual: float, tails: float) -> None:
        """`measured` [m, 2] is NaN where unknown, and has the covariances `noises` [m, 2, 2].

        `usual` is the variance among all objects.
        """
        self.measured, self.noises = measured, noises
        self._tails = max(tails, _LEAST_TAILS)
        self._usual = kalman.densities(measured, usual * _IDENTITY + self.noises, _CLUTTER_TAILS)

    def odds(self, states: GroundStates, rows: Ints, columns: Ints) -> Floats:
        """Return [pairs, M] how much likelier each velocity is from the object than from any."""
        residuals = self.measured[columns, None] - states.means[rows, :, VELOCITY]  # r = z - H x
        doubts = states.covariances[rows, :, VELOCITY, VELOCITY]
        fits = kalman.densities(residuals, doubts + self.noises[columns, None], self._tails)
        return np.where(np.isnan(fits), 1.0, fits / self._usual[columns, None])

    def start(self, states: GroundStates, columns: Ints) -> None:
        """A newborn's velocity counts in full, however odd it is for the type."""
        moves = np.arange(states.modes.shape[1]) != STANDING
        widening = outer(or_zero(self.measured[columns]))[:, None] * moves[:, None, None]
        states.covariances[..., VELOCITY, VELOCITY] += widening
        self.correct(states, np.arange(len(columns)), columns)

    def correct(self, states: GroundStates, rows: Ints, columns: Ints) -> None:
        is_known = ~np.isnan(self.measured[columns, 0])
        if is_known.any():
            z, R = self.measured[columns[is_known]], self.noises[columns[is_known]]
            correct_modes(states, Groups(rows[is_known]), z, VELOCITY, R, self._tails)
