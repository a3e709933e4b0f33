"""Rates, delays, silence and disorder, and the right result for each."""

import numpy as np
import pytest

from ntype_phd_ros import Scan, Tracker
from ntype_phd_ros.pipeline import ledger
from support.rig import assert_same_tracks, ticks

PLACES = {"car": lambda time: (10 + 5 * time, 0), "person": lambda time: (0, 20 - time)}


def play(rig, scans):
    """Delivers (arrival time, topic, stamp) in order of arrival."""
    for at, topic, stamp in sorted(scans):
        rig.send(topic, stamp, [PLACES[topic](stamp)], at=at)
    rig.finish()
    return rig


def schedule(car_period=0.1, person_period=0.1, seconds=3):
    periods = {"car": car_period, "person": person_period}
    return [(t, s) for t, period in periods.items() for s in ticks(round(seconds / period), period)]


def on_time(scans):
    return [(stamp, topic, stamp) for topic, stamp in scans]


def nothing_dropped(rig):
    report = rig.report()
    return not any(d.dropped for d in report.detectors) and not report.resets and not rig.warnings


def test_detectors_at_two_rates_and_delays_are_each_used_once_at_their_stamps(new_rig):
    scans = schedule(0.1, 1 / 30)
    delays = {"car": 0.09, "person": 0.01}
    rig = play(new_rig(), [(stamp + delays[topic], topic, stamp) for topic, stamp in scans])
    assert list(rig.scans_of("car")) == ticks(30)
    assert list(rig.scans_of("person")) == ticks(90, 1 / 30)
    assert len(rig.steps) == 90
    assert nothing_dropped(rig)
    # The car's detector is silent in two steps of three, and the car is in every one.
    assert all(sorted(step.tracks.types) == ["car", "person"] for step in rig.steps[6:])
    assert len(rig.ids) == 2
    car, person = rig.report().detectors
    assert (car.rate, car.delay) == pytest.approx((10, 0.09))
    assert (person.rate, person.delay) == pytest.approx((30, 0.01), rel=1e-4)


def test_the_pipeline_gives_the_tracks_of_the_library(new_rig):
    rig = play(new_rig(), on_time(schedule()))
    tracker = Tracker(rig.config)
    for time, step in zip(ticks(30), rig.steps, strict=True):
        box = {"sizes": [(4, 2, 1.5)], "yaws": [0], "scores": [0.9]}
        scans = [Scan(name, [(*place(time), 0)], **box) for name, place in PLACES.items()]
        expected = tracker.update(time, scans)
        assert step.tracks.ids.tolist() == expected.ids.tolist()
        np.testing.assert_allclose(step.tracks.positions, expected.positions, atol=1e-9)


def test_a_tick_with_no_message_changes_nothing(new_rig):
    rig = new_rig()
    for time in ticks(10):
        rig.both(time, [(5, 1)])
    for time in (1.0, 1.1, 1.5):
        rig.wait(time)
        assert rig.output() is rig.steps[-1]
    assert len(rig.steps) == 10


def test_a_step_runs_at_once_when_every_detector_has_reported(new_rig):
    rig = new_rig()
    for time in ticks(4):
        rig.both(time)
    rig.send("car", 0.4)
    assert rig.stamps[-1] == 0.3
    assert rig.pipeline.due_ns() == rig.ns(0.5) + 1
    rig.send("person", 0.4)
    assert rig.stamps[-1] == 0.4
    assert rig.pipeline.due_ns() is None


def test_slow_detectors_need_no_wait_from_the_first_scan_on(new_rig):
    rig = new_rig({"rate": 1.0, "latency": 0.5})
    for time in ticks(3, 1.0):
        rig.both(time)
        assert rig.stamps[-1] == time


