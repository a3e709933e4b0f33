"""Which scans the rows of a CSV stand for, and what becomes of them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.tables import DetectionTable, ObjectTable, PoseTable
from ntype_phd_ros.offline import track_table

MS = 1_000_000
CONFIG = Config(types=["a", "b"], rate=10.0)
FILTERS = pytest.mark.parametrize("name", ["phd", "fused"])


def table(rows, start_ns=0):
    """Rows are (milliseconds, detector[, x, y, z])."""
    rows = sorted(rows, key=lambda row: row[0])
    positions = np.array([[*row[2:], *(1.0, 2.0, math.nan)[len(row) - 2 :]] for row in rows])
    times = np.array([start_ns + round(row[0] * MS) for row in rows], dtype=np.int64)
    absent = np.full((len(rows), 3), math.nan)
    return DetectionTable(
        times, [row[1] for row in rows], positions.reshape(-1, 3), absent, *absent.T[:2]
    )


def rows_at(detector, times):
    return [(time, detector) for time in times]


def scans_of(rows, config=CONFIG, warn=lambda text: None):
    """Return each detector's scans as {milliseconds: number of detections}."""
    found = {name: {} for name in config.detectors}
    for step in track_table(config, table(rows), warn=warn, scans_only=True):
        for scan in step.scans:
            found[scan.detector][step.stamp_ns / MS] = len(scan)
    return found


def empty(scans):
    return [time for time, count in scans.items() if not count]


def test_a_step_with_no_row_is_an_empty_scan():
    scans = scans_of(rows_at("a", [0, 100, 400]) + rows_at("b", [100]))
    assert scans["a"] == {0: 1, 100: 1, 200: 0, 300: 0, 400: 1}
    assert scans["b"] == {0: 0, 100: 1, 200: 0, 300: 0, 400: 0}


def test_jitter_makes_no_miss_and_no_step():
    times = [0, 108, 195, 312, 399, 503]
    scans = scans_of(rows_at("a", times) + rows_at("b", [0, 108, 312, 399, 503]))
    assert list(scans["a"]) == list(scans["b"]) == times
    assert (empty(scans["a"]), empty(scans["b"])) == ([], [195])


@pytest.mark.parametrize("offset", [1, 50, 70])
def test_detectors_keep_their_own_stamps_and_miss_once_for_each_step(offset):
    own = [offset + time for time in range(0, 1000, 100) if time not in (400, 500)]
    scans = scans_of(rows_at("a", range(0, 1000, 100)) + rows_at("b", own))
    assert scans["a"] == dict.fromkeys(range(0, 1000, 100), 1)
    assert [time for time, count in scans["b"].items() if count] == own
    assert empty(scans["b"]) == [0, 500, 600]


def test_a_faster_detector_makes_no_miss_for_a_slower_one():
    fast = [number * 100 / 3 for number in range(30)]
    scans = scans_of(rows_at("a", fast) + rows_at("b", range(0, 1000, 100)))
    assert len(scans["a"]) == 30 and scans["b"] == dict.fromkeys(range(0, 1000, 100), 1)


def test_a_file_faster_than_the_config_has_a_miss_in_each_of_its_own_steps():
    times = range(0, 200, 20)
    scans = scans_of(rows_at("a", times) + rows_at("b", [t for t in times if t != 100]))
    assert list(scans["b"]) == list(times) and empty(scans["b"]) == [100]


def test_a_file_slower_than_the_config_soon_sets_the_step_and_is_warned_of():
    warnings = []
    times = [time for time in range(0, 8000, 500) if time != 5000]
    scans = scans_of(rows_at("a", times), warn=warnings.append)
    assert [time for time in empty(scans["a"]) if time > 1000] == [5000]
    assert len(warnings) == 1 and "--set rate=2" in warnings[0]


@pytest.mark.parametrize(
    "gaps",
    [
        [1, 2, 6, 1, 1, 1, 4, 2],
        [1, 2, 2, 2, 2, 2, 2, 2],
        [2, 3, 2, 3, 2, 3, 2, 3],
        [4, 5, 3, 6, 4, 10, 4, 2],
    ],
)
def test_a_class_that_is_seldom_seen_is_not_taken_for_a_slow_detector(gaps):
    warnings, seldom = [], (100 * np.cumsum([0, *gaps])).tolist()
    scans_of(rows_at("a", range(0, 4000, 100)) + rows_at("b", seldom), warn=warnings.append)
    assert warnings == []


def test_a_slow_detector_beside_a_fast_one_is_warned_of_in_spite_of_gaps_and_jitter():
    warnings = []
    slow = [500 * k + 20 * (k % 2) for k in range(16) if k not in (3, 8, 9)]
    scans_of(rows_at("a", range(0, 8000, 100)) + rows_at("b", slow), warn=warnings.append)
    assert len(warnings) == 1 and "rows of b come at" in warnings[0]


