"""Recordings as strangers make them. Each starts with `init`."""

from pathlib import Path

import numpy as np
import pytest
from rclpy.serialization import serialize_message

from ntype_phd_ros import Config, Scan
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES, TF_TYPE
from support import bag_formats, detectors, two_sensors
from support.live import PERIOD, START, scan, transform
from support.rig import turn
from support.sketches import track

PARKED = np.array([(30, 5, 0.75), (38, -5, 0.75), (47, 6, 0.75)])
SPEED, STEPS = 5.0, 40
pytestmark = pytest.mark.usefixtures("in_tmp_path")


def entry(topic, message, now):
    return topic, INPUT_TYPES.get(type(message).__name__, TF_TYPE), now, serialize_message(message)


def drive(make=None, space="", speed=SPEED, yaw=0.0, stamp=lambda now: now, mounted=True):
    """A robot drives past parked cars. `make` takes a stamp and their places as it sees them."""
    make = make or (lambda now, places: scan(now, places, "lidar", "car"))
    mount = entry(f"{space}/tf_static", transform(0, "base_link", "lidar", (0, 0, 0)), START)
    entries, random = [mount] * mounted, np.random.default_rng(0)
    for step in range(STEPS):
        now, way = START + step * PERIOD, speed * step / 10
        place = way * np.cos(yaw), way * np.sin(yaw), 0
        entries.append(
            entry(f"{space}/tf", transform(now, "odom", "base_link", place, turn(yaw)), now)
        )
        places = random.normal(PARKED - (way, 0, 0), 0.03)
        entries.append(entry(f"{space}/detections", make(stamp(now), places), now))
    return entries


def init(entries, *words):
    bag_formats.write_mcap(Path("in.mcap"), sorted(entries, key=lambda one: one[2]))
    assert main(["init", "in.mcap", "--out", "c.yaml", *words]) == 0
    return Config.load("c.yaml")


def parked_tracks(*words):
    tracks = track("in.mcap", "--config", "c.yaml", *words)
    assert len(set(tracks["id"])) == len(PARKED)
    assert np.hypot(tracks["vx"], tracks["vy"])[-len(PARKED) :].max() < 0.3
    return tracks


@pytest.mark.parametrize("mounted", [True, False])
def test_a_missing_tf_static_is_named(mounted, capsys):
    init(drive(mounted=mounted))
    said = capsys.readouterr()
    assert ("lidar is not joined" in said.err and "/tf_static" in said.err) != mounted
    assert "no motion of the sensors" not in said.out


@pytest.mark.parametrize(
    "words", [("--topic", "/one/detections"), ("--topic", "/two/detections"), ()]
)
def test_each_robot_has_the_transforms_of_its_own_namespace(words, capsys):
    config = init(drive(space="/one") + drive(space="/two", speed=2), *words)
    assert config.frame == "odom" and len(config.detectors) == 1
    parked_tracks()
    assert capsys.readouterr().err == ""


def test_microseconds_in_nanosec_are_named(capsys):
    init(drive(stamp=lambda now: now - now % 10**9 + now % 10**9 // 1000))
    assert "the stamps disagree with the times of receipt" in capsys.readouterr().err


@pytest.mark.parametrize("period", [10**6, PERIOD])
def test_no_stamps_at_an_implausible_rate_are_named(period, capsys):
    init([entry("/cars", scan(0, PARKED), START + step * period) for step in range(STEPS)])
    assert ("implausible" in capsys.readouterr().err) == (period < PERIOD)


def test_stamps_from_the_sensors_start_name_the_clock(capsys):
    init(drive(stamp=lambda now: now - START + 10**10))
    warnings = capsys.readouterr().err
    assert "different clocks" in warnings and "transform_timeout" not in warnings


def radar(velocity):
    return lambda now, places: detectors.cars("RadarTracks", now, places, velocity, "lidar")


def test_a_box_with_no_heading_lies_along_the_sensors_axes():
    init(drive(radar((-SPEED, 0)), yaw=np.pi / 2))
    tracks = parked_tracks()
    assert tracks["yaw"] == pytest.approx(np.pi / 2, abs=0.01)
    assert tracks["length"] == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(("velocity", "wrong"), [((0.01, 0), "sensor"), ((-SPEED, 0), "ground")])
def test_init_tells_what_a_radars_velocities_are_relative_to(velocity, wrong, capsys):
    init(drive(radar(velocity)))
    parked_tracks()
    assert capsys.readouterr().err == ""
    track("in.mcap", "--config", "c.yaml", "--set", f"detector.car.velocity_reference={wrong}")
    assert "Check velocity_reference" in capsys.readouterr().err


@pytest.mark.parametrize(("z", "certainty"), [(0.0, 255), (0.75, 255), (0.75, 200)])
def test_carlas_vehicles_are_at_their_centre(z, certainty):
    def make(now, places):
        places[:, 2] += z - 0.75
        message = detectors.cars("ObjectArray", now, places, frame="lidar")
        for item in message.objects:
            item.classification_certainty = certainty
        return message

    init(drive(make))
    assert parked_tracks()["z"] == pytest.approx(0.75, abs=0.1)


@pytest.mark.parametrize(
    ("fit", "scale", "shift"),
    [("centre", (0.5, 0.5), 140), ("corner", (0.5, 0.5), 0), ("stretch", (0.5, 640 / 720), 0)],
)
@pytest.mark.thorough(after=1)
def test_boxes_in_a_networks_pixels_give_the_same_tracks(fit, scale, shift, monkeypatch):
    def tracks_of(bag):
        assert main(["init", two_sensors.write_bag(bag), "--out", "c.yaml"]) == 0
        return Config.load("c.yaml").detector["camera_car"], track(bag, "--config", "c.yaml")

    def shrunk(*given, whole=two_sensors.camera_scans):
        return [
            Scan(
                one.detector,
                one.positions[:, :2] * scale + (0, shift),
                sizes=one.sizes * (*scale, 1),
            )
            for one in whole(*given)
        ]

    plain, right = tracks_of("plain")
    monkeypatch.setattr(two_sensors, "camera_scans", shrunk)
    found, tracks = tracks_of("shrunk")
    assert (plain.network_size, found.network_size, found.network_fit) == ("", "640x640", fit)
    assert tracks["y"] == pytest.approx(right["y"], abs=1e-3)
