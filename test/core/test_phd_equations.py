"""The fast filter against the paper's equations in plain loops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.core import pairs
from ntype_phd_ros.core.assignment import assign
from ntype_phd_ros.core.phd.mixture import Mixture, merge
from ntype_phd_ros.simulation.scenario import Scenario
from support import phd_reference

seeds = st.integers(0, 2**32 - 1)


def components(mixture, kind=0):
    return [
        (weight, moments[16:], moments[:16].reshape(4, 4))
        for weight, own, moments in zip(*mixture[:2], mixture.moments.T, strict=True)
        if own == kind
    ]


def assert_same_components(found, expected):
    assert len(found) == len(expected)
    if not found:
        return
    keys = [[[np.log(w), *m] for w, m, _ in side] for side in (found, expected)]
    for row, column in zip(*linear_sum_assignment(cdist(*keys)), strict=True):
        (w, m, p), (true_w, true_m, true_p) = found[row], expected[column]
        assert abs(w - true_w) <= 1e-9 * true_w
        assert np.abs(m - true_m).max() <= 1e-9 * max(1.0, np.abs(true_m).max())
        assert np.abs(p - true_p).max() <= 1e-9 * np.abs(true_p).max()


def assert_follows_reference(config, steps):
    tracker, expected, before = Tracker(config), {}, None
    for time, scans in steps:
        tracks = tracker.update(time, scans)
        dt, before = time - (before or time), time
        expected = phd_reference.step(expected, dt, scans, config)
        for index, kind in enumerate(config.types):
            assert_same_components(components(tracker._filter.mixture, index), expected[kind])
        if dt == 0:  # what an earlier update saw at this instant is still published
            continue
        heavy = [m for kind in config.types for w, m, _ in expected[kind] if w > 0.5]
        states = np.hstack([tracks.positions[:, :2], tracks.velocities])
        np.testing.assert_allclose(
            np.sort(states, axis=0), np.sort(np.reshape(heavy, (-1, 4)), axis=0), atol=1e-7
        )
    assert heavy


@pytest.fixture(params=["dense", "strips"])
def search(request, monkeypatch):
    """Takes small scenes through the search that large ones use, too."""
    if request.param == "strips":
        monkeypatch.setattr(pairs, "_DENSE_LIMIT", 0)


@pytest.mark.parametrize("name", ["phd", "independent"])
def test_the_papers_scene_follows_the_equations(name, search):
    frames = Scenario(clutter=3, duration=6).frames()
    config = Config.load("paper").replace(filter=name)
    assert_follows_reference(config, [(f.time_ns / 1e9, f.scans) for f in frames])


def random_covariances(rng, count, size):
    factors = rng.normal(size=(count, size, size))
    return factors @ factors.transpose(0, 2, 1) + 0.05 * np.eye(size)


@pytest.mark.parametrize("seed", range(6))
def test_unequal_parameters_uneven_steps_and_own_covariances_follow_the_equations(seed, search):
    rng = np.random.default_rng(seed)
    names = ["a", "b", "c"][: 1 + seed % 3]
    values = {"types": names, "coast_time": 0, "max_components": [20000, 6][seed % 2]}
    for name in names:
        values[f"type.{name}"] = {
            "process_noise": rng.uniform(0.5, 3),
            "survival": rng.uniform(0.8, 1),
            "birth_weight": rng.uniform(1e-3, 1e-2),
            "birth_position_std": rng.uniform(0.5, 2),
            "birth_velocity_std": rng.uniform(1, 5),
        }
        values[f"detector.{name}"] = {
            "detection_probability": {
                k: rng.uniform(0.7, 1) if k == name else rng.uniform(0, 0.5) for k in names
            },
            "measurement_noise": {kind: rng.uniform(0.2, 1) for kind in names},
            "clutter_density": rng.uniform(1e-5, 1e-3),
            "use_covariance": name != "b",
        }
    starts, velocities = rng.uniform(-10, 10, (4, 2)), rng.normal(0, 2, (4, 2))
    steps = []
    for time in 1 + np.cumsum([0.1, 0.3, 0.0, 1.0, 0.02, 0.5, 0.1]):
        scans = []
        for name in names:
            hits = rng.normal(starts + time * velocities, 0.4)[rng.random(4) < 0.8]
            points = np.vstack([hits, rng.uniform(-20, 20, (2, 2))])
            covariances = 0.3 * random_covariances(rng, len(points), 2)
            covariances[0] = 0  # not valid, so the configured noise applies
            scans.append(Scan(name, points, covariances=covariances))
        steps.append((time, scans))
    assert_follows_reference(Config(values), steps)


def random_mixture(rng, count):
    weights = np.sort(rng.lognormal(-3, 3, count))[::-1]
    covariances = random_covariances(rng, count, 4).reshape(count, 16)
    moments = np.hstack([covariances, rng.normal(0, 2, (count, 4))]).T.copy()
    return Mixture(weights, rng.integers(0, 2, count), moments, np.arange(count))


@given(seeds, st.integers(1, 60), st.sampled_from([0.0, 4.0, 1000.0]))
def test_merging_keeps_each_types_weight_mean_and_spread(seed, count, threshold):
    before = random_mixture(np.random.default_rng(seed), count)
    after, _ = merge(before, before.types, threshold)
    for kind in (0, 1):
        for moment in (lambda m, p: 1, lambda m, p: m, lambda m, p: p + np.outer(m, m)):
            old, new = (
                sum(w * moment(m, p) for w, m, p in components(side, kind))
                for side in (before, after)
            )
            np.testing.assert_allclose(new, old, rtol=1e-9, atol=1e-12 * before.weights[0])


@pytest.mark.parametrize("limit", [10**6, 2000, 1])
def test_merging_a_crowd_in_passes_is_still_the_greedy_rule(limit, monkeypatch):
    monkeypatch.setattr(pairs, "_DENSE_LIMIT", 0)
    monkeypatch.setattr(pairs, "_CANDIDATE_LIMIT", limit)
    before = random_mixture(np.random.default_rng(0), 300)
    after, _ = merge(before, before.types, 4.0)
    assert len(after.weights) < 200
    for kind in (0, 1):
        expected = phd_reference.merge(components(before, kind), 4.0)
        assert_same_components(components(after, kind), expected)


@given(seeds, st.integers(0, 400), st.integers(0, 400), st.floats(0.5, 8))
def test_assignment_by_clusters_is_as_good_as_one_large_hungarian(seed, n, m, gate):
    rng = np.random.default_rng(seed)
    distances = cdist(rng.uniform(0, 100, (n, 2)), rng.uniform(0, 100, (m, 2)))
    allowed = distances < gate
    rows, columns = assign(*allowed.nonzero(), distances[allowed], (n, m))
    costs = np.where(allowed, distances, 1e6)
    best = costs[linear_sum_assignment(costs)]
    assert len(set(rows)) == len(set(columns)) == len(rows) == (best < gate).sum()
    assert costs[rows, columns].sum() == pytest.approx(best[best < gate].sum())
