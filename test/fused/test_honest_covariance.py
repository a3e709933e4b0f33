"""The normalised estimation error squared (NEES) of tracks, on scenes drawn from known models."""

import numpy as np
import pytest
from scipy.stats import chi2

from ntype_phd_ros import Config, Scan, Tracker
from support.models import Models

COUNT, STEPS, DT = 150, 60, 0.1
NOISE, ACCELERATION, SPEED = 0.2, 1.5, 3.0
TURN_RATE, SLIP, YAW_NOISE = 0.2, 0.3, 0.05
CONFIG = Config(
    types=["car"],
    all_types={"process_noise": ACCELERATION, "birth_velocity_std": SPEED, "turn_noise": 0.01},
    all_detectors={"measurement_noise": NOISE, "yaw_noise": YAW_NOISE},
)


def errors(config, still_share, ahead=0):
    """Return the errors [rows, 4] and the covariances of tracks, carried `ahead` so many steps."""
    random, tracker = np.random.default_rng(0), Tracker(config)
    moves = (np.arange(COUNT) >= still_share * COUNT)[:, None]
    x = np.c_[
        200.0 * np.arange(COUNT), np.zeros(COUNT), SPEED * random.normal(size=(COUNT, 2)) * moves
    ]
    truth, found, drives = [], [], config.type["car"].motion == "drives"
    yaws, speeds, turning = np.arctan2(x[:, 3], x[:, 2]), np.hypot(*x[:, 2:].T), np.zeros(COUNT)
    for step in range(STEPS):
        push = ACCELERATION * random.normal(size=(COUNT, 2)) * moves
        x = x + np.c_[x[:, 2:] * DT + push * DT**2 / 2, push * DT] * (not drives)
        if drives:  # It steers, speeds up along its axis, and slips sideways.
            turning += TURN_RATE * DT**0.5 * random.normal(size=COUNT) * moves[:, 0]
            yaws, speeds = yaws + turning * DT, speeds + push[:, 0] * DT
            slips = SLIP * random.normal(size=COUNT) * moves[:, 0]
            x[:, 2:] = ((speeds + 1j * slips) * np.exp(1j * yaws))[:, None].view(float)
            x[:, :2] += x[:, 2:] * DT
        seen = random.random(COUNT) < 0.9
        boxes = yaws + YAW_NOISE * random.normal(size=COUNT)
        points = x[:, :2] + NOISE * random.normal(size=(COUNT, 2))
        tracker.update(step * DT, [Scan("car", points[seen], yaws=boxes[seen])])
        truth.append(x)
        found.append(tracker.predict((step + ahead) * DT))
    rows = []
    for tracks, x in zip(found[10:], truth[10 + ahead :], strict=False):
        states = np.c_[tracks.positions[:, :2], tracks.velocities]
        rows.append((states - x[np.rint(states[:, 0] / 200).astype(int)], tracks.covariances))
    return tuple(np.concatenate(column) for column in zip(*rows, strict=True))


def nees(errors, covariances, part):
    errors, covariances = errors[:, part], covariances[:, part, part]
    return (errors * np.linalg.solve(covariances, errors[..., None])[..., 0]).sum(axis=1)


def inside(*found):
    return np.mean(nees(*found) < chi2.ppf(0.95, 2))


@pytest.mark.parametrize("ahead", [0, 1])
@pytest.mark.parametrize(
    ("name", "motion", "still_share"),
    [("phd", "free", 0), ("fused", "free", 0), ("fused", "walks", 0.3), ("fused", "drives", 0.3)],
)
def test_the_95_per_cent_ellipse_holds_the_truth_that_often(name, motion, still_share, ahead):
    found = errors(CONFIG.replace(filter=name, all_types={"motion": motion}), still_share, ahead)
    print(f"position {inside(*found, slice(0, 2)):.1%}, velocity {inside(*found, slice(2, 4)):.1%}")
    assert 0.92 <= inside(*found, slice(0, 2)) <= 0.98
    assert inside(*found, slice(2, 4)) >= 0.92


def test_the_whole_state_has_the_nees_of_its_four_dimensions():
    assert nees(*errors(CONFIG.replace(filter="fused"), 0), slice(0, 4)).mean() == pytest.approx(
        4, abs=0.3
    )


def test_a_config_with_too_little_noise_fails_this_test():
    config = CONFIG.replace(filter="fused", all_detectors={"measurement_noise": 0.7 * NOISE})
    assert inside(*errors(config, 0), slice(0, 2)) < 0.9


def test_a_velocity_that_is_published_as_zero_has_the_covariance_for_that():
    config = CONFIG.replace(filter="fused", all_types={"motion": "walks"})
    own = Models(config, np.ones((1, 1)))
    states = own.start(Scan("car", [(0, 0)]))
    states.modes[:], states.means[0, 0, 2] = 0.5, 2.0
    shapes = own.space.shapes(states, np.array([0]))
    # Half of it moves, with a mean of 2 and the variance of a newborn.
    assert shapes.velocities.tolist() == [[0, 0]]
    assert shapes.covariances[0, 2, 2] == pytest.approx((2**2 + SPEED**2) / 2)
