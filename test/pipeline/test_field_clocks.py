"""Bad stamps, jumps in time and unhelpful clocks, and the right result for each."""

import numpy as np
import pytest

from ntype_phd_ros import Scan
from ntype_phd_ros.pipeline import ledger
from support.rig import START, YEAR, assert_same_tracks, message, ticks

WALL = (START + 10 * YEAR) * 10**9
CLOCKS = {
    "true": None,
    "stuck at zero": lambda time: 0,
    "wall time": lambda time: WALL + round(time * 1e9),
    "wall time, played fast": lambda time: WALL + round(time * 1e8),
    "lagging": lambda time: START * 10**9 + round((time - 3) * 1e9),
    "coarse": lambda time: (START + int(time)) * 10**9,
}
# These cases never reach the filter, so one filter is enough for their many variants.
one_filter = pytest.mark.parametrize("filter_name", ["phd"])
any_clock = pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)


def drive(rig, times, offset=0.0):
    for time in times:
        rig.both(time, [(10 + 5 * time, 0)], [(0, 9)], at=time + offset)
    return rig


def drops(rig):
    return {d.name: dict(d.dropped) for d in rig.report().detectors if d.dropped}


@one_filter
@any_clock
def test_the_clock_changes_no_result(new_rig, clock):
    rigs = new_rig(clock=clock), new_rig()
    for rig in rigs:
        for time in ticks(40):
            rig.send("car", time, [(10 + 5 * time, 0)])
            if time < 1 and time != 0.5:
                rig.send("person", time, [(0, 9)])
        assert rig.stamps[-1] == 3.9, "steps run as the scans come"
        assert not rig.detector("person").alive
    assert_same_tracks(*rigs)
    assert drops(rigs[0]) == {}


@pytest.mark.parametrize("burst", [1, 4])
def test_a_clock_that_leaps_in_the_middle_of_a_burst_changes_no_result(new_rig, burst):
    values = {"rate": 1.0, "latency": 0.5, "sensor_timeout": 5.0}
    rig = new_rig(values, start=0)
    for first in range(0, 24, burst):
        times = ticks(burst, 1.0, first)
        for topic, ahead in [("car", 0), ("person", 2 * burst)]:
            rig.leap(max(first + ahead, rig.time or 0))
            for time in times:
                place = (10 + 5 * time, 0) if topic == "car" else (0, 9)
                rig.send(topic, time, [place], at=rig.time)
    assert_same_tracks(rig, drive(new_rig(values, start=0), ticks(24, 1.0)))
    assert rig.warnings == []


@one_filter
@any_clock
@pytest.mark.parametrize(
    ("error", "when"), [(YEAR, 0.0), (-YEAR, 0.0), (30, 0.1), (YEAR, 0.5), (-30, 0.5)]
)
def test_one_wild_stamp_is_dropped_and_tracking_goes_on(new_rig, clock, error, when):
    rig = drive(new_rig(clock=clock), ticks(round(when * 10)))
    rig.send("car", when + error, [(50, 50)], at=when)
    drive(rig, ticks(10 - round(when * 10), first=when)).finish()
    assert_same_tracks(rig, drive(new_rig(), ticks(10)))
    assert drops(rig) == {"car": {ledger.BAD_STAMP: 1}}
    assert rig.report().resets == 0


@pytest.mark.parametrize("error", [YEAR, -YEAR])
def test_a_wild_stamp_that_all_detectors_share_resets_nothing(new_rig, error):
    rig = drive(new_rig(), ticks(10))
    rig.both(error, at=0.95)
    drive(rig, ticks(10, first=1.0))
    assert_same_tracks(rig, drive(new_rig(), ticks(20)))
    assert drops(rig) == {name: {ledger.BAD_STAMP: 1} for name in ("car", "person")}


def test_a_wild_stamp_followed_by_silence_is_dropped(new_rig):
    rig = drive(new_rig(), ticks(10))
    rig.send("car", YEAR, at=1.0)
    rig.wait(2.1)
    assert drops(rig) == {"car": {ledger.BAD_STAMP: 1}}


def test_a_stamp_a_little_ahead_makes_no_other_scan_late(new_rig):
    rig = drive(new_rig(), ticks(10))
    rig.send("car", 1.85, [(19.25, 0)], at=0.95)
    drive(rig, ticks(20, first=1.0))
    assert rig.stamps == sorted([*ticks(30), 1.85])
    assert drops(rig) == {}


@pytest.mark.parametrize("error", [YEAR, -YEAR])
def test_a_fast_detector_on_another_clock_does_not_take_over(new_rig, error):
    rig = new_rig()
    for index, time in enumerate(ticks(150, 0.02)):
        if index % 10 == 0:
            rig.send("car", time, [(5, 1)])
        rig.send("person", time + error, [(0, 9)], at=time)
    assert rig.finish().types == ["car"]
    assert rig.stamps == ticks(15, 0.2)
    assert drops(rig) == {"person": {ledger.BAD_STAMP: 150}}
    assert rig.warned("person", "one clock", "use_sim_time")


