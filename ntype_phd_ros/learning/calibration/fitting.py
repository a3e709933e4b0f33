"""Small statistical fits."""

import numpy as np
from scipy.special import expit, softmax

from ntype_phd_ros.core.arrays import Floats, Ints, Mask

# With less than this, an estimate is refused and the old value stays.
MIN_ROWS, MIN_OBJECTS = 30, 2


def is_enough(ids: Ints) -> bool:
    """Whether rows of these objects are enough to estimate from."""
    return len(ids) >= MIN_ROWS and len(np.unique(ids)) >= MIN_OBJECTS


def logistic(features: Floats, outcomes: Mask, weights: Floats, offsets: Floats | float) -> Floats:
    """Return the intercept and slopes of a logistic regression on features [n, k].

    A light ridge keeps the slopes finite where the outcomes can be told apart perfectly.
    """
    centre, scale = features.mean(axis=0), features.std(axis=0) + 1e-12
    design = np.column_stack([np.ones(len(features)), (features - centre) / scale])
    ridge = np.diag([1e-6] + [1.0] * features.shape[1])
    fitted = np.zeros(design.shape[1])
    for _ in range(100):
        chances = expit(design @ fitted + offsets)
        gradient = design.T @ (weights * (outcomes - chances)) - ridge @ fitted
        curvature = (design.T * (weights * chances * (1 - chances))) @ design + ridge
        step = np.linalg.solve(curvature, gradient)
        fitted += step / max(1.0, np.abs(step).max())
        if np.abs(step).max() < 1e-8:
            break
    slopes = fitted[1:] / scale
    return np.array([fitted[0] - slopes @ centre, *slopes])


def multinomial(features: Floats, outcomes: Ints, weights: Floats) -> Floats:
    """Return the slopes [k] with which softmax(features [n, T, k]) best tells the outcomes.

    A ridge draws them to 0.
    """
    fitted, chosen = np.zeros(features.shape[2]), features[np.arange(len(outcomes)), outcomes]
    for _ in range(50):
        chances = softmax(features @ fitted, axis=1)
        expected = np.einsum("nt,ntk->nk", chances, features)
        gradient = weights @ (chosen - expected) - fitted
        spreads = (features - expected[:, None]) * np.sqrt(weights[:, None] * chances)[..., None]
        spreads = spreads.reshape(-1, len(fitted))
        step = np.linalg.solve(spreads.T @ spreads + np.eye(len(fitted)), gradient)
        fitted += step / max(1.0, 2 * np.abs(step).max())
        if np.abs(step).max() < 1e-5:
            break
    return fitted


def spread(errors: Floats, weights: Floats) -> float:
    """Return a standard deviation from the mean absolute error, which resists outliers."""
    errors = errors.reshape(len(weights), -1)
    known = ~np.isnan(errors)
    total = (weights[:, None] * known).sum()
    return float(np.sqrt(np.pi / 2) * np.nansum(weights[:, None] * np.abs(errors)) / total)


def half_turn(angles: Floats) -> Floats:
    """Wrap the angles between two axes, for which front and back are the same."""
    return angles - np.pi * np.rint(angles / np.pi)  # `%` warns of NaN in old NumPy
