"""`explain`: each kind of answer names a key, and `track` with that key gives another outcome."""

import re
import shlex
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.commands.explain import trials
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.pipeline.detections import DetectionMessage
from support import crowd
from support import two_sensors as rig
from support.sketches import IMAGE, PERSON_BOX, seconds, seen, track, write

POINT = {"score": 0.9}


class Case:
    def __init__(self, ntype_phd, capsys):
        self._run, self._capsys = ntype_phd, capsys
        self.source, self.config = "in.csv", ("--config", "my.yaml")

    def given(self, rows, **values):
        write(rows)
        write_config("my.yaml", {"filter": "fused", "types": ["car"], **values}, {}, "")

    def ask(self, question):
        self._capsys.readouterr()
        self.answer = self._run(f"explain {self.source} {question}", *self.config)
        lines = self.answer.splitlines()
        assert len(lines) <= 30 and "nan" not in self.answer
        self.text = " ".join(self.answer.split())

    def tracks(self, effect=None, key=None):
        """Track as it is or, given an effect, with the change that is said to have it."""
        flags = []
        if effect:
            line = next((s for s in self.answer.splitlines() if effect in s and key in s), None)
            assert line, self.answer
            flags = shlex.split(line.strip().split("  ")[0])
        return track(self.source, *self.config, *flags)


@pytest.fixture
def case(ntype_phd, capsys):
    return Case(ntype_phd, capsys)


def car(times, detector="car", usual=POINT, x=10.0, y=0.0, speed=1.0, **more):
    return seen(detector, times, usual, x=x + speed * times, y=y, **more)


def is_there(tracks, time, x, y=0.0, within=1.5):
    near = np.hypot(tracks["x"] - x, tracks["y"] - y) < within
    return (near & np.isclose(tracks["time"], time)).any()


def count(tracks):
    return len(set(tracks["id"]))


def test_a_late_start_and_what_fed_it(case):
    case.given(car(np.delete(seconds(0, 2), [12, 15])), confirmation_time=0.5)
    case.ask("--id 1")
    assert "began at 0.0 s, on a detection of car at (10.0, 0.0) with the score 0.9" in case.text
    assert "published 0.5 s later" in case.text and "car reported it in 18 of 20 scans" in case.text
    assert "still published when the input ends" in case.text
    assert case.tracks("sooner", "confirmation_time")["time"][0] < case.tracks()["time"][0]
    assert count(case.tracks("hides it", "confirmation_time")) == 0


@pytest.mark.parametrize("name", ["fused", "phd"])
def test_an_end(case, name):
    case.given(car(seconds(0, 1)) + car(seconds(0, 2), y=50), filter=name, coast_time=0.1)
    case.ask("--id 1")
    assert "It is not published from 1.1 s" in case.text and "coast_time (0.1 s)" in case.text
    assert not is_there(case.tracks(), 1.1, 11.1)
    assert is_there(case.tracks("for longer", "coast_time"), 1.1, 11.1)


def test_a_gap_and_an_object_that_is_only_remembered(case):
    case.given(car(np.delete(seconds(0, 3), range(15, 21))))
    assert not is_there(case.tracks(), 2.0, 12)
    case.ask("--id 1")
    assert re.search(r"Gap: .* unseen for 0.6 s, over coast_time", case.text)
    assert np.diff(case.tracks("closes that gap", "coast_time")["time"]).max() < 0.11
    case.ask("--at 2 --near 12 0")
    assert "No detector reported anything there" in case.text and "was track 1" in case.text
    assert is_there(case.tracks("publishes it then", "coast_time"), 2.0, 12)


@pytest.mark.parametrize(("name", "key"), [("fused", "forget_time"), ("phd", "coast_time")])
def test_a_new_id_is_explained_from_either_side(case, name, key):
    case.given(car(np.delete(seconds(0, 3), range(10, 17))), filter=name, forget_time=0.5)
    assert count(case.tracks()) == 2
    case.ask("--id 1")
    assert count(case.tracks("joins track 2 to it", key)) == 1
    case.ask("--id 2")
    assert count(case.tracks("joins it to track 1", key)) == 1


def test_an_object_with_a_track_for_each_of_its_points(case):
    case.given(car(seconds(0, 2)) + car(seconds(0.5, 2), y=2.5))
    case.ask("--id 2")
    assert "Track 1 (car) was 2.5 m away" in case.text
    assert (count(case.tracks()), count(case.tracks("joins it", "extent"))) == (2, 1)


def test_an_object_that_is_taken_for_a_part_of_another(case):
    case.given(car(seconds(0, 2)) + car(seconds(0, 2), y=2.5), **{"all_detectors.extent": 4.0})
    case.ask("--at 1.5 --near 11.5 2.5")
    assert "is a further part of track 1" in case.text and "extent (4 m)" in case.text
    assert (count(case.tracks()), count(case.tracks("the two apart", "extent"))) == (1, 2)
    case.ask("--id 1")
    assert "with 20 further parts" in case.text


