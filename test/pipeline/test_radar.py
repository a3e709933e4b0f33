"""A simulated radar on a vehicle that drives round a bend, with the config of the docs.

Places and velocities on the ground are complex numbers.
"""

import cmath
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import yaml
from radar_msgs.msg import RadarTracks
from rclpy.serialization import serialize_message

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.formats.messages.decode import decode_detections
from support.detectors import radar_track, stamped
from support.rig import Rig, ticks, turn

PAGE = (Path(__file__).parents[2] / "docs" / "vehicle.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"\n## A radar\n.*?```yaml\n(.*?)```", PAGE, re.DOTALL)[1]
CONFIG = Config(yaml.safe_load(EXAMPLE)["/**"]["ros__parameters"])
TOPIC = CONFIG.detector["radar"].topic

SPEED, TURN_RATE = 15.0, 0.1
MOUNT, MOUNT_YAW = 3.5 + 0.5j, 0.2
# Each one's first place and its velocity: parked, ahead, oncoming and crossing.
CARS = [(75 + 8j, 0j), (40 + 3j, 14 + 4j), (130 + 30j, -12 - 2j), (85 + 45j, -6j)]
RANGE_NOISE, BEARING_NOISE, RADIAL_NOISE, LATERAL_NOISE = 0.15, 0.015, 0.1, 0.7


def vehicle(time):
    return SPEED / TURN_RATE * 1j * (1 - cmath.exp(1j * TURN_RATE * time)), TURN_RATE * time


def seen(place, time):
    origin, yaw = vehicle(time)
    return ((place - origin) * cmath.exp(-1j * yaw) - MOUNT) * cmath.exp(-1j * MOUNT_YAW)


def echoes(time, random):
    """Yield each place and velocity as the radar sees them, with misses and false ones."""
    for start, velocity in CARS:
        before, place, after = (seen(start + velocity * t, t) for t in time + np.r_[-1e-4, 0, 1e-4])
        rate, ray = (after - before) / 2e-4, place / abs(place)
        if random is None:
            yield place, rate
        elif random.random() < 0.9:
            yield (
                place + ray * complex(*random.normal(0, (RANGE_NOISE, BEARING_NOISE * abs(place)))),
                rate + ray * complex(*random.normal(0, (RADIAL_NOISE, LATERAL_NOISE))),
            )
    for _ in range(0 if random is None else random.poisson(1.0)):
        place = cmath.rect(random.uniform(5, 140), random.uniform(-0.7, 0.7))
        yield place, complex(*random.normal(0, 10, 2))


def doppler_echoes(time, random):
    """As from a radar that sends only the part of each velocity that lies along the ray."""
    for place, rate in echoes(time, random):
        yield place, place * (rate / place).real


def drive(changes=None, seed=None, seconds=3, radar=echoes):
    rig, random = (
        Rig(CONFIG.replace(changes)),
        None if seed is None else np.random.default_rng(seed),
    )
    rig.transform(None, "base_link", "radar", (MOUNT.real, MOUNT.imag, 0.5), turn(MOUNT_YAW))
    for time in ticks(round(seconds * 20), 0.05):
        origin, yaw = vehicle(time)
        rig.transform(time, "odom", "base_link", (origin.real, origin.imag, 0), turn(yaw))
        tracks = [
            radar_track((place.real, place.imag), (rate.real, rate.imag), 0)
            for place, rate in radar(time, random)
        ]
        wire = serialize_message(stamped(RadarTracks(tracks=tracks), rig.ns(time), "radar"))
        rig.pipeline.add_detections(TOPIC, decode_detections("RadarTracks", wire), rig.now)
        rig.advance()
    rig.finish()
    return rig


class Errors(NamedTuple):
    """Root mean squares, after the first half second."""

    along: float
    across: float
    velocity: float
    tracks: list[int]  # in each run


@cache
def errors(radar=echoes, **changes):
    misses, counts = [], []
    for seed in range(3):
        values = {f"detector.radar.{key}": value for key, value in changes.items()}
        rig = drive(values, seed, radar=radar)
        counts.append(len(rig.ids))
        for time, step in list(zip(rig.stamps, rig.steps, strict=True))[10:]:
            places = step.tracks.positions @ (1, 1j, 0)
            for start, velocity in CARS:
                true = start + velocity * time
                nearest, ray = np.abs(places - true).argmin(), true - vehicle(time)[0]
                miss = (places[nearest] - true) * abs(ray) / ray
                slip = abs(complex(*step.tracks.velocities[nearest]) - velocity)
                misses.append((miss.real, miss.imag, slip))
    found = Errors(*np.sqrt(np.mean(np.square(misses), axis=0)).tolist(), counts)
    print(radar.__name__, changes, *(f"{error:.2f}" for error in found[:3]), counts)
    return found


def test_the_radars_own_speed_and_turning_are_added():
    scans = list(drive(seconds=1).scans_of("radar").values())
    assert [scan.velocities for scan in scans[:2]] == [None, None]  # its motion is not yet known
    for scan in scans[2:]:
        np.testing.assert_allclose(scan.velocities @ (1, 1j), [v for _, v in CARS], atol=0.005)


@pytest.mark.parametrize(
    "changes", [{"detector.radar.velocity_reference": "ground"}, {"frame": "radar"}]
)
def test_nothing_is_added_to_velocities_over_the_ground_or_in_the_tracking_frame(changes):
    first, *_, last = drive(changes, seconds=0.5).scans_of("radar").values()
    for time, scan in ((0.0, first), (0.45, last)):
        speeds = [abs(rate) for _, rate in echoes(time, None)]
        np.testing.assert_allclose(np.hypot(*scan.velocities.T), speeds, atol=1e-6)


def test_each_car_has_one_track_with_its_velocity_over_the_ground():
    found = errors()
    assert found.tracks == [len(CARS)] * 3
    assert found.along < 0.1 and found.across < 0.4 and found.velocity < 0.4


def test_the_measured_velocity_halves_the_error_of_the_tracks():
    assert errors(velocity_noise=1000.0).velocity > 2 * errors().velocity


def test_the_noise_in_range_alone_splits_tracks_and_either_wider_noise_does_not():
    assert min(errors(bearing_noise=0.0).tracks) > len(CARS)
    assert errors(bearing_noise=0.0, measurement_noise=0.9).tracks == errors().tracks


def test_a_velocity_noise_that_follows_the_ray_beats_a_round_one():
    assert errors().velocity < 0.9 * errors(velocity_noise=0.6, cross_velocity_noise=0.0).velocity


@pytest.mark.thorough
def test_a_radar_that_measures_only_along_the_ray_needs_the_noise_across_it():
    told = errors(doppler_echoes, cross_velocity_noise=10.0)
    assert told.tracks == [len(CARS)] * 3 and told.across < 0.5 and told.velocity < 1.0
    untold = errors(doppler_echoes, velocity_noise=0.6, cross_velocity_noise=0.0)
    assert min(untold.tracks) > len(CARS) and untold.velocity > 5 * told.velocity


@pytest.mark.parametrize("noise", [0.2, 1e-6])
def test_the_ray_starts_at_the_sensor(noise):
    changes = {"velocity_noise": noise, "cross_velocity_noise": 1000.0, "clutter_density": 0.0}
    config = CONFIG.replace({"detector": {"radar": changes}, "extraction_threshold": 1e-6})
    scan = Scan("radar", [(30, 0)], velocities=[(0.01, 0)], sensor_pose=(20, -10, 0.8))
    (covariance,) = Tracker(config).update(0.0, [scan]).covariances[:, 2:, 2:]
    variances, axes = np.linalg.eigh(covariance)
    assert 0 < variances[0] <= noise**2 * 1.01 and variances[1] > 1000 * variances[0]
    assert axes[0, 0] == pytest.approx(axes[1, 0])
