"""Sensors that mislead, each with the overdone form of its cure. Each seed draws its own scene."""

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.configs.file import write_config
from support.sketches import CAR, only, seconds, track, tracked, write
from support.things import Thing, assert_followed

pytestmark = [pytest.mark.parametrize("seed", range(3)), pytest.mark.usefixtures("in_tmp_path")]
POINT = {}
PEOPLE = {
    "types": ["person"],
    "all_types": {"length": 0.6, "width": 0.6, "motion": "walks", "birth_velocity_std": 1.5},
    "all_detectors": {"measurement_noise": 0.05, "clutter_density": 2e-3},
}


def config(values):
    write_config("c.yaml", Config(values, filter="fused").to_dict(), {}, "")
    return "--config", "c.yaml"


def lidars(count):
    return {
        "types": ["car"],
        "detectors": [f"lidar{k}" for k in range(count)],
        "all_types": {"survival": 0.9, "process_noise": 5.0, "birth_velocity_std": 10.0},
        "all_detectors": {"type": "car", "measurement_noise": 0.2, "clutter_density": 2e-4},
    }


def after_init(rows, *words):
    write(rows)
    assert main(["init", "in.csv", "--out", "c.yaml", *words]) == 0
    return track("in.csv", "--config", "c.yaml")


def named(name, rows):
    return [(time, name, *rest) for time, _, *rest in rows]


def speeds(tracks):
    return np.hypot(tracks["vx"], tracks["vy"])


@pytest.mark.parametrize("by_init", [False, True])
@pytest.mark.thorough(after=1)
def test_cars_are_followed_down_a_road_of_lidars(random, by_init):
    times, count = seconds(0, 12), int(random.integers(6, 10))
    cars = [Thing(times, 4j * k + random.uniform(1.9, 2.5) * count * times) for k in range(4)]
    rows = [row for k in range(count) for row in lidar_rows(k, cars, random)]
    tracks = after_init(rows) if by_init else tracked(rows, *config(lidars(count)))
    assert_followed(cars, tracks, 1.0)


def lidar_rows(number, cars, random):
    rows = named(f"lidar{number}", [row for car in cars for row in car.rows(random)])
    return [row for row in rows if abs(row[2] - 15 - 30 * number) < 20]


def test_what_one_of_four_sensors_sees_among_shared_objects_is_no_track(random):
    times = seconds(0, 6)
    cars = [Thing(times, place + times) for place in (0, 40, 40j, 40 + 40j)]
    rows = [r for k in range(4) for car in cars for r in named(f"lidar{k}", car.rows(random))]
    ghost = Thing(seconds(2, 4), random.uniform(15, 25) * (1 + 1j), name="lidar0")
    assert_followed(cars, tracked(rows + ghost.rows(random), *config(lidars(4))), 1.0)


def test_sensors_that_report_only_clutter_cost_nothing_and_are_named(random, capsys):
    times = seconds(0, 10)
    cars = [Thing(times, 10j * k + (3 + k) * times, name="lidar0") for k in range(4)]
    rows = [row for car in cars for row in car.rows(random)]
    for k in (1, 2, 3):
        places = random.uniform(-20, 80, (len(times), 2)) @ [1, 1j]
        rows += Thing(times, places, name=f"lidar{k}").rows(random)
    tracks = tracked(rows, *config(lidars(4)))
    early = {*only(tracks, tracks["time"] < 1)["id"]} - {*only(tracks, tracks["time"] > 2)["id"]}
    assert_followed(
        cars, only(tracks, ~np.isin(tracks["id"], [*early])), 1.0
    )  # once it has learned
    assert "lidar2 reports few of the objects" in capsys.readouterr().err


def test_two_sensors_that_see_different_parts_of_each_object_give_one_track(random):
    times = seconds(0, 15)
    boats = [Thing(times, 40j * k + random.uniform(2, 4) * times) for k in range(4)]
    rows = []
    for boat in boats:
        part = 0.6 * np.exp(2j * np.pi * random.random())
        for name, side in (("north", 1), ("south", -1)):
            rows += Thing(times, boat.positions + side * part, name=name).rows(random, 0.1, POINT)
    assert_followed(boats, after_init(rows), 0.8)
    assert Config.load("c.yaml").detector["south"].lasting_error > 0.3


def test_init_finds_a_sensor_that_is_late_and_allows_for_it(random):
    times, late = seconds(0, 10), random.uniform(0.08, 0.15)
    paths = [(8j * k, speed) for k, speed in enumerate((12, -9, 4, 0))]
    cars = [Thing(times, start + v * times, name="lidar") for start, v in paths]
    copies = [Thing(times, start + v * (times - late), name="radar") for start, v in paths]
    assert_followed(cars, after_init([r for one in cars + copies for r in one.rows(random)]), 0.3)
    assert Config.load("c.yaml").detector["radar"].time_offset == pytest.approx(-late, abs=0.02)


def legs(person, random):
    swing = random.uniform(0.15, 0.27) * np.sin(6 * person.times + random.uniform(0, 6)) + 0.1j
    both = (Thing(person.times, person.positions + side * swing, name="person") for side in (1, -1))
    return [row for leg in both for row in leg.rows(random, 0.03, POINT)]


@pytest.mark.parametrize("apart", [1.0, 3.0])
def test_two_legs_are_one_person(random, apart):
    times = seconds(0, 10)
    people = [Thing(times, 1 + 1j * apart * k + times) for k in range(2)]
    write([row for person in people for row in legs(person, random)])
    assert_followed(people, track("in.csv", *config(PEOPLE), "--links", "links.csv"), 0.3)
    with open("links.csv") as links:
        assert links.read().count(",part") > 150


