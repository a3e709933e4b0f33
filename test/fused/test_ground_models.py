"""The ground space and its sensor models, each against a computation with plain matrices."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from ntype_phd_ros import Config, Scan
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.sensors.ground_box import GroundBoxSensor
from ntype_phd_ros.core.spaces.ground import GroundSpace

NOISE, SPEED, ACCELERATION = 0.5, 2.0, 1.5
CONFIG = Config(
    filter="fused",
    types=["car"],
    detectors=["a", "b"],
    heavy_tails=0,
    all_types={"birth_velocity_std": SPEED, "process_noise": ACCELERATION},
    all_detectors={"type": "car", "measurement_noise": NOISE},
)
CAR, FIRST, UNSURE = np.ones((1, 1)), np.array([0]), np.zeros(1, bool)
H = np.eye(2, 4)


def models(config=CONFIG):
    space = GroundSpace()
    sensor = GroundBoxSensor(space)
    space.configure(config)
    sensor.configure(config)
    return space, lambda *scans: sensor.read(Batch(scans, config.detectors))


def test_points_of_two_detectors_are_two_kalman_updates():
    space, read = models()
    states = read(Scan("a", [(3, 4)])).start(FIRST, CAR)
    space.predict(states, CAR, 1.0)
    F, G = np.eye(4) + np.eye(4, k=2), np.vstack([np.eye(2) / 2, np.eye(2)])
    x, R = np.array([3.0, 4, 0, 0]), NOISE**2 * np.eye(2)
    P = F @ np.diag([NOISE, NOISE, SPEED, SPEED]) ** 2 @ F.T + ACCELERATION**2 * G @ G.T

    points = (4, 5), (4.5, 4.8)
    candidates = read(Scan("a", points[:1]), Scan("b", points[1:])).gate(states, CAR, UNSURE)
    expected = multivariate_normal(H @ x, H @ P @ H.T + R).pdf(points)
    np.testing.assert_allclose(candidates.densities, expected)
    candidates.correct(np.arange(2))
    for z in points:
        K = P @ H.T @ np.linalg.inv(H @ P @ H.T + R)
        x, P = x + K @ (z - H @ x), P - K @ H @ P
    shapes = space.shapes(states, FIRST)
    np.testing.assert_allclose(np.hstack([shapes.positions[0, :2], shapes.velocities[0]]), x)
    np.testing.assert_allclose(shapes.covariances, [P], atol=1e-9)


def test_z_yaw_and_size_are_weighted_means():
    noises = {"z_noise": 0.2, "yaw_noise": 0.2, "size_noise": 0.2}
    halved = {name: noise / 2 for name, noise in noises.items()}
    space, read = models(CONFIG.replace(detector={"a": noises, "b": halved}))
    states = read(Scan("a", [(0, 0, 1.0)], sizes=[(4, 2, 1.5)], yaws=[0.1])).start(FIRST, CAR)
    second = Scan("b", [(0, 0, 1.5)], sizes=[(4.4, 1.8, 1.5)], yaws=[0.2 + np.pi])
    read(second).gate(states, CAR, UNSURE).correct(FIRST)
    shapes = space.shapes(states, FIRST)
    assert (shapes.positions[0, 2], shapes.yaws[0]) == pytest.approx((1.4, 0.18))
    np.testing.assert_allclose(
        shapes.sizes, [np.power((4, 2, 1.5), 0.2) * np.power((4.4, 1.8, 1.5), 0.8)]
    )
