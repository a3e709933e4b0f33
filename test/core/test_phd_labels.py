"""Labels, uneven time, unusual sets of detectors, and crowds."""

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan, Tracker

HERE = [[10.0, 5.0]]


def tracker_for(values=None, **more):
    return Tracker(Config(types=["car", "bike"], coast_time=0.3).replace(values, **more))


def play(tracker, pattern, start=0.0, dt=0.1):
    """Step once for each letter: `c` or `b` for that detector's hit at HERE, `.` for none."""
    return [
        tracker.update(start + dt * k, [Scan(d, HERE * (d[0] == hit)) for d in ("car", "bike")])
        for k, hit in enumerate(pattern)
    ]


def ids(history):
    return [tracks.ids.tolist() for tracks in history]


@pytest.mark.parametrize("dt", [0.1, 0.05])
def test_confirmation_and_coasting_are_in_seconds(dt):
    steps = round(1 / dt)
    pattern = "c" * steps + "." * steps
    at_once = [t.time for t in play(tracker_for(), pattern, dt=dt) if len(t)]
    later = [t.time for t in play(tracker_for(confirmation_time=0.4), pattern, dt=dt) if len(t)]
    assert later[0] == pytest.approx(at_once[0] + 0.4)
    assert later[-1] == at_once[-1] == pytest.approx(1 - dt + 0.3)


def test_a_coasting_track_moves_on_and_grows_less_certain():
    tracker = tracker_for()
    for k in range(40):
        seen = tracker.update(k / 10, [Scan("car", [[k / 2, 0]])])
    first, second = (tracker.update(time, [Scan("car")]) for time in (4.0, 4.1))
    assert second.positions[0, 0] == pytest.approx(20.5, abs=0.05)
    assert seen.existence > first.existence > second.existence > 0.5
    assert seen.covariances[0, 0, 0] < first.covariances[0, 0, 0] < second.covariances[0, 0, 0]


def test_a_label_outlasts_a_short_loss_unpublished_but_not_a_long_one():
    history = ids(play(tracker_for(coast_time=0), "cccc..cc" + "." * 30 + "cccc"))
    assert history[3:8] == [[1], [], [], [1], [1]]
    assert history[-1] == [2]


def test_an_estimate_outside_the_gate_gets_a_new_id():
    tracker = tracker_for({"all_detectors.clutter_density": 0, "coast_time": 0})
    play(tracker, "ccc")
    assert tracker.update(0.3, [Scan("car", [[20, 5]])]).ids.tolist() == [2]


def test_two_objects_of_one_type_keep_their_ids_as_they_pass():
    tracker, rng = tracker_for({"all_detectors.measurement_noise": 0.2}), np.random.default_rng(0)
    for k in range(-30, 30):
        tracks = tracker.update(k / 10, [Scan("car", rng.normal([[k, 0], [-k, 0]], 0.2))])
        if k == -10:
            before = tracks
    assert tracks.ids.tolist() == before.ids.tolist()
    np.testing.assert_allclose(tracks.velocities, before.velocities, atol=2)


def test_steps_in_which_a_detector_does_not_look_change_nothing_for_its_type():
    alone, busy = tracker_for(), tracker_for()
    for second in range(6):
        scans = [Scan("car", [[3 * second, 0]])]
        expected, found = alone.update(second, scans), busy.update(second, scans)
        for k in range(1, 10):
            between = busy.update(second + k / 10, [Scan("bike")] * (k % 2))
            assert between.ids.tolist() == expected.ids.tolist()
    assert len(expected) == 1
    np.testing.assert_allclose(found.positions, expected.positions, atol=1e-12)
    np.testing.assert_allclose(found.covariances, expected.covariances, atol=1e-12)
    np.testing.assert_allclose(between.positions, alone.predict(5.9).positions, atol=1e-12)


def test_survival_is_per_second():
    tracker = tracker_for({"all_types.survival": 0.5})
    seen = play(tracker, "cccc")[-1]
    assert tracker.update(0.8, []).existence == pytest.approx(seen.existence * 0.5**0.5)