def test_two_who_walk_close_in_a_crowd_of_single_points_stay_two(random):
    times = seconds(0, 6)
    people = [Thing(times, 1j * y + times, name="person") for y in (0, 0.5, 3, 6, 9, 12)]
    rows = [row for person in people for row in person.rows(random, 0.03, POINT)]
    assert_followed(people, tracked(rows, *config(PEOPLE)), 0.2)


def with_velocities(random, factor):
    """Return the true speeds, the last tracks and the faults. `factor` spoils the velocities."""
    tracker, true = Tracker(Config.load("kitti")), np.array([0, *random.uniform(5, 12, 2)])
    for step in range(40):
        places = np.column_stack([10 + true * step / 10, 5.0 * np.arange(3)])
        velocities = factor * (np.outer(true, (1, 0)) + random.normal(0, 0.1, (3, 2)))
        boxes = {"sizes": [(4, 1.7, 1.5)] * 3, "scores": [9] * 3, "velocities": velocities}
        record = tracker._step(step / 10, [Scan("car", random.normal(places, 0.05), **boxes)])
    return true, record.tracks, record.associations[0].sensor.faults()


@pytest.mark.parametrize("factor", [0, 3.6, -1])
def test_velocities_that_contradict_the_positions_are_ignored_and_named(random, factor):
    true, tracks, faults = with_velocities(random, factor)
    assert tracks.velocities[tracks.positions[:, 1].argsort(), 0] == pytest.approx(true, abs=0.7)
    assert ("always 0" if factor == 0 else "velocity_reference") in faults["velocities"]


def test_right_velocities_are_used_with_no_warning(random):
    true, tracks, faults = with_velocities(random, 1)
    assert tracks.velocities[:, 0] == pytest.approx(true, abs=0.3) and not faults


def parked(random):
    return np.array([6.5 * (k // 2) + 8j * (k % 2) + random.uniform(-0.5, 0.5) for k in range(10)])


@pytest.mark.parametrize("turn", [0, 0.015])
def test_a_jump_of_the_map_moves_nothing(random, turn):
    times, shift = seconds(0, 8), random.uniform(1.1, 2) * np.exp(2j * np.pi * random.random())
    jumped = times >= 4
    cars = [Thing(times, p * np.exp(1j * turn * jumped) + shift * jumped) for p in parked(random)]
    tracks = tracked([row for car in cars for row in car.rows(random)], "--config", "autoware")
    assert_followed(cars, tracks, 0.5)
    assert speeds(only(tracks, tracks["time"] > 1)).max() < 0.7


def test_a_queue_that_pulls_away_together_has_its_speed(random):
    times, push = seconds(0, 7), random.uniform(2, 3)
    cars = [Thing(times, p + push / 2 * np.maximum(times - 3, 0) ** 2) for p in parked(random)]
    tracks = tracked([row for car in cars for row in car.rows(random)], "--config", "autoware")
    assert_followed(cars, tracks, 0.7)
    assert speeds(only(tracks, tracks["time"] == 6)) == pytest.approx(3 * push, abs=0.6 * push)


def test_evenly_spaced_crates_do_not_seem_to_jump_to_their_neighbours(random):
    times, gap = seconds(0, 15), random.uniform(3, 9)
    crates = [Thing(times, 1j * gap * k + times, name="crate") for k in range(10)]
    rows = [r for c in crates for r in c.rows(random, 0.1, POINT, random.random(150) < 0.9)]
    tracks = after_init(rows)
    assert_followed(crates, tracks, 0.5)
    assert np.hypot(tracks["vx"] - 1, tracks["vy"]).mean() < 0.4


def walker(random):
    times = np.arange(240) / 15
    return Thing(times, random.uniform(1.5, 3) + 1j * np.sin(times / 3), name="person")


def test_a_depth_that_hits_the_wall_starts_no_track(random):
    person, is_wall = walker(random), np.zeros(240, dtype=bool)
    for start in range(20, 230, 25):
        is_wall[start : start + random.integers(1, 4)] = True
    seen = np.where(is_wall, person.positions * 6 / person.positions.real, person.positions)
    tracks = after_init(Thing(person.times, seen, name="person").rows(random, 0.02, POINT))
    assert_followed([person], tracks, 0.3)


def test_somebody_who_really_stands_behind_another_gets_a_track(random):
    person = walker(random)
    behind = Thing(person.times[60:], 2 * person.positions[60:], name="person")
    rows = [row for one in (person, behind) for row in one.rows(random, 0.02, POINT)]
    assert_followed([person, behind], after_init(rows), 0.3)


def test_a_roadside_that_streams_past_asks_for_poses(random, capsys):
    times = seconds(0, 5)
    for speed, is_warned in ((0, False), (random.uniform(4, 10), True)):
        cars = [Thing(times, 20 + p.real + 1.5j * p.imag - speed * times) for p in parked(random)]
        after_init([row for car in cars for row in car.rows(random, usual=CAR)])
        assert capsys.readouterr().err.count("give its poses") == 2 * is_warned  # init and track


def test_a_sensor_with_no_lasting_error_decides_the_position(random):
    times, offset = seconds(0, 10), 0.8 * np.exp(2j * np.pi * random.random())
    car = Thing(times, 5 * times, name="lidar0")
    rows = car.rows(random) + Thing(times, car.positions + offset, name="lidar1").rows(random)
    values = {**lidars(2), "detector.lidar1.lasting_error": 1.0, "lasting_time": 20.0}
    assert_followed([car], tracked(rows, *config(values)), 0.2)
