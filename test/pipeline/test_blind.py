"""When the node is blind, when it must not be, and how far it ever predicts."""

import math

import numpy as np
import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.pipeline import limits
from support.rig import YEAR, Rig, bench_config, ticks

CAR, NOWHERE = [(5, 1)], [(math.nan, 1)]
SHARED_TOPIC = {"detector.person.topic": "car"}
QUIET = {"types": ["car"], "detector.car.silence_is_empty": True}
PREDICTS = {"predict_to_current_time": True}


class Node(Rig):
    """A live pipeline that also ticks."""

    def __init__(self, values=None, **options):
        given = {**bench_config("fused").to_dict(), **(values or {})}
        if "person" not in given["types"]:
            del given["detector.person.topic"]
        super().__init__(Config(given), live=True, **options)
        self.out = []  # the time of each tick, and its step

    def advance(self):
        seen = len(self.steps)
        super().advance()
        self.out += [(self.time, s) for s in self.pipeline.publish(self.steps[seen:], self.now)]

    def drive(self, start, end, cars=CAR, people=(), delay=0.0, **fields):
        for time in ticks(round(10 * (end - start)), first=start):
            self.send("car", time, cars, at=time + delay, **{"classes": "car", **fields})
            if people is not None and "person" in (d.topic for d in self.config.detector.values()):
                self.send("person", time, people, at=time + delay, **fields)
        return self

    def blind(self, start, end=math.inf):
        """Return what was said on the ticks between two times."""
        return {step.is_blind for time, step in self.out if start <= time <= end}

    def said(self, *words):
        report = self.report()
        texts = [*report.problems, *(text for own in report.detectors for text in own.problems)]
        return [text for text in texts if all(word in text for word in words)]


@pytest.mark.parametrize(
    ("values", "people", "place"),
    [
        ({}, NOWHERE, (math.nan, 1)),
        ({}, (), (1, math.inf)),
        (SHARED_TOPIC, None, (1, 1, 1e30)),
        (QUIET, None, (math.nan, 1)),
    ],
)
def test_positions_that_are_all_bad_blind_it_until_they_mend(values, people, place):
    node = Node(values).drive(0, 1).drive(1, 4, [place], people).drive(4, 5)
    assert node.blind(0.4, 2.0) == node.blind(4.2) == {False}
    assert node.blind(2.3, 3.95) == {True}


def test_an_empty_scan_now_and_then_does_not_hide_bad_positions():
    node = Node().drive(0, 1)
    for start in ticks(8, 0.4, first=1):
        node.drive(start, start + 0.3, NOWHERE).drive(start + 0.3, start + 0.4, ())
    assert node.blind(2.3) == {True} and node.report().is_blind


SIGHTED = {
    "an empty road": {"cars": ()},
    "clutter below min_score": {"scores": 0.1},
    "such clutter with no depth": {"cars": NOWHERE, "scores": 0.1},
    "one bad position beside a good one": {"cars": CAR + NOWHERE},
    "one garbled detector beside one that sees": {"people": NOWHERE},
    "one dead detector": {"cars": (), "people": None},
    "only what ignore_regions hides": {"cars": [(-5, -5)]},
    "a delay within sensor_timeout": {"delay": 0.9},
}


@pytest.mark.parametrize("scene", SIGHTED.values(), ids=SIGHTED)
def test_it_is_not_blind_with(scene):
    values = {"min_score": 0.5, "ignore_regions": ["-9,-9 -1,-9 -1,-1 -9,-1"]}
    node = Node({f"all_detectors.{key}": value for key, value in values.items()})
    assert node.drive(0, 1).drive(1, 4, **scene).blind(0.4) == {False}


def test_a_stray_bad_position_on_an_empty_road_is_not_blindness():
    node = Node()
    for start in range(4):
        node.drive(start, start + 0.9, ()).drive(start + 0.9, start + 1, NOWHERE)
    assert node.blind(0.4) == {False}


@pytest.mark.parametrize("values", [{}, PREDICTS])
@pytest.mark.parametrize("age", [60, YEAR])
def test_a_bag_under_its_old_stamps_is_not_blind(values, age):
    node = Node(values).drive(0, 3, delay=age)
    assert node.blind(age + 0.5) == {False} and len(node.out[-1][1].tracks) == 1


def test_nor_is_a_bag_that_follows_live_scans():
    node = Node().drive(0, 1).drive(-100, -97, delay=101)
    assert node.blind(1.6) == {False} and len(node.out[-1][1].tracks) == 1


def test_a_paused_clock_is_not_blindness():
    node = Node().drive(0, 1)
    for time in ticks(30, first=1):
        node.both(time, CAR, at=0.9)
    assert node.blind(0.4) == {False} and not node.report().is_blind


@pytest.mark.parametrize(
    ("values", "fields", "words"),
    [
        ({"all_detectors.min_score": 0.5}, {"scores": 0.01}, "below min_score"),
        (SHARED_TOPIC, {"classes": "2"}, "unmapped class"),
    ],
)
def test_a_filter_that_lets_nothing_through_is_reported_while_it_lasts(values, fields, words):
    node = Node(values).drive(0, 1).drive(1, 1.5, **fields)
    assert not node.said()
    assert node.drive(1.5, 2.5, **fields).said(words)
    assert not node.drive(2.5, 2.7).said()
    assert node.blind(0.4) == {False}


