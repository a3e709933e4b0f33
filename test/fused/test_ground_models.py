"""The ground space and its sensor models, each against a computation with plain matrices."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from ntype_phd_ros import Config, Scan
from ntype_phd_ros.core.spaces.ground.states import FREE, RATE, STANDING, STEERING, VALUE, YAW
from support.models import Models

NOISE, SPEED, ACCELERATION = 0.5, 2.0, 1.5
CONFIG = Config(
    filter="fused",
    types=["car"],
    detectors=["a", "b"],
    heavy_tails=0,
    all_types={"birth_velocity_std": SPEED, "process_noise": ACCELERATION},
    all_detectors={"type": "car", "measurement_noise": NOISE},
)
CAR, FIRST = np.ones((1, 1)), np.array([0])
H = np.eye(2, 4)


def models(config=CONFIG):
    own = Models(config, CAR)
    return own.space, own


def test_points_of_two_detectors_are_two_kalman_updates():
    space, own = models()
    states = own.start(Scan("a", [(3, 4)]))
    space.predict(states, CAR, 1.0)
    F, G = np.eye(4) + np.eye(4, k=2), np.vstack([np.eye(2) / 2, np.eye(2)])
    x, R = np.array([3.0, 4, 0, 0]), NOISE**2 * np.eye(2)
    P = F @ np.diag([NOISE, NOISE, SPEED, SPEED]) ** 2 @ F.T + ACCELERATION**2 * G @ G.T

    points = (4, 5), (4.5, 4.8)
    likelihoods = own.update(states, Scan("a", points[:1]), Scan("b", points[1:]))
    expected = multivariate_normal(H @ x, H @ P @ H.T + R).pdf(points)
    np.testing.assert_allclose(likelihoods, expected)
    for z in points:
        K = P @ H.T @ np.linalg.inv(H @ P @ H.T + R)
        x, P = x + K @ (z - H @ x), P - K @ H @ P
    shapes = space.shapes(states, FIRST)
    np.testing.assert_allclose(np.hstack([shapes.positions[0, :2], shapes.velocities[0]]), x)
    np.testing.assert_allclose(shapes.covariances, [P], atol=1e-9)


def test_z_yaw_and_size_are_weighted_means():
    noises = {"z_noise": 0.2, "yaw_noise": 0.2, "size_noise": 0.2}
    halved = {name: noise / 2 for name, noise in noises.items()}
    space, own = models(CONFIG.replace(detector={"a": noises, "b": halved}))
    states = own.start(Scan("a", [(0, 0, 1.0)], sizes=[(4, 2, 1.5)], yaws=[0.1]))
    second = Scan("b", [(0, 0, 1.5)], sizes=[(4.4, 1.8, 1.5)], yaws=[0.2 + np.pi])
    own.update(states, second)
    shapes = space.shapes(states, FIRST)
    assert (shapes.positions[0, 2], shapes.yaws[0]) == pytest.approx((1.4, 0.18))
    np.testing.assert_allclose(
        shapes.sizes, [np.power((4, 2, 1.5), 0.2) * np.power((4.4, 1.8, 1.5), 0.8)]
    )


def test_a_measured_velocity_is_a_second_kalman_update():
    space, own = models()
    states = own.start(Scan("a", [(0, 0)]))
    space.predict(states, CAR, 1.0)
    x, P = states.means[0, FREE].copy(), states.covariances[0, FREE].copy()
    own.update(states, Scan("a", [(1, 2)], velocities=[(1.5, 1)]))
    K = P @ np.linalg.inv(P + np.diag([NOISE] * 2 + [CONFIG.detector["a"].velocity_noise] * 2) ** 2)
    np.testing.assert_allclose(states.means[0, FREE], x + K @ ((1, 2, 1.5, 1) - x))
    np.testing.assert_allclose(states.covariances[0, FREE], P - K @ P, atol=1e-9)


@pytest.mark.parametrize("pose", [None, (5.0, -2.0, 1.0)])
def test_noise_along_and_across_the_ray(pose):
    _, own = models(CONFIG.replace(all_detectors={"depth_noise": 0.01, "bearing_noise": 0.002}))
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    place = turn @ (20, 0) + (pose or (0, 0))[:2]
    expected = NOISE**2 * np.eye(2) + turn @ np.diag([0.01 * 20**2, 0.002 * 20]) ** 2 @ turn.T
    np.testing.assert_allclose(
        own.read(Scan("a", [place], sensor_pose=pose)).measure(FIRST, CAR).noises, [expected]
    )


def test_the_steering_mode_follows_an_arc_forwards_and_backwards():
    space, own = models(CONFIG.replace(all_types={"motion": "drives"}))
    for speed in (8.0, -3.0):
        states = own.start(Scan("a", [(0, 0)], yaws=[0.3]))
        states.modes[:], states.axes[:, YAW, RATE] = np.eye(3)[STEERING], 0.5
        states.means[0, STEERING, 2:] = speed * np.cos(0.3), speed * np.sin(0.3)
        space.predict(states, CAR, 0.2)
        arc = speed / 0.5j * (np.exp(0.4j) - np.exp(0.3j)), speed * np.exp(0.4j)
        np.testing.assert_allclose(
            states.means[0, STEERING].reshape(2, 2) @ (1, 1j), arc, rtol=1e-3
        )
        assert states.axes[0, YAW, VALUE] == pytest.approx(0.4)


def test_standing_and_moving_mix_as_in_the_textbook():
    space, own = models(CONFIG.replace(all_types={"motion": "walks", "still_share": 0.4}))
    states, dt, z, R = (
        own.start(Scan("a", [(0, 0)])),
        0.5,
        (0.9, 0.2),
        NOISE**2 * np.eye(2),
    )
    np.testing.assert_allclose(states.modes, [(0.6, 0.4)], atol=1e-6)
    states.means[0, STANDING, :2] = 0.3, -0.1
    modes, x, P = states.modes[0].copy(), states.means[0].copy(), states.covariances[0].copy()

    kept = np.exp(-dt / 10)
    moved = (kept * np.eye(2) + (1 - kept) * np.array([0.6, 0.4])) * modes[:, None]  # from, to
    G = np.vstack([dt**2 / 2 * np.eye(2), dt * np.eye(2)])
    motions = (np.eye(4) + dt * np.eye(4, k=2), ACCELERATION**2 * G @ G.T), (H.T @ H, 0)
    weights, means = [], []
    for into, (F, Q) in zip(moved.T, motions, strict=True):
        mean = into @ x / into.sum()
        mixed = sum(
            w * (C + np.outer(m - mean, m - mean)) for w, m, C in zip(into, x, P, strict=True)
        )
        mean, doubt = F @ mean, F @ mixed @ F.T / into.sum() + Q
        spread = H @ doubt @ H.T + R
        weights.append(into.sum() * multivariate_normal(H @ mean, spread).pdf(z))
        means.append(mean + doubt @ H.T @ np.linalg.solve(spread, z - H @ mean))

    space.predict(states, CAR, dt)
    likelihoods = own.update(states, Scan("a", [z]))
    np.testing.assert_allclose(likelihoods, sum(weights), rtol=1e-6)
    np.testing.assert_allclose(states.modes[0], weights / sum(weights), atol=1e-6)
    np.testing.assert_allclose(states.means[0], means, atol=1e-6)
