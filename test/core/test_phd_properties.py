"""What holds for every config that passes validation, and for every scan."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.core.settings.resolve import known_keys

TYPES, DETECTORS = ("a", "b", "c"), ("a", "b", "second_a")
# Every number that can be set, so that a new parameter is tried at its limits too.
LIMITS = {
    key: [declared.low, declared.high]
    for key, declared in known_keys(TYPES, DETECTORS).items()
    if np.isfinite([declared.low, declared.high]).all()
}


def extreme_config(rng, name):
    share = rng.choice([0.0, 0.1, 0.5])
    values = {
        key: limits[rng.integers(2)] for key, limits in LIMITS.items() if rng.random() < share
    }
    values = {"confusion": 0.3, "all_detectors.use_covariance": True, **values}
    return Config(
        values, filter=name, types=TYPES, detectors=DETECTORS, detector={"second_a": {"type": "a"}}
    )


def wild_scan(rng, detector, spots):
    count = rng.integers(0, 6)
    positions = spots[rng.integers(len(spots), size=count)]
    positions = positions + rng.normal(0, rng.choice([0, 0.3, 30]), (count, 3))
    stretch = 10.0 ** rng.integers(-5, 5, (count, 2))
    covariances = stretch[:, None] * stretch[:, :, None]
    covariances[:, [0, 1], [1, 0]] *= rng.choice([0, 0.5, -0.99999999], (count, 1))
    extras = {
        "sizes": rng.choice([np.nan, 0, 1e-9, 2, 1e9], (count, 3)),
        "yaws": rng.choice([np.nan, 0, 3, -1e9], count),
        "covariances": covariances,
    }
    return Scan(detector, positions, **{k: v for k, v in extras.items() if rng.random() < 0.5})


def assert_positive_definite(covariances):
    np.testing.assert_array_equal(covariances, covariances.transpose(0, 2, 1))
    np.linalg.cholesky(covariances)


@pytest.mark.parametrize("name", ["phd", "independent"])
@given(st.integers(0, 2**32 - 1))
def test_weights_stay_finite_and_covariances_positive_definite(name, seed):
    rng = np.random.default_rng(seed)
    config = extreme_config(rng, name)
    tracker, time = Tracker(config), 0.0
    spots = rng.normal(rng.choice([0, 9e8]), 3, (3, 3))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for _ in range(15):
            time += rng.choice([0, 1e-9, 0.1, 0.1, 0.1, 1, 500, 8e4])
            scans = [wild_scan(rng, d, spots) for d in DETECTORS if rng.random() < 0.8]
            tracks = tracker.update(time, scans)
            weights, types, moments, _ = tracker._filter.mixture
            assert np.isfinite(weights).all() and np.isfinite(moments).all()
            assert (weights > 0).all()
            assert np.bincount(types).max(initial=0) <= config.max_components
            assert_positive_definite(moments[:16].T.reshape(-1, 4, 4))
            assert_positive_definite(tracks.covariances)
            for values in vars(tracks).values():
                assert not isinstance(values, np.ndarray) or np.isfinite(values).all()
            assert ((tracks.existence >= 0) & (tracks.existence <= 1)).all()
            assert (np.abs(tracks.yaws) <= np.pi).all() and (tracks.sizes >= 0).all()
            assert (np.diff(tracks.ids) > 0).all()
            np.testing.assert_allclose(tracks.type_probabilities.sum(axis=1), 1)
