import numpy as np
import pytest

from ntype_phd_ros.core.pairs import all_near_pairs, near_pairs, overlapping_pairs


def every_pair(centres, radii, points):
    return np.nonzero(((centres[:, None] - points) ** 2).sum(axis=2) <= radii[:, None] ** 2)


@pytest.mark.parametrize("shape", [(0, 0), (0, 5), (5, 0), (30, 20), (700, 900), (1, 50_000)])
@pytest.mark.parametrize("offset", [0.0, 5e6])
def test_pairs_are_exact_and_sorted(shape, offset):
    rng = np.random.default_rng(0)
    centres = rng.uniform(-120, 120, (shape[0], 2)) + offset
    points = rng.uniform(-100, 100, (shape[1], 2)) + offset
    radii = rng.lognormal(1.5, 1.5, shape[0])
    np.testing.assert_array_equal(
        near_pairs(centres, radii, points), every_pair(centres, radii, points)
    )


@pytest.mark.parametrize("radius", [0.0, 1.0, 5.0])
def test_points_on_the_rim_count_and_odd_radii_and_outliers_do_no_harm(radius):
    grid = np.mgrid[:25, :25].reshape(2, -1).T.astype(float)
    for points in (grid, grid * [1, 0], grid * [0, 1], np.vstack([grid, [[1e9, -1e9]]])):
        radii = np.full(len(points), radius)
        radii[3] = np.inf
        np.testing.assert_array_equal(
            near_pairs(points, radii, points), every_pair(points, radii, points)
        )


@pytest.mark.parametrize("spread", [0.0, 0.01])
def test_a_crowd_keeps_its_nearest_points_and_leaves_the_rest_of_the_scene_exact(spread):
    rng = np.random.default_rng(1)
    others = rng.uniform(50, 100, (200, 2))
    points = np.vstack([others, rng.normal(0, spread, (5000, 2))])
    radii = np.full(len(points), 3.0)
    assert all_near_pairs(points, radii, points) is None
    rows, columns = near_pairs(points, radii, points)
    counts = np.bincount(rows, minlength=len(points))
    assert 1 <= counts.min() <= counts.max() <= 32
    outside = rows < len(others)
    np.testing.assert_array_equal(
        (rows[outside], columns[outside]), every_pair(others, radii[:200], others)
    )
    last = np.hypot(*(points - points[-1]).T)
    assert last[columns[rows == len(points) - 1]].max() <= np.sort(last)[31]


@pytest.mark.parametrize("count", [0, 30, 700])
def test_overlapping_boxes_are_those_that_a_full_comparison_finds(count):
    random = np.random.default_rng(count)
    centres, others = random.uniform(0, (4000, 1), (2, count, 2))
    halves, other_halves = random.uniform(0, (60, 0.04), (2, count, 2))
    meet = (np.abs(centres[:, None] - others) < halves[:, None] + other_halves).all(axis=2)
    found = overlapping_pairs(centres, halves, others, other_halves)
    np.testing.assert_array_equal(found, np.nonzero(meet))
