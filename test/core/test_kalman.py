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
    residuals, S_all = random.normal(size=(10, size)), covariances(random, 10, size)
    expected = [
        (multivariate_t(shape=S, df=1 / tails) if tails else multivariate_normal(cov=S)).pdf(r)
        for r, S in zip(residuals, S_all, strict=True)
    ]
    np.testing.assert_allclose(kalman.likelihoods(residuals, S_all, tails), expected, rtol=1e-9)


@pytest.mark.parametrize("part", [slice(0, 2), slice(2, 4)])
def test_a_fused_update_is_one_kalman_update_after_another(part):
    random, rows, H = np.random.default_rng(0), np.array([0, 1, 1, 1]), np.eye(5)[part]
    means, priors = random.normal(size=(2, 5)), covariances(random, 2, 5)
    measured, noises = random.normal(size=(4, 2)), covariances(random, 4, 2)
    x, P = means.copy(), priors.copy()
    for i, z, R in zip(rows, measured, noises, strict=True):
        K = P[i] @ H.T @ np.linalg.inv(H @ P[i] @ H.T + R)
        x[i], P[i] = x[i] + K @ (z - H @ x[i]), P[i] - K @ H @ P[i]

    z, R = kalman.fuse(Groups(rows), measured, noises)
    found = kalman.update(means, priors, z - means[:, part], part, R)
    np.testing.assert_allclose(found[0], x, atol=1e-9)
    np.testing.assert_allclose(found[1], P, atol=1e-9)


def test_axes_are_predicted_together_as_one_by_one():
    random = np.random.default_rng(0)
    x, F = random.normal(size=(5, 3, 2)), random.normal(size=(3, 2, 2))
    P, Q = random.normal(size=(2, 5, 3, 2, 2))
    for fast, plain in zip(
        kalman.AxesPrediction(F)(x, P, Q), kalman.predict(x, P, F, Q), strict=True
    ):
        np.testing.assert_allclose(fast, plain)


def test_a_noise_far_below_the_prior_is_not_lost_in_rounding():
    _, P = kalman.update(np.zeros(4), 1e12 * np.eye(4), np.zeros(2), slice(0, 2), 1e-6 * np.eye(2))
    np.testing.assert_allclose(P.diagonal(), [1e-6, 1e-6, 1e12, 1e12])


def test_the_other_updates_are_the_same_update():
    random = np.random.default_rng(0)
    x, P, y, R = random.normal(size=(6, 2)), covariances(random, 6, 2), *random.random((2, 6))
    expected = kalman.update(x, P, y[:, None], slice(0, 1), R[:, None, None])
    W = np.multiply.outer(1 / R, np.diag([1.0, 0.0]))
    for found in kalman.update_value(x, P, y, 1 / R), kalman.update_whole(x, P, np.c_[y, y], W):
        np.testing.assert_allclose(found[0], expected[0])
        np.testing.assert_allclose(found[1], expected[1])
    value, precision = kalman.update_constant(x[:, 0], 1 / P[:, 0, 0], y, 1 / R)
    np.testing.assert_allclose([value, 1 / precision], [expected[0][:, 0], expected[1][:, 0, 0]])
