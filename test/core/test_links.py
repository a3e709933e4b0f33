"""`Tracks.assignments`, `ages` and `unseen`, and the record behind them."""

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan, Tracker, Tracks
from ntype_phd_ros.core.record import CLUTTER, PART, STARTED, UPDATED
from ntype_phd_ros.core.tracker import RecordingTracker
from support import two_sensors

CONFIG = Config(types=["car", "bus"], confusion=0.1, all_detectors={"min_score": 0.3})


@pytest.fixture(params=["fused", "phd", "independent"])
def tracker(request):
    return Tracker(CONFIG.replace(filter=request.param))


def test_each_detection_has_its_tracks_id_in_the_callers_order(tracker):
    random = np.random.default_rng(0)
    for step in range(20):
        cars = np.c_[20.0 * random.permutation(4), np.full(4, step / 10)]
        scores = np.where(cars[:, 0] == 60, 0.1, 0.9)
        scans = [Scan("car", cars, scores=scores), Scan("bus", [(0, 50)])][:: (-1) ** step]
        tracks = tracker.update(step / 10, scans)
        if step < 3:
            continue
        assert [len(ids) for ids in tracks.assignments] == [len(scan) for scan in scans]
        for scan, ids in zip(scans, tracks.assignments, strict=True):
            is_used = scan.positions[:, 0] != 60
            assert ids.dtype.kind == "i" and (ids[~is_used] == -1).all()
            own = tracks.positions[tracks.ids.searchsorted(ids[is_used]), :2]
            np.testing.assert_allclose(own, scan.positions[is_used, :2], atol=0.3)


def test_an_object_that_is_not_published_gives_no_id(tracker):
    tracker.reconfigure(CONFIG.replace(filter=tracker._settings.filter, confirmation_time=1.0))
    for step in range(15):
        tracks = tracker.update(step / 10, [Scan("car", [(0, 0)]), Scan("bus")])
        assert [ids.tolist() for ids in tracks.assignments] == [tracks.ids.tolist() or [-1], []]
    assert len(tracks) == 1


def test_ages_and_unseen_count_seconds(tracker):
    for step in range(12):
        tracks = tracker.update(step / 10, [Scan("car", [(0, 0)] * (step < 10)), Scan("bus")])
    np.testing.assert_allclose([tracks.ages, tracks.unseen], [[1.1], [0.2]])
    later = tracker.predict(1.5)
    np.testing.assert_allclose([later.ages - tracks.ages, later.unseen - tracks.unseen], 0.4)
    assert len(later.assignments) == 0 and len(tracks.assignments) == 2


def test_tracks_that_a_program_makes_need_no_new_argument():
    zeros = (np.zeros((2, *shape)) for shape in ((1,), (3,), (2,), (4, 4), (3,), (), ()))
    tracks = Tracks(0.0, ("car",), np.array([1, 2]), *zeros)
    assert tracks.ages.tolist() == tracks.unseen.tolist() == [0, 0] and not tracks.assignments


def test_a_confused_detection_and_a_further_part_go_to_their_object():
    tracker = RecordingTracker(Config.load("autoware"))

    def box(name, *spans):
        sizes = [(end - start, 2.5, 3.0) for start, end in spans]
        return Scan(
            name, [(np.mean(span), 0) for span in spans], sizes=sizes, yaws=[0] * len(spans)
        )

    assert tracker.step(0, [box("truck", (0, 12))]).outcomes["truck"] == [STARTED]
    for step in range(1, 5):
        tracker.step(step / 10, [box("truck", (0, 12))])
    record = tracker.step(0.5, [box("truck", (0, 8), (8, 12)), box("bus", (0, 12))])
    assert [ids.tolist() for ids in record.tracks.assignments] == [[1, 1], [1]]
    assert sorted(record.outcomes["truck"]) == [UPDATED, PART]


def test_with_rivals_a_detection_goes_to_the_likeliest_type():
    rivals = {
        "filter": "fused",
        "publish_rivals": True,
        "extraction_threshold": 0.05,
        "confusion": 0.8,
    }
    tracker = Tracker(CONFIG.replace(rivals))
    for step in range(5):
        tracks = tracker.update(step / 10, [Scan("car", [(0, 0)])])
    assert sorted(tracks.types) == ["bus", "car"]
    assert tracks.assignments[0] == tracks.ids[tracks.existence.argmax()]


def test_a_record_has_each_sensor_and_no_later_step_changes_it():
    tracker, random = RecordingTracker(two_sensors.CONFIG), np.random.default_rng(0)

    def step(time):
        scans = two_sensors.lidar_scans(two_sensors.OBJECTS, random)
        return tracker.step(
            time, scans + two_sensors.camera_scans(two_sensors.OBJECTS, two_sensors.camera_at())
        )

    def numbers(record):
        beliefs = record.estimates.beliefs
        return np.concatenate(
            [
                a.ravel()
                for t in (beliefs, beliefs.states)
                for a in vars(t).values()
                if isinstance(a, np.ndarray)
            ]
        )

    *_, record = map(step, np.arange(8) / 10)
    before = numbers(record)
    step(1.0)
    np.testing.assert_array_equal(numbers(record), before)
    lidar, camera = record.associations
    assert lidar.sensor.has_range and not camera.sensor.has_range
    assert (camera.outcomes != CLUTTER).all() and len(camera.assigned)
    pairs = lidar.assigned
    assert 0 < (pairs.innovations**2 / pairs.innovation_variances).mean() < 3
