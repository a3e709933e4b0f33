"""The batched algebra against NumPy's and SciPy's own, one matrix at a time."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, multivariate_t

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.matrices import determinant, inverse
from ntype_phd_ros.core.rows import Groups


def covariances(random, count, size):
    roots = random.normal(size=(count, size, size))
    return roots @ roots.transpose(0, 2, 1) + 0.1 * np.eye(size)


@pytest.mark.parametrize("size", [1, 2, 4])
def test_inverse_and_determinant(size):
    matrices = covariances(np.random.default_rng(size), 20, size)
    np.testing.assert_allclose(inverse(matrices), np.linalg.inv(matrices), rtol=1e-9)
    np.testing.assert_allclose(determinant(matrices), np.linalg.det(matrices), rtol=1e-9)


@pytest.mark.parametrize("size", [1, 2, 4])
@pytest.mark.parametrize("tails", [0.0, 0.05, 1.0])
def test_densities(size, tails):
    random = np.random.default_rng(size)
    residuals, spreads = random.normal(size=(10, size)), covariances(random, 10, size)
    expected = [
        (multivariate_t(shape=S, df=1 / tails) if tails else multivariate_normal(cov=S)).pdf(r)
        for r, S in zip(residuals, spreads, strict=True)
    ]
    np.testing.assert_allclose(kalman.densities(residuals, spreads, tails), expected, rtol=1e-9)


@pytest.mark.parametrize("part", [slice(0, 2), slice(2, 4)])
def test_a_pooled_correction_is_one_kalman_update_after_another(part):
    random, rows, H = np.random.default_rng(0), np.array([0, 1, 1, 1]), np.eye(5)[part]
    means, doubts = random.normal(size=(2, 5)), covariances(random, 2, 5)
    measured, noises = random.normal(size=(4, 2)), covariances(random, 4, 2)
    x, P = means.copy(), doubts.copy()
    for i, z, R in zip(rows, measured, noises, strict=True):
        K = P[i] @ H.T @ np.linalg.inv(H @ P[i] @ H.T + R)
        x[i], P[i] = x[i] + K @ (z - H @ x[i]), P[i] - K @ H @ P[i]

    z, R = kalman.pooled(Groups(rows), measured, noises)
    found = kalman.corrected(means, doubts, z - means[:, part], part, R)
    np.testing.assert_allclose(found[0], x, atol=1e-9)
    np.testing.assert_allclose(found[1], P, atol=1e-9)


def test_a_noise_far_below_the_doubt_is_not_lost_in_rounding():
    _, P = kalman.corrected(
        np.zeros(4), 1e12 * np.eye(4), np.zeros(2), slice(0, 2), 1e-6 * np.eye(2)
    )
    np.testing.assert_allclose(P.diagonal(), [1e-6, 1e-6, 1e12, 1e12])
