"""The normalised estimation error squared (NEES) of tracks, on scenes drawn from known models."""

import numpy as np
import pytest
from scipy.stats import chi2

from ntype_phd_ros import Config, Scan, Tracker
from support.models import Models

COUNT, STEPS, DT = 150, 60, 0.1
NOISE, ACCELERATION, SPEED = 0.2, 1.5, 3.0
CONFIG = Config(
    types=["car"],
    all_types={"process_noise": ACCELERATION, "birth_velocity_std": SPEED},
    all_detectors={"measurement_noise": NOISE},
)


def errors(config, still_share, ahead=0):
    """Return the errors [rows, 4] and the covariances of tracks, carried `ahead` so many steps."""
    random, tracker = np.random.default_rng(0), Tracker(config)
    moves = (np.arange(COUNT) >= still_share * COUNT)[:, None]
    x = np.c_[
        200.0 * np.arange(COUNT), np.zeros(COUNT), SPEED * random.normal(size=(COUNT, 2)) * moves
    ]
    truth, found = [], []
    for step in range(STEPS):
        push = ACCELERATION * random.normal(size=(COUNT, 2)) * moves
        if config.type["car"].motion == "drives":  # along its own axis
            axes = x[:, 2:] / (np.hypot(*x[:, 2:].T)[:, None] + 1e-12)
            push = push[:, :1] * axes
        x = x + np.c_[x[:, 2:] * DT + push * DT**2 / 2, push * DT]
        seen = random.random(COUNT) < 0.9
        yaws = np.arctan2(x[:, 3], x[:, 2]) + 0.05 * random.normal(size=COUNT)
        points = x[:, :2] + NOISE * random.normal(size=(COUNT, 2))
        tracker.update(step * DT, [Scan("car", points[seen], yaws=yaws[seen])])
        truth.append(x)
        found.append(tracker.predict((step + ahead) * DT))
    rows = [
        (
            np.c_[t.positions[:, :2], t.velocities]
            - x[np.rint(t.positions[:, 0] / 200).astype(int)],
            t.covariances,
        )
        for t, x in zip(found[10:], truth[10 + ahead :], strict=False)
    ]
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