def test_a_missing_scan_holds_its_step_up_for_the_latency_and_no_longer(new_rig):
    rig = new_rig({"latency": 0.05})
    for time in ticks(4):
        rig.both(time)
    rig.send("car", 0.4)
    rig.wait(0.45)
    assert rig.stamps[-1] == 0.3
    rig.wait(0.451)
    assert rig.stamps[-1] == 0.4
    rig.both(0.5)
    assert rig.stamps[-1] == 0.5


@pytest.mark.parametrize("delay", [0.1, 0.3, 2.0])
def test_a_delay_that_all_detectors_share_needs_no_latency(new_rig, delay):
    scans = schedule()
    rig = play(new_rig(live=True), [(stamp + delay, topic, stamp) for topic, stamp in scans])
    assert_same_tracks(rig, play(new_rig(), on_time(scans)))
    assert nothing_dropped(rig)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("periods", [(0.1, 0.1), (0.1, 1 / 30), (1 / 30, 1 / 30)])
def test_disorder_within_the_latency_gives_the_same_tracks(new_rig, periods, seed):
    scans = schedule(*periods, seconds=1.5)
    delays = np.random.default_rng(seed).choice([0, 0.02, 0.05, 0.08, 0.1], len(scans))
    late = [(round(s + d, 6), topic, s) for (topic, s), d in zip(scans, delays, strict=True)]
    rig = play(new_rig(), late)
    assert_same_tracks(rig, play(new_rig(), on_time(scans)))
    assert nothing_dropped(rig)


def test_whole_steps_may_swap_places(new_rig):
    rig = new_rig()
    for time in ticks(10, 0.2):
        for stamp in (round(time + 0.1, 6), time):
            rig.both(stamp, [PLACES["car"](stamp)], [PLACES["person"](stamp)], at=time + 0.1)
    rig.finish()
    assert_same_tracks(rig, play(new_rig(), on_time(schedule(seconds=2))))


def test_scans_later_than_the_latency_are_dropped_and_counted(new_rig):
    delayed = {("person", stamp) for stamp in (1.0, 1.1, 1.2, 1.3)}
    rig = play(new_rig(), [(s + 0.25 * ((t, s) in delayed), t, s) for t, s in schedule()])
    assert_same_tracks(rig, play(new_rig(), on_time(set(schedule()) - delayed)))
    assert rig.detector("person").dropped == {ledger.LATE: 4}
    assert rig.report().resets == 0
    assert rig.warnings == rig.warned("raise latency from 0.1 to more than 0.250 s")
    assert len(rig.warnings) == 1


def test_a_scan_sent_twice_is_used_once(new_rig):
    again = [(0.5, "car", 0.5), (1.05, "car", 1.0)]
    rig = play(new_rig(), on_time(schedule()) + again)
    assert_same_tracks(rig, play(new_rig(), on_time(schedule())))
    assert rig.detector("car").dropped == {ledger.REPEATED: 2}


def test_a_detector_dies_and_comes_back(new_rig):
    rig = new_rig()
    for time in ticks(10):
        rig.both(time, [(5, 1)], [(9, 9)])
    before = rig.steps[-1].tracks
    assert [d.alive for d in rig.report().detectors] == [True, True]
    car = before.ids[before.types.index("car")]

    for time in ticks(20, first=1.0):
        rig.send("car", time, [(5, 1)])
    assert rig.stamps[-1] == 2.9, "a dead detector is not waited for"
    assert rig.output().tracks.ids.tolist() == [car]
    assert [d.alive for d in rig.report().detectors] == [True, False]

    for time in ticks(10, first=3.0):
        rig.both(time, [(5, 1)], [(9, 9)])
    assert sorted(rig.output().tracks.types) == ["car", "person"]
    assert all(car in step.tracks.ids for step in rig.steps[3:])
    assert [d.alive for d in rig.report().detectors] == [True, True]
    assert list(rig.scans_of("person"))[-9:] == ticks(9, first=3.1)
    assert rig.warnings == []


