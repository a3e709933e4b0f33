"""When tracks go out, over more phases, rates and faults than the tests over DDS have time for."""

from typing import NamedTuple

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan
from ntype_phd_ros.pipeline.pipeline import Pipeline
from support import two_sensors
from support.rig import Rig, ticks

MS = 1_000_000
PERIOD = 100 * MS
START = 1000 * PERIOD


class Outputs(NamedTuple):
    times: np.ndarray
    stamps: np.ndarray
    blind: np.ndarray

    @property
    def ages(self):
        return self.times - self.stamps

    def assert_regular(self):
        gaps = np.diff(self.times)
        assert gaps.min() >= 85 * MS and gaps.max() <= 115 * MS
        assert gaps.mean() == pytest.approx(PERIOD, rel=0.01)
        assert (np.diff(self.stamps) >= 0).all()


def published(arrivals, end, **settings):
    """Follow the node's alarm exactly. An arrival is its time, its stamp and its detector."""
    types = sorted({detector for _, _, detector in arrivals})
    config = Config(types=types, filter="independent", **{"latency": 0.0, **settings})
    pipeline = Pipeline(config, lambda _: None)
    waiting, outputs, now = sorted(arrivals, reverse=True), [], START
    while now < end:
        for step in pipeline.publish(pipeline.advance(now), now):
            outputs.append((now, step.stamp_ns, step.is_blind))
        alarm = min(time for time in (pipeline.tick_ns, pipeline.due_ns()) if time is not None)
        if waiting and waiting[-1][0] < alarm:  # on a tie the tick comes first, the worse order
            now, stamp, detector = waiting.pop()
            pipeline.add_scan(stamp, "", Scan(detector), now)
        else:
            now = alarm
    return Outputs(*map(np.array, zip(*outputs, strict=True)))


def scans(stamps, delays, detector="car"):
    return [(int(t), int(s), detector) for t, s in zip(stamps + delays, stamps, strict=True)]


def grid(count, phase=0, hertz=10):
    return START + 3 * PERIOD + phase * MS + np.arange(int(count)) * round(1e9 / hertz)


@pytest.mark.parametrize("phase", [0, 1, 30, 50, 70, 99])
@pytest.mark.parametrize("jitter", [0, 5, 40])
def test_the_ticks_settle_just_behind_the_scans_whatever_their_phase(phase, jitter):
    stamps = grid(120, phase)
    delays = 10 * MS + np.random.default_rng(phase).integers(0, jitter * MS + 1, 120)
    outputs = published(scans(stamps, delays), stamps[-1] + PERIOD)
    outputs.assert_regular()
    assert np.median(outputs.ages[20:]) <= (10 + jitter + 1) * MS
    assert len(set(stamps[20:]) - set(outputs.stamps)) <= jitter // 5


@pytest.mark.parametrize("hertz", [0.5, 3, 5, 7, 9.65, 9.9, 10.1, 10.2, 10.5, 13, 20, 30])
def test_scans_at_another_rate_do_not_change_ours(hertz):
    stamps = grid(20 * hertz, hertz=hertz)
    published(scans(stamps, 20 * MS), START + 200 * PERIOD).assert_regular()


def test_the_ticks_follow_a_sensor_whose_clock_is_a_little_off():
    stamps = grid(700, hertz=10.02)
    outputs = published(scans(stamps, 20 * MS), stamps[-1])
    assert outputs.ages[20:].max() <= 22 * MS


@pytest.mark.parametrize("latency", [0.05, 0.1, 0.25])
@pytest.mark.parametrize("fault", ["late", "too late", "dead", "lossy"])
def test_a_faulty_detector_does_not_change_the_rate(fault, latency):
    random, stamps = np.random.default_rng(0), grid(150, phase=37)
    delays = {"late": random.integers(0, 150 * MS, 150), "too late": 400 * MS}.get(fault, 20 * MS)
    kept = {"dead": np.arange(150) < 60, "lossy": random.random(150) > 0.1}.get(fault, stamps > 0)
    arrivals = scans(stamps, 20 * MS) + scans(stamps[kept], delays, "bike")
    outputs = published(arrivals, stamps[-1], latency=latency)
    outputs.assert_regular()
    assert not outputs.blind[10:].any()


@pytest.mark.parametrize("delay", [5, 90, 450])
@pytest.mark.parametrize(
    "settings", [{}, {"predict_to_current_time": True}, {"publish_at_once": True}]
)
def test_no_stamp_goes_back_at_the_start_or_on_recovery(delay, settings):
    stamps = np.concatenate([grid(20), grid(20, phase=5040)])
    outputs = published(scans(stamps, delay * MS), stamps[-1] + PERIOD, latency=0.1, **settings)
    assert (np.diff(outputs.stamps) >= 0).all()
    changes = outputs.times[1:][np.diff(outputs.blind)] - delay * MS
    expected = [stamps[0], stamps[19] + 1200 * MS, stamps[20]]
    assert outputs.blind[0] and changes == pytest.approx(expected, abs=2.2 * PERIOD)
    # Empty arrays keep time, so that a listener can still look up their transform.
    assert outputs.ages[outputs.blind].max() <= (delay + 200) * MS


