"""Births, height, parting and sudden change, each with the overdone form of its cure.

Each seed draws its own geometry.
"""

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.cli import main
from support.sketches import only, seconds, track, tracked, write
from support.things import Thing, assert_followed

pytestmark = [pytest.mark.parametrize("seed", range(3)), pytest.mark.usefixtures("in_tmp_path")]
AUTOWARE = ("--config", "autoware")
POINT = {"score": 0.8}


def all_rows(things, random, **more):
    return [row for thing in things for row in thing.rows(random, **more)]


def with_init(rows):
    write(rows)
    assert main(["init", "in.csv", "--out", "init.yaml"]) == 0
    return track("in.csv", "--config", "init.yaml")


def direction(random):
    return np.exp(1j * random.uniform(-np.pi, np.pi))


def many_detectors(random, count, positions, **changes):
    """Return the tracks of cars that all detectors see, at `positions(time)`."""
    names = [f"lidar{k}" for k in range(count)]
    detectors = {"type": "car", "measurement_noise": 0.1}
    config = Config(filter="fused", types=["car"], detectors=names, all_detectors=detectors)
    tracker, history = Tracker(config.replace(changes)), []
    for time in seconds(0, 0.8):
        true = np.column_stack([positions(time).real, positions(time).imag])
        noisy = (true + 0.1 * random.normal(size=true.shape) for _ in names)
        scans = [
            Scan(n, z[random.random(len(z)) < 0.95]) for n, z in zip(names, noisy, strict=True)
        ]
        history.append(tracker.update(time, scans))
    return history


@pytest.mark.parametrize("count", [8, 15, 60])
def test_many_detectors_that_share_a_stamp(random, count):
    starts, velocity = (
        direction(random) * 8 * np.arange(5),
        random.uniform(0, 10) * direction(random),
    )
    history = many_detectors(random, count, lambda time: starts + velocity * time)
    assert {tuple(tracks.ids) for tracks in history} == {(1, 2, 3, 4, 5)}


def test_many_detectors_keep_two_people_a_metre_apart(random):
    starts = direction(random) * np.arange(2)
    history = many_detectors(random, 15, lambda time: starts + time)
    assert {tuple(tracks.ids) for tracks in history} == {(1, 2)}


def test_a_dozen_classes_that_all_fire_on_every_object(random):
    names = [f"class{k}" for k in range(12)]
    noise = {"measurement_noise": 0.1}
    tracker = Tracker(Config(filter="fused", types=names, confusion=0.9, all_detectors=noise))
    for time in seconds(0, 1):
        true = np.column_stack([8.0 * np.arange(5), np.full(5, 5 * time)])
        tracks = tracker.update(
            time, [Scan(n, true + 0.1 * random.normal(size=(5, 2))) for n in names]
        )
        assert tracks.ids.tolist() == [1, 2, 3, 4, 5]


def test_traffic_on_a_bridge_and_below_it(random):
    times, way, deck = seconds(0, 8), direction(random), random.uniform(5, 9)
    yaw = np.angle(way)
    things = [
        Thing(
            times, way * (20 + 3 * times), deck, "truck", length=9.0, width=2.5, height=3.2, yaw=yaw
        ),
        Thing(
            times,
            way * (21 + 0.3j + 2.8 * times),
            0,
            "truck",
            length=6.0,
            width=2.2,
            height=2.6,
            yaw=yaw,
        ),
        Thing(times, way * (34 + 4 * times), deck, yaw=yaw),
        Thing(times, way * (32 + 4.4 * times), 0, yaw=yaw),
    ]
    assert_followed(things, tracked(all_rows(things, random), *AUTOWARE), 0.5)


