"""What speed and size say about the type of an object on the ground.

A type's likelihood is a Gaussian in the log size, times a mixture of the velocity's densities at
rest and at the type's `speed`. A side or the speed counts only where every type has one. Sizes add
little on the scoreboard, but they tell a type that has no detector of its own.
"""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.rows import row_maxima, row_sums
from ntype_phd_ros.core.settings import Settings

SIDES = ("length", "width", "height")
# No size and no speed rules a type out: a child is a pedestrian, and so is a runner.
_SIZE_OUTLIERS, _SPEED_OUTLIERS = 0.02, 0.002
_ODD_SIZES = 1e-3
# Noise makes this share of the things that stand still seem to move.
_SEEMING_MOTION = 0.03
# A detector makes much the same error on one object in each scan, so many count only as this many.
_SIZE_SCANS = 2.0


class TypeEvidence:
    def __init__(self, settings: Settings) -> None:
        self._moving_variance = settings.by_type("speed") ** 2 / 2  # [T] on each axis
        self._knows_speeds = bool(self._moving_variance.all())
        self._still_share = settings.by_type("still_share")

        sizes = np.stack([settings.by_type(side) for side in SIDES], axis=1)  # [T, 3]
        among_objects = settings.by_type("size_spread")[:, None] ** 2
        measures_sizes = [
            not d.camera or settings.cameras_alone for d in settings.detector.values()
        ]
        noises = settings.by_detector_and_type("size_noise")[measures_sizes]
        least_noise = noises.min(axis=0)[:, None] ** 2
        self._log_sizes = np.log(np.where(sizes > 0, sizes, 1.0))
        self._size_precision = (sizes > 0) / among_objects
        self._most_measured_precision = _SIZE_SCANS / least_noise
        self._size_variance = among_objects + least_noise
        self._log_size_variance = np.log(self._size_variance)
        # A side is evidence only where every type has one to compare with.
        self._telling_sides = (sizes > 0).all(axis=0).astype(float)  # [3]

    def of_velocity(self, velocities: Floats, covariances: Floats) -> tuple[Floats, Floats]:
        """Return [n, T] the likelihood, and the log-odds of such motion against clutter's."""
        if not self._knows_speeds:
            shape = len(velocities), len(self._still_share)
            return np.ones(shape), np.zeros(shape)
        squares = row_sums(velocities * velocities)[:, None]
        variance = (covariances[:, 0, 0] + covariances[:, 1, 1])[:, None] / 2
        wider = variance + self._moving_variance
        still = np.exp(-squares / (2 * variance)) / variance + 1e-200  # N(v; 0, P)
        moving = np.exp(-squares / (2 * wider)) / wider + 1e-100  # N(v; 0, P + speed² / 2)

        likelihoods = self._still_share * still + (1 - self._still_share) * moving
        likelihoods /= row_maxima(likelihoods)[:, None]
        moves = np.minimum(moving / still, 1 / _SEEMING_MOTION)
        of_type = self._still_share + (1 - self._still_share) * moves
        of_clutter = (1 - _SEEMING_MOTION) + _SEEMING_MOTION * moves
        return likelihoods + _SPEED_OUTLIERS, np.log(of_type / of_clutter)

    def of_size(self, log_sizes: Floats, precisions: Floats) -> Floats:
        """Return the likelihood [n, T] of the sizes [n, T, 3], up to a factor for each object."""
        errors = log_sizes - self._log_sizes
        terms = errors * errors / self._size_variance + self._log_size_variance  # -2 log N
        terms *= precisions > 0
        logs = terms.dot(self._telling_sides) / -2
        return np.exp(logs - row_maxima(logs)[:, None]) + _SIZE_OUTLIERS

    def likely(self, log_sizes: Floats, precisions: Floats, types: Ints) -> tuple[Floats, Floats]:
        """Return `blended`, with the type's own for a side never measured, and its variances."""
        log_sizes = np.where(precisions > 0, log_sizes, self._log_sizes.take(types, 0))
        variances = 1 / (precisions + self._size_precision.take(types, 0) + 1e-9)
        return self.blended(log_sizes, precisions, types), variances

    def blended(self, log_sizes: Floats, precisions: Floats, types: Ints) -> Floats:
        """Draw measured sizes [n, 3] towards those of their types [n]."""
        errors = self._log_sizes.take(types, 0) - log_sizes
        # A size far from its type's belongs to an odd object, such as a bus that is called a car.
        usual = np.exp(-errors * errors / (2 * self._size_variance[types]))
        prior = self._size_precision.take(types, 0) * usual / (usual + _ODD_SIZES)
        measured = np.minimum(precisions, self._most_measured_precision[types]) + 1e-300
        return log_sizes + errors * prior / (prior + measured)