def test_a_type(case):
    case.given(car(seconds(0, 2)), types=["car", "big truck"], confusion=0.1)
    case.ask("--id 1")
    assert "for which detectors report it" in case.text
    assert case.tracks()["type"][-1] == "car"
    assert case.tracks("the type big truck", "big truck")["type"][-1] == "big truck"


@pytest.mark.parametrize(
    ("values", "reason", "key"),
    [
        ({"all_detectors.min_score": 0.95}, "under min_score (0.95)", "min_score"),
        ({"all_detectors.ignore_regions": ["0,-5 30,-5 15,9"]}, "lies in", "ignore_regions"),
        ({"detector.car.enabled": False, "types": ["car", "bus"]}, "not enabled", "enabled"),
        ({"confirmation_time": 5.0}, "1.5 s old", "confirmation_time"),
        ({"all_detectors.clutter_density": 50.0}, "clutter", "clutter_density"),
        (
            {
                "all_detectors.score_slope": 9.0,
                "all_detectors.score_midpoint": 1.5,
                "all_detectors.clutter_density": 0.01,
            },
            "times likelier from clutter",
            "score_midpoint",
        ),
        ({"filter": "phd", "confirmation_time": 5.0}, "PHD", "confirmation_time"),
    ],
)
def test_a_detection_with_no_track(case, values, reason, key):
    case.given(car(seconds(0, 2)), **values)
    case.ask("--at 1.5 --near 11 0")
    assert reason in case.text
    assert not is_there(case.tracks(), 1.5, 11.5)
    assert is_there(case.tracks("--set", key), 1.5, 11.5)


def test_a_detection_that_phd_takes_for_a_confusion(case):
    rows = car(seconds(0, 2)) + car(seconds(1, 2), "bus", y=0.3)
    case.given(rows, filter="phd", types=["car", "bus"], confusion=0.9)
    case.ask("--at 1.2 --near 11 0.3")
    assert "passes for a confusion" in case.text
    for tracks, has_bus in ((case.tracks(), False), (case.tracks("a track", "probability"), True)):
        assert ("bus" in tracks["type"][np.isclose(tracks["time"], 1.2)]) == has_bus


def test_an_object_that_is_crowded_out(case):
    case.given(car(seconds(0, 1), y=40) + car(seconds(0.5, 1)), max_components=1)
    case.ask("--at 0.9 --near 11 0")
    assert "max_components (1) others were likelier" in case.text
    assert (count(case.tracks()), count(case.tracks("a track", "max_components"))) == (1, 2)


def test_an_object_too_fast_to_be_picked_up(case):
    case.given(car(seconds(0, 2), speed=60), **{"all_detectors.clutter_density": 1e-3})
    case.ask("--at 1.5 --near 100 0")
    assert count(case.tracks()) == 0
    assert count(case.tracks("gives it a track", "birth_velocity_std")) == 1


def test_a_class_that_nothing_takes(case):
    case.given(car(seconds(0, 2), y=30) + car(seconds(0, 2), "7"))
    case.ask("--at 1.5 --near 11 0")
    assert "no detector lists '7'" in case.text
    assert (count(case.tracks()), count(case.tracks("takes it for a car", "classes"))) == (1, 2)


def test_a_faint_box_in_an_image(case):
    write(car(seconds(0, 2), "person", PERSON_BOX, x=300, y=200, speed=30, score=0.25))
    case.config = IMAGE
    case.ask("--at 1.5 --near 350 230")
    assert "px away" in case.text and "score 0.25" in case.text
    assert count(case.tracks()) == 0
    assert is_there(case.tracks("gives it a track", "--set"), 1.5, 345, 200, within=10)


def test_a_weak_box_that_never_moves(case):
    walker = car(seconds(0, 3), "person", PERSON_BOX, x=100, y=200, speed=60)
    write(walker + seen("person", seconds(1, 3), PERSON_BOX, x=600, y=200, score=0.55))
    case.config = IMAGE
    case.ask("--at 2.5 --near 600 200")
    assert "for staying in one place" in case.text
    assert not is_there(case.tracks(), 2.5, 600, 200)
    assert is_there(case.tracks("gives it a track", "existence_per_shortfall=0"), 2.5, 600, 200)


def test_a_long_input_is_tried_on_its_last_steps_and_says_so(case, monkeypatch):
    monkeypatch.setattr(trials, "_USUAL_STEPS", 10)
    case.given(
        car(seconds(0, 6), y=40) + car(seconds(5, 6)), confirmation_time=2.0, forget_time=0.5
    )
    case.ask("--at 5.9 --near 16 0")
    assert "Changes were tried on the 1.5 s or more" in case.text
    assert is_there(case.tracks("gives it a track", "confirmation_time"), 5.9, 15.9)


