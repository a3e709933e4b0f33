"""Small statistical fits."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import log_softmax

from ntype_phd_ros.core.arrays import Floats, Ints, Mask

# With less than this, an estimate is refused and the old value stays.
MIN_ROWS, MIN_OBJECTS = 30, 2
_SIGNIFICANT = 2.0  # standard errors
_ALIKE_OBJECTS = 5  # So many may be alike only because they come from one place, or one labeller.


class Prior(NamedTuple):
    """Cauchy distributions on slopes [k], which only strong evidence moves far."""

    means: Floats
    sigmas: Floats
    least: Floats | float = -np.inf


def is_enough(ids: Ints) -> bool:
    """Whether rows of these objects are enough to estimate from."""
    return len(ids) >= MIN_ROWS and len(np.unique(ids)) >= MIN_OBJECTS


def multinomial(
    features: Floats, outcomes: Ints, weights: Floats, prior: Prior, offsets: Floats | float = 0.0
) -> Floats:
    """Return the likeliest slopes [k], if softmax(features [n, T, k] @ slopes) gives outcomes."""
    rows, (means, sigmas, least) = np.arange(len(outcomes)), prior

    def cost(deviations: Floats) -> tuple[float, Floats]:
        logs = log_softmax(features.dot(means + sigmas * deviations) + offsets, axis=1)
        errors = np.exp(logs)
        errors[rows, outcomes] -= 1
        gradient = sigmas * np.tensordot(weights[:, None] * errors, features, 2)
        gradient += 2 * deviations / (1 + deviations**2)
        return np.log1p(deviations**2).sum() - weights @ logs[rows, outcomes], gradient

    bounds = Bounds((least - means) / sigmas, np.inf)
    return means + sigmas * minimize(cost, 0 * means, jac=True, method="L-BFGS-B", bounds=bounds).x


def logistic(
    features: Floats, outcomes: Mask, weights: Floats, prior: Prior, offsets: Floats | float = 0.0
) -> Floats:
    """The same for two outcomes, if features [n, k] @ slopes + offsets are the log-odds."""
    both = features[:, None] * [[0.0], [1.0]]
    return multinomial(both, outcomes * 1, weights, prior, np.multiply.outer(offsets, [0.0, 1.0]))


def shrunk_mean(values: Floats, weights: Floats, ids: Ints) -> float:
    """Return the mean, or 0 if the differences among objects could explain it, or in between."""
    mean = float(np.average(values, weights=weights))
    variance = (np.bincount(ids, weights * (values - mean)) ** 2).sum() / weights.sum() ** 2
    objects = len(np.unique(ids))
    variance *= objects / max(objects - _ALIKE_OBJECTS, 1)
    return mean * max(0.0, 1 - (_SIGNIFICANT**2 * variance / mean**2) ** 2) if mean else 0.0


def spread(errors: Floats, weights: Floats) -> float:
    """Return a standard deviation from the mean absolute error, which resists outliers."""
    errors = errors.reshape(len(weights), -1)
    known = ~np.isnan(errors)
    total = (weights[:, None] * known).sum()
    return float(np.sqrt(np.pi / 2) * np.nansum(weights[:, None] * np.abs(errors)) / total)


def half_turn(angles: Floats) -> Floats:
    """Wrap the angles between two axes, for which front and back are the same."""
    return angles - np.pi * np.rint(angles / np.pi)  # `%` warns of NaN in old NumPy