@pytest.mark.parametrize("survival", [0.9, 1.0])
def test_a_track_expires_when_its_detector_falls_silent_and_the_others_go_on(survival):
    tracker = tracker_for({"all_types.survival": survival, "sensor_timeout": 1.0})
    play(tracker, "cccc")
    types = [tracker.update(k / 10, [Scan("bike", [[50, 0]])]).types for k in range(4, 30)]
    assert types[9] == ["car", "bike"]
    assert types[10:] == [["bike"]] * 16


@pytest.mark.parametrize("gap", [3600.0, 1e300])
@pytest.mark.parametrize("scans", [[], [Scan("car")], [Scan("bike")]])
def test_after_a_long_gap_nothing_is_left(gap, scans):
    tracker = tracker_for({"all_types.survival": 1, "all_detectors.detection_probability": 0.3})
    assert len(play(tracker, "c" * 10)[-1]) == 1
    assert len(tracker.update(gap, scans)) == 0
    assert len(tracker._filter.mixture.weights) == 0
    assert ids(play(tracker, "ccccc", start=gap))[-1] == [2]


def test_steps_longer_than_the_sensor_timeout_keep_the_id():
    assert ids(play(tracker_for(), "cccccc", dt=2.0))[2:] == [[1]] * 4


def test_after_a_gap_a_vague_label_does_not_pass_to_another_object():
    tracker = tracker_for({"all_detectors.clutter_density": 0})
    play(tracker, "ccc")
    assert tracker.update(30, [Scan("car", [[200, 0]])]).ids.tolist() == [2]


@pytest.mark.parametrize("name", ["phd", "independent"])
@pytest.mark.parametrize("confusion", [0.0, 0.05, 0.4])
@pytest.mark.parametrize("pattern", ["cb", "ccb", "ccbb"])
def test_one_object_whose_class_alternates_is_one_track(name, confusion, pattern):
    history = ids(play(tracker_for(filter=name, confusion=confusion), pattern * 20))
    assert history[8:] == [history[8]] * len(history[8:])
    assert len(history[8]) == 1


@pytest.mark.parametrize("confusion", [0.0, 0.05])
def test_one_object_with_a_random_class_is_never_two_tracks(confusion):
    pattern = np.random.default_rng(0).choice(["c", "b"], 200)
    counts = [len(tracks) for tracks in play(tracker_for(confusion=confusion), pattern)]
    assert max(counts) == 1
    assert np.mean(counts) > 0.9


def test_an_object_that_changes_class_for_good_is_one_track_throughout():
    history = play(tracker_for(), "c" * 10 + "b" * 10)
    assert [len(tracks) for tracks in history[2:]] == [1] * 18
    assert history[-1].types == ["bike"]


def test_a_missed_object_coasts_beside_its_neighbour():
    tracker = tracker_for({"all_detectors.measurement_noise": 0.15})
    for k in range(20):
        tracker.update(k / 10, [Scan("car", [[0, 0], [0, 1.5]])])
    assert len(tracker.update(2.0, [Scan("car", [[0, 0]])])) == 2


def test_a_label_that_runs_into_another_does_not_coast_on_top_of_it():
    tracker = tracker_for(coast_time=5.0)
    for k in range(80):
        tracks = tracker.update(k / 10, [Scan("car", [[0, 0], [0, max(6 - k / 10, 0)]])])
        assert len(tracks) == 2 or not 3 <= k <= 30
    assert len(tracks) == 1


def test_the_same_box_twice_is_one_track():
    tracker = tracker_for()
    history = [tracker.update(k / 10, [Scan("car", HERE * 2)]) for k in range(10)]
    assert ids(history)[2:] == [[1]] * 8
    assert history[-1].existence == [1.0]


