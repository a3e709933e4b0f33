"""The z, size and yaw that the PHD filters' tracks carry."""

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan, Tracker


def follow(count, config=None, z=None, **fields):
    """Track one standing object, and return its z, sizes and yaw from the third scan on."""
    tracker, rows = Tracker(config or Config(types=["car"])), []
    for k in range(count):
        position = [10, 5, np.nan if z is None else z[k]]
        scan = Scan("car", [position], **{name: [values[k]] for name, values in fields.items()})
        tracks = tracker.update(k / 10, [scan])
        if k >= 2:
            assert tracks.ids.tolist() == [1]
            rows.append([tracks.positions[0, 2], *tracks.sizes[0], tracks.yaws[0]])
    rows = np.array(rows)
    return rows[:, 0], rows[:, 1:4], rows[:, 4]


def turned(angles):
    return np.abs(np.angle(np.exp(1j * angles)))


def test_points_give_zeros():
    assert not any(values.any() for values in follow(5))


def test_z_size_and_yaw_are_smoothed():
    rng = np.random.default_rng(0)
    z, sizes, yaws = follow(
        200,
        z=rng.normal(1, 0.1, 200),
        sizes=rng.normal([4, 2, 1.5], 0.1, (200, 3)),
        yaws=rng.normal(-2, 0.1, 200),
    )
    for values, true, limit in ((z, 1, 0.07), (sizes, [4, 2, 1.5], 0.03), (yaws, -2, 0.07)):
        assert np.sqrt(np.mean((values - true) ** 2)) < limit


def test_unknown_values_leave_the_known_ones_alone():
    z, sizes, yaws = follow(
        8,
        z=[1, 1, 1, np.nan] * 2,
        sizes=[[4, 2, np.nan]] * 3 + [[0, 0, 0]] * 5,
        yaws=[1, 1, 1, np.nan] * 2,
    )
    np.testing.assert_allclose(np.column_stack([z, sizes, yaws]), [[1, 4, 2, 0, 1]] * 6)


@pytest.mark.parametrize("heading", [0.3, 3.1])
def test_flips_are_undone(heading):
    rng = np.random.default_rng(0)
    for flips in (np.arange(300) % 2, rng.integers(0, 2, 300)):
        *_, yaws = follow(300, yaws=rng.normal(heading, 0.05, 300) + np.pi * flips)
        assert turned(yaws - yaws[0]).max() < 0.2
        assert turned(2 * (yaws - heading)).max() < 0.3


def test_a_heading_that_began_backwards_turns_round_once():
    *_, yaws = follow(60, yaws=[0.5 + np.pi] * 3 + [0.5] * 57)
    assert (turned(np.diff(yaws)) > 1).sum() == 1
    assert yaws[-1] == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_yaw_does_not_spin_the_heading(seed):
    *_, yaws = follow(200, yaws=np.random.default_rng(seed).uniform(-np.pi, np.pi, 200))
    assert turned(np.diff(yaws)).mean() < np.radians(2)
    assert turned(np.diff(yaws)).max() < np.radians(15)


def test_the_heading_follows_a_sharp_turn_through_pi():
    truth = 0.1 * np.arange(100)  # 1 rad/s
    *_, yaws = follow(100, yaws=truth + np.pi * (np.arange(100) % 5 == 4))
    assert turned(yaws - truth[2:]).max() < 0.15


def test_an_image_box_keeps_up_as_it_grows():
    config = Config(types=["car"], all_detectors={"message": "Detection2DArray"})
    widths = 50 + 5.0 * np.arange(30)
    _, sizes, _ = follow(30, config, sizes=[[w, 2 * w, np.nan] for w in widths])
    np.testing.assert_allclose(sizes, np.outer(widths[2:], [1, 2, 0]), rtol=0.03)


def test_each_track_takes_its_own_box_even_when_misses_outweigh_hits():
    tracker = Tracker(Config(types=["car"], all_detectors={"detection_probability": 0.3}))
    scan = Scan("car", [[30, 0, 3], [10, 0, 1], [20, 0, 2]], sizes=[[3] * 3, [1] * 3, [2] * 3])
    for k in range(10):
        tracks = tracker.update(k / 10, [scan])
    np.testing.assert_allclose(tracks.positions[:, 2], tracks.positions[:, 0] / 10)
    np.testing.assert_allclose(tracks.sizes, np.tile(tracks.positions[:, 2:], 3))
    assert len(tracks) == 3