@pytest.mark.parametrize("error", [YEAR, -YEAR])
def test_a_detector_on_another_clock_does_not_win_by_starting_first(new_rig, error):
    rig = new_rig()
    for time in ticks(30):
        rig.send("person", time + error, [(0, 9)], at=time)
        if time >= 1:
            rig.send("car", time, [(5, 1)])
    assert rig.finish().types == ["car"]
    assert list(rig.scans_of("car")) == ticks(20, first=1.0)
    assert drops(rig) == {"person": {ledger.BAD_STAMP: 17}}


def test_one_stamp_from_the_wall_clock_does_not_disturb_a_bag(new_rig):
    rig = drive(new_rig(clock=CLOCKS["wall time"]), ticks(5))
    rig.send("car", 10 * YEAR + 0.5, at=0.5)
    drive(rig, ticks(15, first=0.5))
    assert_same_tracks(rig, drive(new_rig(), ticks(20)))
    assert drops(rig) == {"car": {ledger.BAD_STAMP: 1}}


def test_bag_stamps_on_a_wall_time_node_warn_and_are_tracked(new_rig):
    values = {"predict_to_current_time": True}
    rig = drive(new_rig(values, clock=CLOCKS["wall time"], live=True), ticks(20))
    assert len(rig.warnings) == 1
    assert rig.warned("use_sim_time", "before the node's clock")
    assert rig.report().problems == tuple(rig.warnings)
    rig.wait(1.95)
    assert rig.output().stamp_ns == rig.ns(1.95)
    assert len(rig.output().tracks) == 2


def test_a_sim_time_node_with_no_clock_says_so(new_rig):
    rig = drive(new_rig(clock=CLOCKS["stuck at zero"], live=True), ticks(15))
    assert rig.warned("use_sim_time", "--clock")


@pytest.mark.parametrize("first_reading", [0.0, 0.1, 0.5])
def test_a_clock_that_starts_after_the_scans_is_no_fault(new_rig, first_reading):
    rig = new_rig(clock=lambda time: rig.ns(time) if time > first_reading else 0, live=True)
    for time in ticks(10):
        rig.send("car", time, [(10 + 5 * time, 0)])
        rig.send("person", time, [(0, 9)], at=time + 0.01)
    assert_same_tracks(rig, drive(new_rig(), ticks(10)))
    assert rig.warnings == []


def test_a_paused_bag_on_a_wall_time_node_is_not_silence(new_rig):
    rig = new_rig({"all_detectors.silence_is_empty": True}, clock=CLOCKS["wall time"])
    drive(drive(rig, ticks(10)), ticks(10, first=1.0), offset=5.0)
    assert_same_tracks(rig, drive(new_rig(), ticks(20)))


@one_filter
@pytest.mark.parametrize(
    ("period", "clock"), [(4, "wall time, played fast"), (4, "stuck at zero"), (30, "wall time")]
)
def test_slow_detectors_on_another_clock_are_followed(new_rig, period, clock):
    rig = new_rig({"sensor_timeout": 1.5 * period}, clock=CLOCKS[clock])
    for time in ticks(5, period):
        rig.leap(time)
        rig.both(time)
    rig.finish()
    assert rig.stamps == ticks(5, period)


def test_a_lone_message_on_another_clock_is_used_in_the_end(new_rig):
    rig = new_rig(clock=CLOCKS["wall time"])
    rig.send("car", 0, [(5, 1)])
    rig.wait(1.1)
    assert rig.stamps == [0]


@pytest.mark.parametrize("clock", [None, CLOCKS["stuck at zero"], CLOCKS["wall time"]])
def test_zero_is_a_real_time_in_a_run_that_starts_there(new_rig, clock):
    rig = drive(new_rig(start=0, clock=clock), ticks(20), offset=0.2)
    assert_same_tracks(rig, drive(new_rig(), ticks(20)))
    assert rig.warnings == []


def test_ready_scans_may_start_at_zero_or_before_and_have_any_gaps(new_rig):
    rig = new_rig({"all_detectors.silence_is_empty": True}, start=0)
    times = [-0.1, 0.0, 0.1, 50.0, 50.1, YEAR]
    for time in times:
        rig.time = time
        for name in ("car", "person"):
            rig.pipeline.add_scan(rig.now, "", Scan(name, [(5, 1)]), rig.now)
            rig.advance()
    rig.finish()
    assert rig.stamps == times
    assert [len(scans) for _, scans in rig.scans] == [2] * 6
    assert rig.warnings == []