def test_a_valid_covariance_is_used_only_where_the_config_says_so():
    def variances(use):
        tracker = tracker_for({"detector.car.use_covariance": use})
        for k in range(5):
            tracks = tracker.update(k / 10, [Scan("car", HERE, covariances=[np.diag([1e-4, 1])])])
        return tracks.covariances[0].diagonal()[:2]

    assert variances(True)[0] < 1e-3 < 0.1 < variances(False)[0] < variances(True)[1]


@pytest.mark.parametrize("seeing", [["lidar"], ["radar"], ["lidar", "radar"]])
def test_of_several_detectors_for_one_type_any_is_enough_and_all_give_one_track(seeing):
    tracker = Tracker(Config(types=["car"], detectors=["lidar", "radar"], coast_time=0))
    history = [
        tracker.update(k / 10, [Scan(d, HERE * (d in seeing)) for d in ("lidar", "radar")])
        for k in range(20)
    ]
    assert ids(history)[4:] == [[1]] * 16


def test_a_second_detector_sharpens_the_position():
    def variance(detectors):
        tracker = Tracker(Config(types=["car"], detectors=["lidar", "radar"]))
        for k in range(20):
            tracks = tracker.update(k / 10, [Scan(d, HERE) for d in detectors])
        return tracks.covariances[0, 0, 0]

    assert variance(["lidar", "radar"]) < 0.7 * variance(["lidar"])


def test_types_that_share_a_detector_share_one_track_with_their_prior_odds():
    table = {"car": 0.9, "van": 0.8, "bus": 0.1, "ghost": 0.0}
    config = Config(types=list(table), detectors=["car"], coast_time=0.3)
    tracker = Tracker(config.replace({"detector.car.detection_probability": table}))
    history = [tracker.update(k / 10, [Scan("car", HERE * (k % 7 != 6))]) for k in range(200)]
    assert ids(history)[3:] == [[1]] * 197
    odds = np.array(list(table.values()))
    np.testing.assert_allclose(history[-1].type_probabilities[0], odds / odds.sum(), atol=1e-6)


def test_tuning_can_take_a_type_from_its_detector_and_its_track_then_expires():
    table = "detector.car.detection_probability.van"
    config = Config(
        {table: 0.9, "type.van.birth_weight": 0.1}, types=["car", "van"], detectors="car"
    )
    tracker = Tracker(config)
    assert [tracker.update(k / 10, [Scan("car", HERE)]).types for k in range(5)][-1] == ["van"]
    tracker.reconfigure(config.replace({table: 0}))
    assert [tracker.update(k / 10, [Scan("car", HERE)]).types for k in range(5, 30)][-1] == ["car"]


def test_a_type_with_no_detector_is_told_by_its_motion():
    config = Config(
        types=["walker", "bike"],
        detectors=["walker"],
        confusion=0.5,
        type={"walker": {"birth_velocity_std": 1, "process_noise": 1}},
        all_detectors={"measurement_noise": 0.1},
    )
    tracker = Tracker(config)
    for k in range(15):
        tracks = tracker.update(k / 10, [Scan("walker", [[0.1 * k, 0], [0.8 * k, 20]])])
    assert [tracks.types[i] for i in tracks.positions[:, 1].argsort()] == ["walker", "bike"]


@pytest.mark.parametrize("spread", [0.0, 0.02])
def test_thousands_of_detections_on_one_spot_are_one_track_and_spare_the_rest(spread):
    tracker, rng = tracker_for(), np.random.default_rng(0)
    for k in range(3):
        points = np.vstack([rng.normal(0, spread, (3000, 2)), [[100, 0]]])
        tracks = tracker.update(k / 10, [Scan("car", points)])
    np.testing.assert_allclose(np.sort(tracks.positions[:, 0]), [0, 100], atol=0.05)


def test_ten_thousand_objects_in_a_scan_keep_their_ids():
    tracker, grid = tracker_for(), 20.0 * np.mgrid[:100, :100].reshape(2, -1).T
    history = ids([tracker.update(k / 10, [Scan("car", grid + k / 10)]) for k in range(4)])
    assert history[2] == history[3] == list(range(1, 10_001))