@FILTERS
def test_a_gap_of_a_year_takes_few_steps_and_ends_the_tracks(name):
    year = 365 * 86_400_000
    rows = rows_at("a", [start + time for start in (0, year) for time in range(0, 1000, 100)])
    run = track_table(CONFIG.replace(filter=name), table(rows))
    tracks = ObjectTable.from_steps(run)
    before = tracks.times_ns < year * MS
    assert tracks.times_ns[before].max() < 2000 * MS
    assert len(set(tracks.ids)) == 2 and tracks.ids[0] != tracks.ids[-1]
    assert run.report().steps < 100 and run.report().detectors[0].detections == 20


ROWS = st.lists(
    st.tuples(st.integers(0, 1500) | st.sampled_from(range(0, 1500, 100)), st.sampled_from("ab")),
    min_size=1,
    max_size=40,
    unique=True,
)


@given(rows=ROWS, start=st.sampled_from([0, -500 * MS, 1_700_000_000_123_456_789]))
def test_no_row_is_lost_however_the_times_fall(rows, start):
    settings = CONFIG.replace({"latency": 0.0, "all_detectors.silence_is_empty": True})
    run = track_table(settings, table(rows, start))
    stamps = [step.stamp_ns for step in run]
    assert stamps == sorted(set(stamps)) and {start + time * MS for time, _ in rows} <= set(stamps)
    assert sum(detector.detections for detector in run.report().detectors) == len(rows)
    assert not any(detector.dropped for detector in run.report().detectors)


@given(rows=ROWS, data=st.data())
def test_a_later_row_never_changes_an_earlier_output(rows, data):
    cut = data.draw(st.sampled_from(rows))[0]
    whole, early = (
        [
            (step.stamp_ns, step.tracks.ids.tolist(), step.tracks.existence.tolist())
            for step in track_table(CONFIG, table(part))
            if step.stamp_ns <= cut * MS
        ]
        for part in (rows, [row for row in rows if row[0] <= cut])
    )
    assert whole == early


def crowd():
    random = np.random.default_rng(3)
    places = random.uniform(-50, 50, (6, 2))
    return [
        (100 * step, "ab"[number % 2], *(place + random.normal(0, 0.1, 2)))
        for step in range(10)
        for number, place in enumerate(places)
    ]


@FILTERS
def test_the_order_of_rows_changes_nothing(name):
    config = CONFIG.replace(filter=name)
    forward, backward = (
        ObjectTable.from_steps(track_table(config, table(rows)))
        for rows in (crowd(), crowd()[::-1])
    )
    assert len(set(forward.ids)) == 6
    np.testing.assert_equal(vars(forward), vars(backward))


@FILTERS
def test_the_tracks_are_the_library_s(name):
    config = CONFIG.replace(filter=name)
    tracker = Tracker(config)
    for number, step in enumerate(track_table(config, table(crowd()))):
        rows = [row for row in crowd() if row[0] == 100 * number]
        scans = [Scan(name, [row[2:] for row in rows if row[1] == name]) for name in "ab"]
        expected = tracker.update(number / 10, scans)
        assert step.tracks.ids.tolist() == expected.ids.tolist()
        np.testing.assert_allclose(step.tracks.positions, expected.positions, atol=1e-9)
    assert len(expected) == 6


def test_bad_rows_are_counted_and_the_rest_of_their_scan_is_used():
    bad = [(0, "a", math.nan, 0), (0, "a", 0, 1e30), (0, "b", 0, 0, math.inf), (0, "bus")]
    warnings = []
    run = track_table(CONFIG, table([(0, "A"), *bad]), warn=warnings.append)
    list(run)
    first, second = run.report().detectors
    assert (first.detections, first.dropped) == (1, {"detections with a bad position": 2})
    assert (second.detections, second.dropped) == (0, {"detections with a bad position": 1})
    assert run.report().dropped == {"rows of an unknown detector": 1}
    assert len(warnings) == 2 and "'bus'" in warnings[0]


def test_a_class_id_stands_for_its_detector():
    scans = scans_of([(0, "7")], CONFIG.replace({"detector.b.classes": ["7"]}))
    assert scans == {"a": {0: 0}, "b": {0: 1}}


def quarter_turn(first_ms, last_ms):
    """A vehicle that drives 10 m along x while it turns left. Its last quaternion is rounded."""
    times = np.array([first_ms * MS, last_ms * MS])
    rotations = np.array([[0, 0, 0, 1], [0, 0, 0.7, 0.7]])
    return PoseTable(times, np.array([[0.0, 0, 0], [10, 0, 0]]), rotations)


def test_poses_are_interpolated_and_never_extrapolated():
    rows = [(time, "a", 2, 0) for time in range(0, 600, 100)]
    run = track_table(CONFIG, table(rows), quarter_turn(100, 300), scans_only=True)
    seen = {step.stamp_ns // MS: step.scans[0].positions[0, :2] for step in run}
    assert list(seen) == [100, 200, 300]
    np.testing.assert_allclose(list(seen.values()), [[2, 0], [5 + 2**0.5, 2**0.5], [10, 2]])
    assert run.report().detectors[0].dropped == {"detections with no pose": 3}


def test_poses_on_another_clock_are_refused():
    with pytest.raises(InputError, match=r"from 0\.0 to 0\.0 s, and the poses from 5\.0 to 6\.0 s"):
        track_table(CONFIG, table([(0, "a")]), quarter_turn(5000, 6000))