def lap(rig, now_of, times, speed):
    """Drives past a parked car. `now_of` gives the clock's time for a stamp."""
    for time in times:
        rig.leap(now_of(time))
        rig.transform(time, "odom", "base", (speed * time, 0, 0), at=rig.time)
        rig.both(time + 0.05, [(29 - speed * (time + 0.05), 0)], frame="lidar", at=rig.time)
        rig.transform(time + 0.07, "odom", "base", (speed * (time + 0.07), 0, 0), at=rig.time)


LOOP_CLOCKS = {
    "with /clock": lambda time: time,
    "with no /clock": lambda time: time + 3.0,
    "with /clock one scan behind": lambda time: time if time > 0.05 else 3.0,
    "with /clock five scans behind": lambda time: time if time > 0.45 else 3.0,
}


@pytest.mark.parametrize("now_of", LOOP_CLOCKS.values(), ids=LOOP_CLOCKS)
def test_a_loop_resets_tracks_and_transforms_but_not_static_ones_or_ids(new_rig, now_of):
    rig = new_rig()
    rig.transform(None, "base", "lidar", (1, 0, 0))
    lap(rig, lambda time: time, ticks(30), speed=5)
    first_ids = rig.ids
    # At another speed and other stamps, so that a transform left over would misplace the car.
    lap(rig, now_of, ticks(30, first=0.01), speed=-8)
    rig.finish()
    assert rig.stamps == ticks(30, first=0.05) + ticks(30, first=0.06)
    for _, scans in rig.scans:
        np.testing.assert_allclose(scans[0].positions, [[30, 0, 0]], atol=1e-9)
    assert len(first_ids) == 1
    assert min(rig.ids - first_ids) > max(first_ids)
    assert all(set(step.tracks.ids).isdisjoint(first_ids) for step in rig.steps[30:])
    assert rig.report().resets == 1
    assert drops(rig) == {}


def test_a_loop_to_a_stamp_of_zero_loses_nothing(new_rig):
    rig = drive(new_rig(start=0, clock=CLOCKS["wall time"]), ticks(30))
    drive(rig, ticks(30), offset=3.0)
    assert rig.stamps == ticks(30) * 2
    assert not rig.warned("stamp is zero")


def test_a_scan_of_the_old_lap_that_trails_the_clock_is_dropped(new_rig):
    rig = drive(new_rig(), ticks(30))
    rig.leap(0)
    rig.send("car", 3.0, at=0)
    drive(rig, ticks(10))
    assert rig.stamps == ticks(30) + ticks(10)
    assert rig.report().resets == 1


def test_a_loop_is_followed_though_one_detector_is_dead(new_rig):
    rig = drive(new_rig(), ticks(30))
    for time in ticks(30):
        rig.send("car", time, [(5, 1)], at=time + 3)
    rig.finish()
    assert rig.stamps == ticks(30) * 2


@one_filter
@pytest.mark.parametrize("offset", [0.0, 3.0])
def test_with_reset_on_time_jump_off_the_tracks_wait_for_time_to_catch_up(new_rig, offset):
    rig = drive(new_rig({"reset_on_time_jump": False}), ticks(30))
    rig.leap(offset)
    drive(rig, ticks(40), offset)
    assert_same_tracks(rig, drive(new_rig(), ticks(40)))
    assert rig.report().resets == 0
    assert rig.warned("reset_on_time_jump")


def test_a_pause_ages_nothing(new_rig):
    values = {"predict_to_current_time": True}
    rig = drive(new_rig(values), ticks(10))
    for _ in range(200):
        rig.advance()
        assert rig.output().tracks.positions.tolist() == rig.steps[9].tracks.positions.tolist()
    assert all(detector.alive for detector in rig.report().detectors)
    assert_same_tracks(drive(rig, ticks(10, first=1.0)), drive(new_rig(values), ticks(20)))


@pytest.mark.parametrize("gap", [3600, YEAR])
@pytest.mark.parametrize("clock_leaps", ["first", "late", "never"])
def test_after_a_gap_old_tracks_are_gone_in_one_step(new_rig, gap, clock_leaps):
    rig = new_rig({"all_types.survival": 1.0})
    for time in ticks(10):
        rig.both(time, [(5, 1)], [(0, 9)])
    old_ids = rig.ids
    for index, time in enumerate(ticks(10, first=gap)):
        leapt = clock_leaps == "first" or (clock_leaps == "late" and index > 0)
        rig.leap(time if leapt else 1 + index / 10)
        rig.both(time, [(5, 1)], at=rig.time)
    assert rig.finish().types == ["car"]
    assert rig.stamps == ticks(10) + ticks(10, first=gap)
    assert all(set(step.tracks.ids).isdisjoint(old_ids) for step in rig.steps[10:])
    assert drops(rig) == {}


def test_receive_times_a_little_out_of_order_are_no_jump(new_rig):
    rig = new_rig()
    for time in ticks(20):
        rig.leap(time + 0.03)
        rig.pipeline.add_detections("car", message(rig.ns(time), [(5, 1)]), rig.ns(time))
    assert len(rig.finish()) == 1
    assert rig.report().resets == 0
