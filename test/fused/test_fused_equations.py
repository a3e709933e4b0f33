"""One object's updates, recomputed with plain matrices from the equations in docs/fused.md."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from ntype_phd_ros import Config, Scan
from ntype_phd_ros.core.fused.filter import FusedFilter
from ntype_phd_ros.core.ids import IdSource

P = np.array([[0.9, 0.3], [0.2, 0.8]])  # detector, type
CLUTTER, BIRTHS, NOISE, SPEED, ACCELERATION, SURVIVAL = 1e-3, 2e-4, 0.5, 2.0, 1.5, 0.95
TRIALS = np.array([[50.0, 2.0], [2.0, 50.0]])
FADE = np.exp(-1 / 10)
H = np.eye(2, 4)
CONFIG = Config(
    filter="fused",
    types=["a", "b"],
    occlusion_rate=0,
    heavy_tails=0,
    all_types={
        "birth_density": BIRTHS,
        "birth_velocity_std": SPEED,
        "process_noise": ACCELERATION,
        "survival": SURVIVAL,
    },
    all_detectors={"clutter_density": CLUTTER, "measurement_noise": NOISE},
    detector={
        "a": {"detection_probability": {"a": 0.9, "b": 0.3}},
        "b": {"detection_probability": {"a": 0.2, "b": 0.8}},
    },
)
FIRST_SIGHT = BIRTHS * P * (1 - P[::-1]) / CLUTTER  # odds, for each detector and type


@pytest.fixture
def fused():
    fused = FusedFilter(CONFIG, IdSource())
    fused.advance(0.0, [Scan("a", [(3, 4)]), Scan("b")])
    return fused


def predicted():
    """Return the newborn of the fixture one second later, and its hit rates."""
    weights = FIRST_SIGHT[0] / (1 + FIRST_SIGHT[0].sum())
    types = (weights / weights.sum() + 1e-9) ** FADE
    weights = SURVIVAL * weights.sum() * types / types.sum()
    move, push = np.eye(4) + np.eye(4, k=2), np.vstack([np.eye(2) / 2, np.eye(2)])
    covariance = np.diag([NOISE, NOISE, SPEED, SPEED]) ** 2
    covariance = move @ covariance @ move.T + ACCELERATION**2 * push @ push.T
    rates = (TRIALS * P + FADE * np.array([[1], [0]])) / (TRIALS + FADE)
    return weights, np.array([3.0, 4, 0, 0]), covariance, rates


def test_a_newborn_has_the_odds_of_a_first_sight(fused):
    expected = FIRST_SIGHT[0] / (1 + FIRST_SIGHT[0].sum())
    np.testing.assert_allclose(fused.components.weights, [expected], rtol=1e-9)


def test_a_miss_by_both_detectors(fused):
    fused.advance(1.0, [Scan("a"), Scan("b")])
    weights, mean, covariance, rates = predicted()
    missed = weights * (1 - rates).prod(axis=0)
    expected = missed / (1 - weights.sum() + missed.sum())
    np.testing.assert_allclose(fused.components.weights, [expected], rtol=1e-9)
    np.testing.assert_allclose(fused.components.means, [mean])
    np.testing.assert_allclose(fused.components.covariances, [covariance], rtol=1e-9)


def test_a_doubtful_hit_gives_the_moments_of_the_two_hypotheses(fused):
    z = np.array([7.5, 8.5])
    fused.advance(1.0, [Scan("a"), Scan("b", [z])])
    weights, mean, covariance, rates = predicted()
    spread = H @ covariance @ H.T + NOISE**2 * np.eye(2)
    fit = multivariate_normal(H @ mean, spread).pdf(z) / CLUTTER / (1 + FIRST_SIGHT[1].sum())
    missed = weights * (1 - rates).prod(axis=0)
    hit = weights * (1 - rates[0]) * rates[1] * fit
    expected = (missed + hit) / (1 - weights.sum() + missed.sum() + hit.sum())
    np.testing.assert_allclose(fused.components.weights[0], expected, rtol=1e-9)

    share = hit.sum() / (missed + hit).sum()
    assert 0.1 < share < 0.9
    gain = covariance @ H.T @ np.linalg.inv(spread)
    jump = gain @ (z - H @ mean)
    covariance += share * (1 - share) * np.outer(jump, jump) - share * gain @ spread @ gain.T
    np.testing.assert_allclose(fused.components.means[0], mean + share * jump, rtol=1e-9)
    np.testing.assert_allclose(fused.components.covariances[0], covariance, rtol=1e-9, atol=1e-12)


def test_sure_hits_of_two_detectors_are_two_kalman_updates():
    sure = CONFIG.replace(
        {"all_detectors.clutter_density": 1e-15, "all_types.birth_density": 1e-15}
    )
    fused = FusedFilter(sure, IdSource())
    fused.advance(0.0, [Scan("a", [(3, 4)]), Scan("b")])
    fused.advance(1.0, [Scan("a", [(4, 5)]), Scan("b", [(4.5, 4.8)])])
    _, mean, covariance, _ = predicted()
    for z in ((4, 5), (4.5, 4.8)):
        gain = covariance @ H.T @ np.linalg.inv(H @ covariance @ H.T + NOISE**2 * np.eye(2))
        mean, covariance = mean + gain @ (z - H @ mean), covariance - gain @ H @ covariance
    np.testing.assert_allclose(fused.components.means, [mean], atol=1e-9)
    np.testing.assert_allclose(fused.components.covariances, [covariance], atol=1e-9)