def test_a_detector_that_never_gets_through_is_reported_beside_one_that_does():
    node = Node({"detector.person.min_score": 0.95}).drive(0, 5, people=[(9, 9)])
    assert not node.said()
    assert node.drive(5, 10.5, people=[(9, 9)]).said("person: ", "below min_score")


def test_a_config_for_other_scores_is_reported():
    values = {"score_slope": 3.0, "score_midpoint": 6.0, "typical_score": 8.0}
    node = Node({f"all_detectors.{key}": value for key, value in values.items()})
    assert node.drive(0, 2, [(10 * n, 0) for n in range(5)]).said("wider scale")


def test_stamps_from_the_future_are_reported():
    node = Node().drive(5, 7, delay=-5)
    assert node.said("ahead of the node's clock") and node.blind(0.5) == {False}


def brake(node, delay_at, seconds):
    """A car stops at x = 20 after 2 s. `delay_at` gives each scan's delay."""
    for time in ticks(10 * seconds):
        node.both(time, [(10 * min(time, 2), 0)], at=time + delay_at(time))
    return node


@pytest.mark.parametrize(
    ("backlog", "values"),
    [(1.1, PREDICTS), (5, PREDICTS), (5, {}), (5, {"publish_at_once": True}), (13, PREDICTS)],
)
def test_a_backlog_blinds_it_and_stale_tracks_keep_their_own_stamps(values, backlog):
    seconds = 4 + round(backlog)
    node = brake(Node(values), lambda time: backlog * (time > 1.85), seconds)
    assert node.blind(0.4, 2.9) == {False} and node.blind(3.2) == {True}
    assert node.said("after their stamps") and len(node.warned("car", "after their stamps")) == 1
    steps = [step for _, step in node.out]
    assert (np.diff([step.stamp_ns for step in steps]) >= 0).all()
    assert max(x for step in steps for x in step.tracks.positions[:, 0]) < 20 + 10 * 1.25
    assert steps[-1].stamp_ns in [step.stamp_ns for step in node.steps[-2:]]
    assert steps[-1].tracks.positions[:, 0] == pytest.approx([20], abs=0.3)

    now = math.ceil(node.time)
    assert node.drive(now, now + 1.7).blind(now + 1.4) == {False}


def test_a_delay_that_grows_without_end_stays_blind():
    node = brake(Node(PREDICTS), lambda time: time, 16)  # over sensor_timeout from 2 s on
    assert node.blind(0.6, 2.0) == {False} and node.blind(3.4) == {True}
    for _, step in node.out:
        if len(step.tracks):
            assert step.stamp_ns - node.steps[step.number].stamp_ns <= 1.2e9
    node.pipeline.reset()
    assert node.drive(16, 18, delay=16).blind(32) == {True} and len(node.steps[-1].tracks)


def test_a_longer_sensor_timeout_allows_a_longer_delay():
    node = Node({"sensor_timeout": 3.0, **PREDICTS}).drive(0, 3, delay=2.5)
    time, step = node.out[-1]
    assert node.blind(3.0) == {False} and step.stamp_ns == node.ns(time) and len(step.tracks) == 1


def quiet_node(values=None):
    node = Node({**QUIET, **(values or {})})
    node.pipeline.note_publisher("car", True)
    return node.drive(0, 1)


def test_a_silent_detector_is_dead_once_its_publisher_has_gone():
    node = quiet_node()
    node.wait(3)
    assert node.blind(0.4) == {False} and node.detector("car").alive
    node.pipeline.note_publisher("car", False)
    node.wait(6)
    assert node.blind(4.3) == {True} and not node.detector("car").alive
    node.pipeline.note_publisher("car", True)
    node.wait(7)
    assert node.blind(4.3) == {True}, "the new one has not shown that it works"
    node.drive(7, 7.1).wait(10)
    assert node.blind(7.3) == {False}


@pytest.mark.parametrize("values", [{}, PREDICTS])
def test_a_long_silence_of_a_publisher_is_an_empty_road_with_a_warning(values, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SILENT_SCANS", 30)
    node = quiet_node(values)
    node.wait(3)
    assert not node.said()
    node.leap(3600)
    node.wait(3605)
    assert node.blind(0.4) == {False} and node.said("has been silent")
    assert len(node.steps) < 100 and node.seconds(node.out[-1][1].stamp_ns) > 3604.5
    assert len(node.drive(3605, 3606).output().tracks) == 1 and not node.detector("car").dropped


@pytest.mark.parametrize("fault", ["undecodable", "no transform", "frozen stamp", "late"])
def test_silence_does_not_cover_for_messages_that_are_useless(fault):
    node = quiet_node()
    for time in ticks(12, 0.3, first=1):
        node.wait(time)
        if fault == "undecodable":
            node.pipeline.count_drop("car", "undecodable messages", "cut off")
        elif fault == "no transform":
            node.send("car", time, CAR, frame="nowhere")
        else:
            node.send("car", 0.9 if fault == "frozen stamp" else time - 0.5, CAR, at=time)
    assert node.blind(2.5) == {True}
