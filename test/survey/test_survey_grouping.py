"""`init` finds which detectors see the same objects, and what in the input is amiss."""

import numpy as np
import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from support.sketches import CAR, seconds, track, write
from support.things import Thing, assert_followed

TIMES = seconds(0, 10)
pytestmark = pytest.mark.usefixtures("in_tmp_path")


def init(rows, *words):
    write(rows)
    assert main(["init", "in.csv", "--out", "c.yaml", *words]) == 0
    return Config.load("c.yaml")


def rows_of(lanes_by_name, usual=CAR):
    random = np.random.default_rng(0)
    things = [
        Thing(TIMES, 10j * lane + (2 + lane) * TIMES, name=name)
        for name, lanes in lanes_by_name.items()
        for lane in lanes
    ]
    return [row for thing in things for row in thing.rows(random, usual=usual)]


@pytest.mark.parametrize(
    ("lanes", "types"),
    [
        ({"left": (0, 1, 2), "right": (1, 2, 3)}, ("car",)),
        ({"lidar": (0, 1), "radar": (2, 3)}, ("car",)),
        ({"radar": (0, 1), "vehicle": (0, 1)}, ("vehicle",)),
        ({"lidar_car": (0, 1), "radar_car": (0, 1)}, ("lidar_car",)),
        ({"blue": (0, 2), "red": (1, 3)}, ("blue", "red")),
        ({"car": (0, 1), "van": (0, 1)}, ("car", "van")),
        ({"class_1": (0, 1), "class_2": (0, 1)}, ("class_1", "class_2")),
    ],
)
def test_names_and_data_tell_sensors_from_classes(lanes, types):
    assert init(rows_of(lanes)).types == types


def test_type_says_that_all_see_one(capsys):
    config = init(rows_of({"blue": (0, 2), "red": (1, 3)}), "--type", "crate")
    assert config.types == ("crate",) and config.detectors == ("blue", "red")
    assert main(["init", "in.csv", "--out", "d.yaml", "--type", " "]) != 0
    assert "names must be printable" in capsys.readouterr().err


def test_a_lidar_that_gives_bow_and_stern_beside_a_radar_that_gives_the_middle():
    random, times, rows = np.random.default_rng(0), np.arange(100.0), []
    boats = [Thing(times, 300j * k + (3 + k) * times, name="radar") for k in range(2)]
    for boat in boats:
        rows += boat.rows(random, 1.0, {})
        for end in (-9, 9):
            rows += Thing(times, boat.positions + end, name="lidar").rows(random, 0.4, {})
    config = init(rows)
    assert config.detector["lidar"].extent > 18 and not config.detector["radar"].extent
    assert_followed(boats, track("in.csv", "--config", "c.yaml"), 6.0)


def test_people_who_stand_still_on_a_grid_do_not_set_the_noise():
    random = np.random.default_rng(0)
    people = [Thing(TIMES, 3j * k + (k > 4) * 1.2 * TIMES, name="person") for k in range(8)]
    rows = [r for k, one in enumerate(people) for r in one.rows(random, 0.05 * (k > 4), {})]
    rows = [(*row[:2], *np.round(row[2:4], 1), *row[4:]) for row in rows]
    assert init(rows).detector["person"].measurement_noise["person"] > 0.05
    assert_followed(people, track("in.csv", "--config", "c.yaml"), 0.3)


def test_weak_detections_of_objects_that_come_near_are_not_taken_for_clutter():
    """The scores have one broad heap, which is nearly all objects."""
    random = np.random.default_rng(0)
    cars = [Thing(TIMES, 8j * k + 5 * TIMES, score=0.7 * TIMES) for k in range(4)]
    places = random.uniform(0, 50, (100, 2)) @ [1, 1j]
    clutter = Thing(TIMES, places, score=random.uniform(-2, 0, 100))
    config = init([row for one in (*cars, clutter) for row in one.rows(random)])
    assert config.detector["car"].score_midpoint["car"] < 0.5


@pytest.mark.parametrize("sign", [1, -1])
def test_scores_where_higher_is_worse_are_named(sign, capsys):
    random = np.random.default_rng(0)
    things = [Thing(TIMES, 8j * k + TIMES, score=sign * random.normal(3, 1, 100)) for k in range(2)]
    for places in random.uniform(0, 50, (2, 100, 2)) @ [1, 1j]:
        things.append(Thing(TIMES, places, score=sign * random.normal(-1, 1, 100)))
    init([row for one in things for row in one.rows(random)])
    assert ("A higher score must be better" in capsys.readouterr().err) == (sign < 0)


def test_a_clock_for_each_row_gives_one_scan_for_each_frame():
    rows = sorted(rows_of({"car": (0, 1, 2)}))
    assert init([(f"{t + 2e-5 * y + 1e-5:.6f}", n, x, y, *r) for t, n, x, y, *r in rows]).rate == 10
    tracks = track("in.csv", "--config", "c.yaml")
    assert len(set(tracks["id"])) == 3 and len(set(tracks["time"])) <= len(TIMES)


@pytest.mark.parametrize("is_cut", [True, False])
def test_whole_seconds_are_named_unless_the_rate_is_one_hertz(is_cut, capsys):
    random = np.random.default_rng(0)
    people = [Thing(TIMES, 4j * k + 0.5 * TIMES, name="person") for k in range(5)]
    rows = [row for person in people for row in person.rows(random, 0.03, {})]
    init([(int(row[0]), *row[1:]) for row in rows if is_cut or row[0] % 1 == 0])
    assert ("whole seconds" in capsys.readouterr().err) == is_cut