def test_with_every_detector_dead_the_output_empties_and_keeps_time(new_rig):
    rig = new_rig()
    rig.wait(0)
    assert (rig.output().stamp_ns, len(rig.output().tracks)) == (rig.ns(-0.1), 0)
    for time in ticks(10):
        rig.both(time, [(5, 1)])
    rig.wait(2.0)
    assert len(rig.output().tracks) == 1 and not rig.pipeline.is_blind
    rig.wait(2.2)
    assert (rig.output().stamp_ns, len(rig.output().tracks)) == (rig.ns(2.1), 0)
    assert rig.pipeline.is_blind
    assert [d.alive for d in rig.report().detectors] == [False, False]


def speak_only_when_seeing(rig, with_cars, leap=False):
    for time in ticks(40):
        if with_cars:
            rig.send("car", time, [(5, 1)])
        if time < 1 or time >= 3:
            if leap:
                rig.leap(time)
            rig.send("person", time, [(9, 9 + time // 3 * 20)])
    rig.finish()
    return rig


@pytest.mark.parametrize(("with_cars", "leap"), [(True, False), (False, False), (False, True)])
def test_silence_can_count_as_empty_scans(new_rig, with_cars, leap):
    alone = {} if with_cars else {"detector.car.silence_is_empty": True}
    quiet = new_rig({"detector.person.silence_is_empty": True, **alone})
    speak_only_when_seeing(quiet, with_cars, leap)
    honest = new_rig()
    for time in ticks(40):
        people = [(9, 9 + time // 3 * 20)] if time < 1 or time >= 3 else []
        honest.both(time, [(5, 1)] if with_cars else [], people)
    assert_same_tracks(quiet, honest)
    assert nothing_dropped(quiet)
    assert quiet.detector("person").used == 20


def test_silence_ends_a_track_while_it_lasts(new_rig):
    rig = new_rig({"all_detectors.silence_is_empty": True})
    for time in ticks(10):
        rig.send("person", time, [(9, 9)])
    rig.wait(1.6)
    assert rig.stamps[-1] == 1.4
    assert len(rig.output().tracks) == 0
    assert rig.detector("person").alive


def test_without_the_setting_silence_is_no_scan(new_rig):
    rig = speak_only_when_seeing(new_rig(), with_cars=True)
    assert [stamp for stamp in rig.scans_of("person") if stamp < 3] == ticks(10)


def test_a_silent_detector_misses_at_its_own_rate(new_rig):
    rig = new_rig({"detector.person.silence_is_empty": True})
    for index, time in enumerate(ticks(90, 1 / 30)):
        rig.send("car", time, [(5, 1)])
        if index % 6 == 0 and time < 1:
            rig.send("person", time, [(9, 9)])
    rig.finish()
    assert [stamp for stamp in rig.scans_of("person") if stamp > 0.3] == ticks(13, 0.2, 0.4)


def test_after_a_long_run_of_empty_scans_a_new_object_gets_a_new_id(new_rig):
    rig = new_rig()
    for time in ticks(150):
        rig.both(time, [(5, 1)] if time < 1 or time >= 14 else [])
    assert rig.stamps == ticks(150)
    assert all(len(step.tracks) == 0 for step in rig.steps[20:140])
    (first,), (second,) = rig.steps[9].tracks.ids, rig.steps[-1].tracks.ids
    assert second > first


def test_predict_to_current_time_carries_tracks_forward(new_rig):
    rig = new_rig({"predict_to_current_time": True})
    for time in ticks(30):
        rig.both(time, [PLACES["car"](time)], at=time + 0.2)
    rig.wait(3.15)
    output, latest = rig.output(), rig.steps[-1]
    assert (output.stamp_ns, latest.stamp_ns) == (rig.ns(3.15), rig.ns(2.9))
    np.testing.assert_allclose(output.tracks.positions[0, :2], PLACES["car"](3.15), atol=0.02)
    assert output.tracks.covariances[0, 0, 0] > latest.tracks.covariances[0, 0, 0]

    rig.leap(3600)
    assert rig.output().stamp_ns < rig.ns(5), "a leap of the clock throws no track far away"
