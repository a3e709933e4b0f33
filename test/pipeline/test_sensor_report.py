"""What is said of each detector, and the two ways to leave its detections out."""

import csv

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.core.regions import within
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.messages.diagnostics import encode_diagnostics
from support.rig import Rig, bench_config, ticks
from support.sketches import seconds, tracked
from support.things import Thing

TIMES = seconds(0, 12)
TWO = Config(
    filter="fused",
    types=["boat"],
    detectors=["lidar", "radar"],
    all_detectors={"type": "boat", "measurement_noise": 0.2},
)
pytestmark = pytest.mark.usefixtures("in_tmp_path")


def boats(name, offset=0.0, noise=0.2, lanes=range(4)):
    random = np.random.default_rng([len(name), ord(name[0]), int(10 * abs(offset))])
    things = [Thing(TIMES, 30j * k + (1 + k) * TIMES + offset, name=name) for k in lanes]
    return [row for thing in things for row in thing.rows(random, noise, {})]


def run(rows, *words, config=TWO):
    write_config("c.yaml", config.to_dict(), {}, "")
    return tracked(rows, "--config", "c.yaml", *words)


def test_the_summary_gives_residual_offset_detections_and_sole_support(capsys):
    run(boats("lidar") + boats("radar", 0.3j, lanes=range(3)))
    said = capsys.readouterr()
    lidar, radar = (
        line.replace(",", "").replace("|", "").split() for line in said.out.splitlines()[-4:-2]
    )
    assert said.err == "" and (lidar[0], lidar[-1], radar[-1]) == ("lidar", "25%", "0%")
    figures = [float(cell) for cell in radar[1:-1]]
    assert figures == pytest.approx([0.4, 1.1, 0.0, 0.3, 1.0], abs=0.13)


@pytest.mark.parametrize(
    ("rows", "config", "cure", "words"),
    [
        (
            boats("lidar") + boats("radar", 3j),
            TWO,
            "lasting_error",
            "all_detectors.lasting_error=3",
        ),
        (
            boats("lidar") + boats("radar", 0.8),
            TWO,
            "lasting_error",
            "all_detectors.lasting_error=1",
        ),
        (
            boats("lidar") + boats("radar", noise=0.7),
            TWO,
            "radar.measurement_noise",
            "detector.radar.measurement_noise=0.7",
        ),
        (boats("lidar") + boats("lidar", 2.0), TWO, "lidar.extent", "detector.lidar.extent=4"),
    ],
)
@pytest.mark.thorough(after=1)
def test_a_detector_that_disagrees_with_its_config_is_told_a_cure_that_works(
    rows, config, cure, words, capsys
):
    run(rows, config=config)
    assert cure in capsys.readouterr().err
    assert len(set(run(rows, "--set", words, config=config)["id"])) == 4
    assert capsys.readouterr().err == ""


def test_two_sensors_as_two_types_are_named(capsys):
    config = Config(
        filter="fused", types=["lidar", "radar"], all_detectors={"measurement_noise": 0.2}
    )
    run(boats("lidar") + boats("radar", 0.5), config=config)
    assert "give both one type" in capsys.readouterr().err


def test_diagnostics_have_the_same_figures():
    rig = Rig(bench_config("fused"), live=True)
    for time in ticks(40):
        rig.both(time, cars=[(time, 0)])
    message = encode_diagnostics(rig.report(), "tracker", 0)
    assert rig.detector("car").fit.per_track == 1 and rig.detector("person").fit is None
    assert b"residual (standard deviations)" in message and b"100%" in message


def outcomes():
    with open("links.csv") as file:
        return [(row["detector"], row["outcome"]) for row in csv.DictReader(file)]


def test_a_disabled_detector_is_as_if_its_rows_were_cut():
    radar, off = boats("radar", 5.0), ("--set", "detector.radar.enabled=false")
    tracks = run(boats("lidar") + radar, *off, "--links", "links.csv")
    assert outcomes().count(("radar", "disabled")) == len(radar)
    assert tracks["x"].tolist() == run(boats("lidar"), *off)["x"].tolist()
    assert len(set(tracks["id"])) == 4


def test_nothing_waits_for_a_detector_that_is_disabled_while_running():
    rig = Rig(config := bench_config("fused", latency=0.5), live=True)
    for time in ticks(15, first=-1):
        rig.both(time, cars=[(0, 0)], people=[(9, 9)])
    rig.pipeline.reconfigure(config.replace({"detector.person.enabled": False}))
    for time in ticks(30, first=0.5):
        rig.send("car", time, [(0, 0)])
        assert rig.stamps[-1] == time
    assert rig.detector("person").alive and not rig.warnings
    rig.pipeline.reconfigure(config)
    for time in ticks(9, first=3.5):
        rig.both(time, cars=[(0, 0)], people=[(9, 9)])
    assert sorted(rig.finish().types) == ["car", "person"]


def test_one_class_of_a_shared_topic_can_be_disabled():
    shared = {"detector.person.topic": "car", "detector.person.enabled": False}
    rig = Rig(bench_config("fused", shared))
    for time in ticks(9):
        rig.send("car", time, [(0, 0), (9, 9)], classes=["car", "person"])
    assert rig.finish().types == ["car"]
    assert rig.detector("person").dropped == {"scans while not enabled": 9}


def test_detections_in_an_ignored_region_are_dropped_and_counted(capsys):
    config = TWO.replace({"all_detectors.ignore_regions": ["-5,-5 99,-5 99,5 -5,5"]})
    tracks = run(boats("lidar") + boats("radar"), "--links", "links.csv", config=config)
    count = outcomes().count(("lidar", "ignored_region"))
    assert tracks["y"].min() > 25 and count == len(boats("lidar", lanes=[0]))
    assert f"{count} detections in ignore_regions" in capsys.readouterr().out


@pytest.mark.parametrize("filter_name", ["fused", "phd"])
def test_the_library_leaves_them_out_too(filter_name):
    changes = {"detector.person.enabled": False, "detector.car.ignore_regions": "5,0 9,0 9,9"}
    tracker = Tracker(bench_config(filter_name, changes))
    for time in ticks(9):
        tracks = tracker.update(time, [Scan("person", [(20, 0)]), Scan("car", [(8, 1), (0, 0)])])
    assert [ids.tolist() for ids in tracks.assignments] == [[-1], [-1, 1]]


def test_a_region_may_be_concave():
    points = np.array([(1, 1), (1, 5), (5, 1), (5, 5), (-1, 1), (1, 2.0)])
    assert within(("0,0 6,0 6,2 2,2 2,6 0,6",), points).tolist() == [1, 1, 1, 0, 0, 1]


@pytest.mark.parametrize("region", ["", "0,0 1,1", "0 0 1 1 2 0", "0,0 1,1 2,nan", "0,0 1,1 2"])
def test_a_bad_polygon_is_refused_by_its_key(region):
    with pytest.raises(ValueError, match=r"detector\.lidar\.ignore_regions"):
        TWO.replace({"detector.lidar.ignore_regions": [region]})