def test_a_bags_late_message_and_its_unmapped_class(case):
    import_module("rosbags")
    from ntype_phd_ros.formats.bags.writer import BagWriter

    at, ones = np.array([(10.0, 0, 0), (30, 0, 0)]), np.ones((2, 3))
    boxes = ones[:, 0], at, np.tile([0.0, 0, 0, 1], (2, 1)), ones, at, np.zeros((2, 3, 3))
    message = DetectionMessage(0, "odom", ["car", "dog"], *boxes)
    empty = DetectionMessage(0, "odom", [], *(column[:0] for column in boxes))
    events = [(n + 3.5 * (n >= 20), "/a", n, message) for n in range(10, 30)]
    events += [(n + 0.6, "/b", n + 0.5, empty) for n in range(10, 34)]
    with BagWriter("in.mcap") as bag:
        for now, topic, stamp, content in sorted(events, key=lambda event: event[0]):
            stamped = replace(content, stamp_ns=round(stamp * 1e8))
            bag.write_detections(topic, "Detection3DArray", stamped, round(now * 1e8))
    topics = {"detector.car.topic": "/a", "detector.bus.topic": "/b"}
    case.given([], types=["car", "bus"], **topics, **{"detector.car.classes": ["car"]})
    case.source = "in.mcap"
    case.ask("--at 2.5 --near 10 0")
    assert "it came 0.35 s after its stamp" in case.text
    assert not is_there(case.tracks(), 2.5, 10)
    assert is_there(case.tracks("reach the filter", "latency"), 2.5, 10)
    case.ask("--at 1.5 --near 30 0")
    assert "dog at 1.5 s, at (30.0, 0.0)" in case.text
    assert is_there(case.tracks("takes it for a car", "classes"), 1.5, 30)


def test_a_camera_beside_a_lidar(case):
    import_module("rosbags")
    write_config("my.yaml", rig.CONFIG.to_dict(), {}, "")
    case.source = str(rig.write_bag("bag", steps=15))
    tracks = case.tracks()
    row = np.flatnonzero(tracks["type"] == "car")[-10]
    case.ask(f"--id {tracks['id'][row]}")
    assert re.search(r"Detections: car reported it in \d+ of \d+ .* camera_car reported", case.text)
    case.ask("--at {} --near {} {}".format(*(tracks[name][row] for name in ("time", "x", "y"))))
    assert re.search(rf"camera_car at .* pixel .* updated track {tracks['id'][row]}", case.text)


def test_cameras_alone_on_the_ground(case, ntype_phd):
    import_module("rosbags")
    case.source = crowd.write_bag("bag", steps=12)
    ntype_phd("init bag --out my.yaml")
    write_config("my.yaml", {**Config.load("my.yaml").to_dict(), "confirmation_time": 60.0}, {}, "")
    x, y = crowd.people_at(8 * crowd.PERIOD)[0][:2]
    case.ask(f"--at {crowd.START_NS / 1e9 + 8 * crowd.PERIOD} --near {x} {y}")
    assert "under confirmation_time" in case.text and "that same object" in case.text
    assert count(case.tracks()) == 0 < count(case.tracks("gives it a track", "confirmation_time"))


@pytest.mark.parametrize(
    ("question", "problem"),
    [
        ("--id 9", "no track 9. Its highest id is 1"),
        ("--at 60 --near 0 0", "Its scans run from 0.0 s to 0.9 s"),
        ("--at 1", "both --at TIME and --near X Y"),
        ("--id 1 --near 0 0", "both --at TIME and --near X Y"),
        ("--at nan --near 0 0", "must be a time"),
        ("--at 0 --near inf 0", "must be two numbers"),
        ("", "one of the arguments --id --at is required"),
    ],
)
def test_a_question_with_no_answer_is_refused(case, ntype_phd, question, problem):
    case.given(car(seconds(0, 1)))
    assert problem in ntype_phd(f"explain in.csv --config my.yaml {question}", status=2)
    assert sorted(path.name for path in Path().iterdir()) == ["in.csv", "my.yaml"]


@pytest.mark.thorough
def test_the_manuals_worked_example_prints_what_the_page_shows(ntype_phd, shared_data):
    import_module("matplotlib")
    if not (ferry := shared_data / "sensors" / "ferry" / "scenario22").is_dir():
        pytest.skip(f"there is no {ferry}")
    for name in ("detections.csv", "truth.csv"):
        Path(name).symlink_to(ferry / name)
    page = (Path(__file__).resolve().parents[2] / "docs" / "tuning.md").read_text(encoding="utf-8")
    session = "".join(re.findall(r"```console\n(.*?)```", page, re.S))
    exchanges = [text.splitlines() for text in session.split("$ ntype-phd ")[1:]]
    assert len(exchanges) > 5
    for command, *shown in exchanges:
        printed = ntype_phd(command).splitlines()
        assert [line for line in shown if line not in printed] == [], command