def test_a_lorrys_cab_and_body_differ_in_height(random):
    times, speed = seconds(0, 8), random.uniform(2, 10)
    is_split = (times > 1) & (random.random(len(times)) < 0.4)
    whole, body, cab = (
        Thing(
            times,
            20 + ahead + speed * times + 0j,
            height / 2,
            "truck",
            length=length,
            width=2.5,
            height=height,
        )
        for ahead, length, height in ((0, 12, 4.0), (-2, 8, 4.0), (4, 4, 2.2))
    )
    rows = whole.rows(random, kept=~is_split) + all_rows([body, cab], random, kept=is_split)
    assert_followed([whole], tracked(rows, *AUTOWARE), 0.6)


@pytest.mark.parametrize("fault", ["noisy", "wild at times", "bad from halfway"])
def test_a_poor_z_costs_nothing(random, fault):
    times, way = seconds(0, 6), direction(random)
    z_noise = {
        "noisy": 3.0,
        "wild at times": np.where(random.random(len(times)) < 0.1, 6.0, 0.05),
        "bad from halfway": np.where(times < 3, 0.05, 3.0),
    }[fault]
    things = [Thing(times, way * (4j * lane + 8 * times), yaw=np.angle(way)) for lane in range(4)]
    tracks = tracked(all_rows(things, random, z_noise=z_noise), *AUTOWARE)
    assert_followed(things, tracks, 0.5, within_z=100)


@pytest.mark.parametrize("noise", [0.0, 0.015], ids=["right above", "noisy"])
def test_crates_on_two_shelves(random, noise):
    times, way, upper = seconds(0, 6), direction(random), random.uniform(1.2, 2.5)
    things = [Thing(times, way * (3 + 1.5 * k), z, "crate") for k in range(3) for z in (0.4, upper)]
    tracks = with_init(all_rows(things, random, noise=noise, usual=POINT))
    assert_followed(things, tracks, 0.1)
    assert "vz" not in tracks


@pytest.mark.parametrize("flags", [(), ("--hindsight",)])
def test_one_drone_climbs_over_another(random, flags):
    times, way, climb = seconds(0, 15), direction(random), random.uniform(2, 4)
    level = Thing(times, way * 4 * times, 10.0, "drone")
    climber = Thing(times, way * (4.2 * times - 2), 30 + climb * times, "drone")
    is_seen = (times < 10) | (times >= 11.2)
    rows = level.rows(random, 0.15, POINT, z_noise=0.3) + climber.rows(
        random, 0.15, POINT, is_seen, 0.3
    )
    with_init(rows)
    tracks = track("in.csv", "--config", "init.yaml", *flags)
    assert_followed([level, climber], tracks, 1.0, share=0.85)
    for thing, rate in ((level, 0.0), (climber, climb)):
        own = thing.track_of(tracks, 1.0, share=0.85)
        assert np.abs(own["vz"][own["time"] > 3] - rate).mean() < 0.3


def test_what_drives_up_a_ramp_does_not_climb(random):
    times, way = seconds(0, 8), direction(random)
    things = [Thing(times, way * (4j * k + 10 * times), 0.8 * times, "thing") for k in range(3)]
    tracks = with_init(all_rows(things, random, usual=POINT))
    assert_followed(things, tracks, 0.6)
    assert "vz" not in tracks


@pytest.mark.parametrize("abreast", [False, True], ids=["in a row", "abreast"])
def test_two_parked_cars_that_are_first_seen_as_one(random, abreast):
    way, gap = direction(random), random.uniform(0.6, 1.2)
    yaw = np.angle(way)
    apart, sides = (
        (1j * (1.8 + gap), (4.4, 3.6 + gap)) if abreast else (4.4 + gap, (8.8 + gap, 1.8))
    )
    both = Thing(seconds(0, 1), 25 * way, length=sides[0], width=sides[1], yaw=yaw)
    cars = [
        Thing(seconds(1, 8), way * (25 + k * apart / 2), length=4.4, width=1.8, yaw=yaw)
        for k in (-1, 1)
    ]
    tracks = tracked(all_rows([both, *cars], random), *AUTOWARE)
    late = only(tracks, tracks["time"] >= 4)
    assert_followed(cars, late, 0.4, share=0.55)
    assert late["length"].max() < 5.2 and late["width"].max() < 2.2


