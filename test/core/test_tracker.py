"""The public API, with every filter."""

import copy
import re
from pathlib import Path

import numpy as np
import pytest

import ntype_phd_ros
from ntype_phd_ros import Config, Scan, Tracker


@pytest.fixture(params=["phd", "independent", "fused"])
def config(request):
    return Config(types=["car", "bike"], filter=request.param)


def scans_at(time):
    return [Scan("car", [[5 * time, 0], [0, 30]]), Scan("bike", [[40, -2 * time]])]


def drive(tracker, start=0, stop=20):
    return [tracker.update(k / 10, scans_at(k / 10)) for k in range(start, stop)][-1]


def assert_equal(first, second):
    np.testing.assert_equal(vars(first), vars(second))


def test_the_public_names():
    assert ntype_phd_ros.__all__ == ["BoxTracker", "Camera", "Config", "Scan", "Tracker", "Tracks"]


def test_the_example_in_the_docs_prints_what_the_docs_say(capsys):
    page = (Path(__file__).parents[2] / "docs" / "library.md").read_text(encoding="utf-8")
    page = page.partition("## Any detectors")[2]
    code, output = re.findall(r"```(?:python|text)\n(.*?)```", page, re.DOTALL)[:2]
    assert len(code.strip().splitlines()) <= 10
    exec(code, {})
    assert capsys.readouterr().out == output


@pytest.mark.parametrize("count", [0, 3])
def test_tracks_have_the_documented_shapes(config, count):
    tracker = Tracker(config)
    tracks = drive(tracker) if count else tracker.update(1.9, [Scan("car")])
    assert (len(tracks), tracks.time, tracks.type_names) == (count, 1.9, ("car", "bike"))
    assert sorted(tracks.types) == ["bike", "car", "car"][:count]
    assert tracks.ids.tolist() == [1, 2, 3][:count]
    shapes = {k: v.shape for k, v in vars(tracks).items() if isinstance(v, np.ndarray)}
    turning = ("yaw_rates", "yaw_rate_variances") * (config.filter == "fused")
    assert shapes == {
        "ids": (count,),
        "type_probabilities": (count, 2),
        "positions": (count, 3),
        "velocities": (count, 2),
        "covariances": (count, 4, 4),
        "sizes": (count, 3),
        "yaws": (count,),
        **dict.fromkeys(("existence", "ages", "unseen", *turning), (count,)),
    }


def test_tracks_and_scans_share_no_memory_with_the_tracker(config):
    tracker, untouched = Tracker(config), Tracker(config)
    first = drive(tracker)
    kept = copy.deepcopy(first)
    scans = scans_at(2.0)
    second = tracker.update(2.0, iter(scans))
    np.testing.assert_equal([s.positions for s in scans], [s.positions for s in scans_at(2.0)])
    assert_equal(first, kept)
    for values in (*vars(second).values(), *(scan.positions for scan in scans)):
        if isinstance(values, np.ndarray):
            values[...] = 77
    assert_equal(drive(tracker, 21, 25), drive(untouched, 0, 25))


def test_predict_carries_tracks_forward_and_changes_nothing(config):
    tracker = Tracker(config)
    assert len(tracker.predict(5.0)) == 0
    now, later = drive(tracker), tracker.predict(2.4)
    assert later.time == 2.4
    np.testing.assert_allclose(later.positions[:, :2], now.positions[:, :2] + 0.5 * now.velocities)
    assert (later.covariances[:, 0, 0] > now.covariances[:, 0, 0]).all()
    assert_equal(drive(tracker, 20, 25), drive(Tracker(config), 0, 25))


def test_reset_forgets_objects_and_time_but_reuses_no_id(config):
    tracker = Tracker(config)
    before = drive(tracker)
    tracker.reset()
    assert len(tracker.update(-5, [])) == 0
    assert drive(tracker).ids.min() > before.ids.max()


def test_times_since_1970_give_the_same_tracks(config):
    tracker = Tracker(config)
    for k in range(20):
        tracks = tracker.update(1.8e9 + k / 10, scans_at(k / 10))
    np.testing.assert_allclose(tracks.positions, drive(Tracker(config)).positions, atol=1e-4)


@pytest.mark.parametrize(
    ("time", "scans", "error", "message"),
    [
        (1.0, [], ValueError, "1.0, before the last update at 1.9"),
        (np.nan, [], ValueError, "nan.*finite"),
        (9.0, [Scan("car"), Scan("bus")], ValueError, "'bus'.*car, bike"),
        (9.0, [Scan("car"), Scan("car")], ValueError, "'car' has two scans"),
        (9.0, [[[1, 2]]], TypeError, "Scan objects, not list"),
    ],
)
def test_a_refused_update_says_why_and_changes_nothing(config, time, scans, error, message):
    tracker = Tracker(config)
    drive(tracker)
    with pytest.raises(error, match=message):
        tracker.update(time, scans)
    assert_equal(drive(tracker, 20, 25), drive(Tracker(config), 0, 25))


def test_a_tracker_needs_a_config():
    with pytest.raises(TypeError, match=r"Config\.load"):
        Tracker("quad")


def test_low_scores_are_ignored_and_unknown_ones_are_not(config):
    tracker = Tracker(config.replace({"detector.car.min_score": 2}))
    scan = Scan("car", [[0, 0], [20, 0], [40, 0]], scores=[1, np.nan, 9])
    for k in range(10):
        tracks = tracker.update(k / 10, [scan])
    np.testing.assert_allclose(np.sort(tracks.positions[:, 0]), [20, 40], atol=0.01)


def test_reconfigure_tunes_and_keeps_the_tracks_but_refuses_a_new_structure(config):
    tracker = Tracker(config)
    before = drive(tracker)
    with pytest.raises(ValueError, match="types cannot change"):
        tracker.reconfigure(config.replace(types=["car"]))
    tracker.reconfigure(config.replace({"all_detectors.measurement_noise": 0.05}))
    after = drive(tracker, 20, 25)
    assert after.ids.tolist() == before.ids.tolist()
    assert (after.covariances[:, 0, 0] < 0.1 * before.covariances[:, 0, 0]).all()