def test_a_camera_alone_is_blind_since_it_starts_no_track():
    rig = Rig(two_sensors.CONFIG)
    rig.pipeline.add_camera_info("/camera/camera_info", two_sensors.INFO)
    rig.transform(None, "odom", "camera_optical", rotation=(-0.5, 0.5, -0.5, 0.5))
    for time in ticks(40):
        if time < 1:
            rig.send("/lidar/objects", time)
        rig.send(two_sensors.CONFIG.detector["camera_car"].topic, time)
        if time == 1.5:
            assert not rig.pipeline.is_blind
    assert rig.stamps[-1] == 3.9 and rig.pipeline.is_blind


def test_scans_that_cannot_be_placed_leave_it_blind():
    rig = Rig(Config(types=["car"]))
    for time in ticks(10):
        rig.send("detections/car", time, [(5, 1)], frame="nowhere")
    assert rig.detector("car").alive and rig.pipeline.is_blind


def test_a_paused_bag_on_another_clock_sends_no_stamp_back():
    stamps = grid(40) - 900 * PERIOD
    delays = 900 * PERIOD + np.where(np.arange(40) < 20, 0, 50 * PERIOD)
    outputs = published(scans(stamps, delays), START + 95 * PERIOD)
    first = np.flatnonzero(~outputs.blind)[0]
    assert outputs.blind[first:].any() and outputs.stamps[-1] == stamps[-1]
    assert (np.diff(outputs.stamps[first:]) >= 0).all()


def test_stamps_go_back_with_a_bag_that_loops():
    stamps = np.tile(grid(50), 2)
    outputs = published(scans(stamps, np.repeat([0, 50 * PERIOD], 50)), START + 104 * PERIOD)
    assert np.count_nonzero(np.diff(outputs.stamps) < 0) == 1
    assert set(stamps[55:]) <= set(outputs.stamps[55:])


@pytest.mark.parametrize("at_once", [False, True])
@pytest.mark.parametrize("jump", [150 * MS, 1500 * MS, 60_000 * MS])
def test_the_next_tick_is_within_a_period_of_a_clock_that_jumped_back(jump, at_once):
    config = Config(types=["car"], rate=1.0, publish_at_once=at_once)
    pipeline, second = Pipeline(config, lambda _: None), 1000 * MS
    pipeline.publish([], START)
    assert pipeline.publish([], START - jump) == []
    assert 0.9 * second <= pipeline.tick_ns - (START - jump) <= 1.1 * second
    assert len(pipeline.publish([], pipeline.tick_ns)) == 1


@pytest.mark.parametrize("jitter", [0, 3, 15])
@pytest.mark.parametrize("lag", [None, 0, 1])
def test_a_clock_that_ticks_at_the_rate_does_not_lower_it(jitter, lag):
    """Scans come `lag` ticks after their stamps, or never."""
    pipeline = Pipeline(Config(types=["car"], filter="independent"), lambda _: None)
    readings = grid(100) + np.random.default_rng(0).integers(0, 2 * jitter * MS + 1, 100)
    count = 0
    for now, stamp in zip(readings.tolist(), grid(100).tolist(), strict=True):
        count += len(pipeline.publish(pipeline.advance(now), now))
        if lag is not None:
            pipeline.add_scan(stamp - lag * PERIOD, "", Scan("car"), now)
            count += len(pipeline.publish(pipeline.advance(now), now))
    assert 97 <= count <= 103


def test_while_the_clock_stands_still_the_stamps_give_the_periods():
    pipeline, stamps = Pipeline(Config(types=["car"], latency=0.0), lambda _: None), []
    for stamp in grid(60, hertz=30).tolist():
        pipeline.add_scan(stamp, "", Scan("car"), 0)
        stamps += [step.stamp_ns for step in pipeline.publish(pipeline.advance(0), 0)]
    assert len(stamps) == 20
    assert np.diff(stamps) == pytest.approx(PERIOD)


@pytest.mark.parametrize("phase", [0, 1, 50, 99])
@pytest.mark.parametrize("jitter", [0, 40])
def test_at_once_scans_at_the_rate_go_out_on_arrival(phase, jitter):
    random = np.random.default_rng(phase)
    stamps = grid(50, phase) + random.integers(0, 5 * MS, 50)
    delays = random.integers(0, jitter * MS + 1, 50)
    outputs = published(
        scans(stamps, delays), stamps[-1] + PERIOD, publish_at_once=True, latency=0.05
    )
    assert outputs.stamps[~outputs.blind].tolist() == stamps.tolist()
    assert outputs.ages[~outputs.blind].tolist() == delays.tolist()


@pytest.mark.parametrize("hertz", [0.5, 3, 7, 13, 30])
def test_at_once_scans_at_another_rate_leave_the_ticks_regular(hertz):
    stamps = grid(5 * hertz, hertz=hertz)
    outputs = published(scans(stamps, 20 * MS), START + 50 * PERIOD, publish_at_once=True)
    assert set(np.diff(outputs.times[4:])) == {PERIOD}


def test_at_once_no_scan_after_a_gap_is_skipped():
    stamps = grid(14)[[0, 1, 2, 4, 6, 7, 12, 13]]
    outputs = published(scans(stamps, 0), START + 20 * PERIOD, publish_at_once=True)
    assert set(outputs.stamps[~outputs.blind]) == set(stamps)
    assert np.diff(outputs.times).max() <= 1.5 * PERIOD