def test_a_bus_of_which_one_end_is_hidden_for_seconds_stays_whole(random):
    length, box = random.uniform(10, 13), {"name": "bus", "width": 2.6, "height": 3.2}
    whole = Thing(seconds(0, 6), 25 + 0j, length=length, **box)
    half = Thing(seconds(2, 6), 25 - length / 4 + 0j, length=length / 2, **box)
    tracks = tracked(whole.rows(random, kept=whole.times < 2) + half.rows(random), *AUTOWARE)
    assert_followed([whole], tracks, 0.6)
    assert tracks["length"].min() > 0.85 * length


def share_forwards(random, speed, backwards):
    times, way = seconds(0, 10), direction(random)
    car = Thing(times, way * speed * times, yaw=np.angle(way) + np.pi * backwards(times))
    own = car.track_of(tracked(car.rows(random), *AUTOWARE), 0.6)
    return np.mean(np.cos(own["yaw"][own["time"] > 2] - np.angle(way)) > 0.9)


def test_a_fast_car_whose_boxes_often_point_backwards(random):
    def backwards(times):
        return (times < 0.8) | (random.random(len(times)) < 1 / 3)

    assert share_forwards(random, random.uniform(8, 25), backwards) >= 0.98


@pytest.mark.parametrize("speed", [-2.5, -12], ids=["reversing", "passed with no poses"])
def test_a_car_that_really_moves_backwards_keeps_its_front(random, speed):
    assert share_forwards(random, speed, np.zeros_like) == 1


def kicked(random, times, kicks):
    """Return the path of a ball that rests, and slows down after each kick."""
    velocities = np.zeros(len(times), complex)
    for start in kicks:
        velocities[times > start] = (6 * direction(random) * np.exp(start - times))[times > start]
    return velocities.cumsum() / 60


def test_a_ball_that_rests_and_is_kicked(random):
    times = np.arange(420) / 60
    ball = Thing(times, kicked(random, times, (1, 3, 5)), name="ball")
    assert_followed([ball], with_init(ball.rows(random, 0.003, POINT)), 0.1)


def test_a_ball_that_is_missed_does_not_jump_to_its_neighbour(random):
    times = np.arange(420) / 60
    balls = [
        Thing(times, place, name="ball")
        for place in (5j, 5j + 0.15, 50 + kicked(random, times, (1, 4)))
    ]
    assert_followed(balls, with_init(all_rows(balls, random, noise=0.003, usual=POINT)), 0.1)


@pytest.mark.parametrize("name", ["phd", "fused"])
def test_a_stray_detection_with_a_false_one_on_the_other_side(random, name):
    tracker, way, history = Tracker(Config.load("quad", {"filter": name})), direction(random), []
    for time in range(1, 41):
        offsets = (
            1j * random.uniform(7, 14, 2) * (1, -1)
            if time == 20
            else 3 * random.normal(size=(1, 2)) @ (1, 1j)
        )
        points = way * (10 * time + offsets)
        scans = [
            Scan("type1", np.c_[points.real, points.imag]),
            *map(Scan, ("type2", "type3", "type4")),
        ]
        history.append(tracker.update(time, scans).ids.tolist())
    assert history[5] == history[-1] == [1]


@pytest.mark.parametrize("name", ["phd", "fused"])
def test_a_second_target_that_really_sets_off_from_beside_the_first(random, name):
    tracker, way = Tracker(Config.load("quad", {"filter": name})), direction(random)
    for time in range(1, 41):
        points = way * (10 * time + np.array([0, 1j * (25 + 4 * (time - 20))]))[: 1 + (time >= 20)]
        scans = [
            Scan("type1", np.c_[points.real, points.imag]),
            *map(Scan, ("type2", "type3", "type4")),
        ]
        tracks = tracker.update(time, scans)
    assert tracks.ids.tolist() == [1, 2]
    np.testing.assert_allclose(tracks.positions[:, :2] @ (1, 1j), points, atol=3)
