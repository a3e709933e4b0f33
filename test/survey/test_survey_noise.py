"""`init` finds how large a detector's errors on the ground are, and of which kind."""

import numpy as np
import pytest

from support.scenes import CARS, init, on_the_ground, tracked

FLEET = [CARS._replace(count=8)]


def by_ray(along, across):
    """Return a noise whose deviations along and across the ray are functions of the range."""

    def noise(random, places):
        rays = places @ [1, 1j]
        ranges, (x, y) = np.abs(rays), random.normal(size=(2, len(rays)))
        errors = (x * along(ranges) + 1j * y * across(ranges)) * rays / ranges
        return np.column_stack([errors.real, errors.imag])

    return noise


@pytest.mark.parametrize("deviation", [0.15, 0.5])
def test_round_noise_is_measured_with_a_margin(deviation):
    noise = by_ray(lambda _: deviation, lambda _: deviation)
    detector = init(on_the_ground(FLEET, noise)).detector["car"]
    assert deviation < detector.measurement_noise["car"] < 2 * deviation
    assert detector.depth_noise == detector.bearing_noise == 0


def test_a_stereo_camera_errs_along_the_ray():
    noise = by_ray(lambda ranges: 2e-4 * ranges**2, lambda _: 0.05)
    config, score = tracked(on_the_ground(FLEET, noise), gate=2)
    detector = config.detector["car"]
    assert 2e-4 < detector.depth_noise < 4e-4 and detector.bearing_noise == 0
    assert score.mota > 0.95


def test_a_radar_errs_across_the_ray():
    noise = by_ray(lambda _: 0.05, lambda ranges: 0.01 * ranges)
    config, score = tracked(on_the_ground(FLEET, noise), gate=2)
    detector = config.detector["car"]
    assert 0.01 < detector.bearing_noise < 0.02 and detector.depth_noise == 0
    assert score.mota > 0.95


def test_a_class_with_only_clutter_borrows_the_noise_of_another():
    config = init(on_the_ground([*FLEET, CARS._replace(name="van", count=0)]))
    car, van = config.detector["car"], config.detector["van"]
    assert van.measurement_noise["van"] == pytest.approx(car.measurement_noise["car"], rel=0.1)


def test_the_clutter_density_follows_the_false_boxes():
    few, many = (init(on_the_ground(FLEET, clutter=count)).detector["car"] for count in (2, 10))
    assert few.clutter_density == pytest.approx(2 / 160**2, rel=0.5)
    assert many.clutter_density == pytest.approx(10 / 160**2, rel=0.5)
