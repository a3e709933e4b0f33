"""What the fused filter promises, through the public API."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.simulation.scenario import Scenario

BASE = Config(filter="fused", types=["walker", "rider"], confusion=0.3)
BASE = BASE.replace({"all_detectors.measurement_noise": 0.1})
AHEAD = (0.0, 0.0, 0.0)


def follow(scans_at, steps, changes=None, rate=10):
    """Return the tracks of each step. `scans_at(time)` gives keywords by detector; others miss."""
    tracker, history = Tracker(BASE.replace(changes or {})), []
    for time in np.arange(steps) / rate:
        seen = scans_at(time)
        pose = next((scan["sensor_pose"] for scan in seen.values() if "sensor_pose" in scan), None)
        scans = [Scan(name, **seen.get(name, {"sensor_pose": pose})) for name in BASE.detectors]
        history.append(tracker.update(time, scans))
    return history


def at(x, y=0.0, **more):
    return {"positions": [(x, y)], **more}


def all_ids(history):
    return {label for tracks in history for label in tracks.ids.tolist()}


def test_an_object_that_two_detectors_report_is_one_track_from_the_first_scan():
    history = follow(lambda t: {"walker": at(t), "rider": at(t + 0.05)}, 30)
    assert [len(tracks) for tracks in history] == [1] * 30


def test_two_objects_side_by_side_stay_two():
    history = follow(lambda t: {"walker": {"positions": [(t, 0), (t, 0.3)]}}, 50)
    assert len(history[-1]) == len(all_ids(history)) == 2


def test_an_object_that_splits_between_two_detectors_becomes_one_track():
    history = follow(lambda t: {"walker": at(0), "rider": at(max(3 - t, 0))}, 80)
    assert len(history[10]) == 2
    assert len(history[-1]) == 1


@pytest.mark.parametrize("copies", [2, 3, 20])
def test_repeated_boxes_leave_one_track_with_one_of_their_ids(copies):
    history = follow(lambda t: {"walker": {"positions": [(t, 0)] * (copies if t < 1 else 1)}}, 30)
    assert [len(tracks) for tracks in history[16:]] == [1] * 14
    assert all_ids(history) == set(history[9].ids.tolist())


def test_the_type_recovers_from_a_wrong_first_guess_and_the_id_stays():
    history = follow(lambda t: {"walker" if t < 3 else "rider": at(t)}, 70)
    assert history[29].types == ["walker"]
    assert history[-1].types == ["rider"]
    assert len(all_ids(history)) == 1


def test_a_confused_detector_improves_the_position():
    def error(detectors):
        random = np.random.default_rng(0)
        history = follow(lambda t: {d: at(*random.normal((t, 0), 0.1)) for d in detectors}, 300)
        return np.mean([np.hypot(*(s.positions[0, :2] - (s.time, 0))) for s in history[20:]])

    assert error(["walker", "rider"]) < 0.85 * error(["walker"])


def test_a_type_with_no_detector_of_its_own_is_told_by_its_size():
    config = Config(
        filter="fused",
        types=["car", "van"],
        detectors=["car"],
        detector={"car": {"detection_probability": {"van": 0.9}}},
        type={"car": {"length": 4.0}, "van": {"length": 6.5}},
    )
    tracker = Tracker(config)
    for step in range(20):
        sizes = [(4.1, 1.8, 1.5), (6.3, 2, 2.4)]
        tracks = tracker.update(step / 10, [Scan("car", [(0, 0), (20, 0)], sizes=sizes)])
    assert dict(zip(tracks.positions[:, 0].round(), tracks.types, strict=True)) == {
        0: "car",
        20: "van",
    }


@pytest.mark.parametrize(("speed", "expected"), [(1.2, "walker"), (7.0, "rider")])
def test_speed_decides_where_the_detectors_cannot(speed, expected):
    speeds = {"type.walker.speed": 1.3, "type.rider.speed": 6.0}
    history = follow(lambda t: dict.fromkeys(BASE.detectors, at(speed * t)), 30, speeds)
    assert history[-1].types == [expected]
    assert history[-1].type_probabilities.max() > 0.8


def test_a_type_that_cannot_be_known_is_published_as_a_tie():
    history = follow(lambda t: dict.fromkeys(BASE.detectors, at(t)), 100)
    np.testing.assert_allclose(history[-1].type_probabilities, [[0.5, 0.5]], atol=0.01)


@pytest.mark.parametrize("rate", [2, 10, 30, 100])
def test_a_wrong_first_type_is_given_up_at_any_rate(rate):
    history = follow(lambda t: {"walker" if t < 1 else "rider": at(t)}, 6 * rate, rate=rate)
    assert all_ids(history) == {1}
    assert (history[rate - 1].types, history[-1].types) == (["walker"], ["rider"])


def test_rivals_are_published_only_when_asked_for_and_below_one_half():
    def last(**changes):
        return follow(lambda t: dict.fromkeys(BASE.detectors, at(t)), 20, changes)[-1]

    assert len(last(extraction_threshold=0.1)) == len(last(publish_rivals=True)) == 1
    both = last(publish_rivals=True, extraction_threshold=0.1)
    assert (both.ids.tolist(), sorted(both.types)) == ([1, 2], ["rider", "walker"])
    np.testing.assert_allclose(sorted(both.existence), [0.5, 1], atol=0.01)
    np.testing.assert_array_equal(*both.positions)


def test_an_object_is_likelier_real_when_a_second_class_reports_it_too():
    def existence(slope, *detectors):
        changes = {"all_detectors.score_slope": 1.0, "existence_per_presence": 0.0}
        changes.update(existence_per_support=slope, extraction_threshold=0.01)
        scans = dict.fromkeys(detectors, at(0, scores=[2.0]))
        (value,) = follow(lambda t: scans, 30, changes)[-1].existence
        return value

    support = np.log1p(np.exp(2.0))  # log(1 + L) of one detection
    for detectors in (["walker"], ["walker", "rider"]):
        odds = len(detectors) * support
        assert existence(1.0, *detectors) == pytest.approx(odds / (1 + odds), abs=0.02)
        assert existence(0.0, *detectors) == pytest.approx(0.5)


@pytest.mark.parametrize(("message", "count"), [("Detection3DArray", 1), ("Detection2DArray", 2)])
def test_a_box_within_another_is_a_part_of_it_on_the_ground_but_not_in_pixels(message, count):
    def scene(time):
        boxes = 1 if time < 1 else 2
        sizes = [(10, 4, 2), (3, 2, 2)][:boxes]
        return {"rider": {"positions": [(0, 0), (2, 0.5)][:boxes], "sizes": sizes}}

    assert len(follow(scene, 20, {"all_detectors.message": message})[-1]) == count


def test_a_box_that_loses_one_end_neither_moves_nor_shrinks_its_track():
    def parked(time):
        length = 4.5 if time < 2 else 2.5
        return {"rider": at(10 + length / 2, sizes=[(length, 1.8, 1.5)], yaws=[0.0])}

    history = follow(parked, 35)
    assert len(all_ids(history)) == 1
    assert max(np.abs(tracks.velocities).max() for tracks in history[10:]) < 0.3
    np.testing.assert_allclose(history[-1].positions[0, 0], 12.25, atol=0.2)
    np.testing.assert_allclose(history[-1].sizes[0], (4.5, 1.8, 1.5), atol=0.3)


def test_a_box_that_gains_its_hidden_end_does_not_move_its_track():
    def parked(time):
        length = 2.5 if time < 2 else 4.5
        return {"rider": at(10 + length / 2, sizes=[(length, 1.8, 1.5)], yaws=[0.0])}

    history = follow(parked, 70)
    assert len(all_ids(history)) == 1
    assert max(np.abs(tracks.velocities).max() for tracks in history[10:]) < 0.3
    np.testing.assert_allclose(history[-1].positions[0, 0], 12.25, atol=0.1)
    np.testing.assert_allclose(history[-1].sizes[0], (4.5, 1.8, 1.5), atol=0.3)


def test_a_detectors_known_size_error_is_taken_out():
    ratio = {"detector.walker.length_ratio.walker": 1.25}
    history = follow(lambda t: {"walker": at(t, sizes=[(1.0, 0.6, 1.7)])}, 20, ratio)
    np.testing.assert_allclose(history[-1].sizes, [(0.8, 0.6, 1.7)])


def test_a_wrong_first_yaw_is_mended_and_so_is_a_backward_one():
    for first in (1.2, 0.3 - np.pi):
        history = follow(lambda t, a=first: {"rider": at(t, yaws=[0.3 if t > 0.15 else a])}, 25)
        np.testing.assert_allclose(history[-1].yaws, [0.3], atol=0.05)


def test_an_object_gets_its_id_back_after_an_occlusion():
    def hidden_for_a_while(time):
        return {} if 2 <= time < 3.2 else {"walker": at(time)}

    history = follow(hidden_for_a_while, 50)
    assert len(history[30]) == 0
    assert len(history[-1]) == len(all_ids(history)) == 1
    assert len(all_ids(follow(hidden_for_a_while, 50, {"occlusion_rate": 0}))) == 2


def test_a_miss_says_little_where_the_detector_does_not_see():
    def glimpsed(time):
        seen = at(-5) if time < 0.3 or time > 1.5 else {}
        return {"walker": {**seen, "sensor_pose": AHEAD}}

    plain = {"occlusion_rate": 0, "own_rate_trials": 1000, "confused_rate_trials": 1000}
    assert len(all_ids(follow(glimpsed, 25, plain))) == 2
    assert len(all_ids(follow(glimpsed, 25, plain | {"all_detectors.field_of_view": 1.5}))) == 1


def test_a_track_coasts_within_view_but_not_out_of_it():
    def count_after_a_miss(place):
        def seen(time):
            return {"walker": {**(at(*place) if time < 1 else {}), "sensor_pose": AHEAD}}

        return len(follow(seen, 11, {"all_detectors.field_of_view": 1.5})[-1])

    assert (count_after_a_miss((5, 0)), count_after_a_miss((-5, 0))) == (1, 0)


def test_sensors_that_face_apart_and_report_in_turn_keep_each_others_tracks():
    tracker = Tracker(BASE.replace({"all_detectors.field_of_view": 1.5}))
    scans = (
        Scan("walker", [(5, 0)], sensor_pose=AHEAD),
        Scan("rider", [(-5, 0)], sensor_pose=(0, 0, np.pi)),
    )
    counts = [len(tracker.update(step / 20, [scans[step % 2]])) for step in range(30)]
    assert counts[6:] == [2] * 24


def test_a_far_detection_is_trusted_less():
    def variance(distance):
        scan = at(distance, sensor_pose=AHEAD)
        changes = {"all_detectors": {"typical_range": 30, "noise_per_range": 0.02}}
        return follow(lambda t: {"walker": scan}, 20, changes)[-1].covariances[0, 0, 0]

    assert variance(60) > 3 * variance(10)


def test_a_steady_false_alarm_with_low_scores_is_not_published_but_one_without_scores_is():
    kitti = Config.load("kitti")

    def published(**scores):
        tracker = Tracker(kitti)
        for step in range(30):
            scans = [Scan("pedestrian", [(10, 2)], **scores), Scan("car"), Scan("cyclist")]
            tracks = tracker.update(step / 10, scans)
        return tracks.types

    assert published(scores=[0.0]) == []
    assert published(scores=[5.0]) == published() == ["pedestrian"]


def test_the_uncertainty_does_not_depend_on_how_finely_time_is_cut():
    def covariance(pieces):
        tracker = Tracker(BASE)
        for step in range(20 * pieces + 1):
            scans = [] if step % pieces else [Scan("walker", [(0, 0)])]
            tracks = tracker.update(step / pieces / 10, scans)
        return tracks.covariances[0].diagonal()

    np.testing.assert_allclose(covariance(7), covariance(1), rtol=0.05)


def test_the_order_of_types_detectors_and_detections_changes_nothing():
    scenario = Scenario(duration=40)
    config = scenario.config("fused")
    straight = Tracker(config)
    turned = Tracker(config.replace(types=config.types[::-1], detectors=config.detectors[::-1]))
    for frame in scenario.frames():
        backward = [Scan(scan.detector, scan.positions[::-1]) for scan in frame.scans[::-1]]
        one = straight.update(frame.time_ns / 1e9, frame.scans)
        other = turned.update(frame.time_ns / 1e9, backward)
        np.testing.assert_array_equal(one.ids, other.ids)
        np.testing.assert_allclose(one.positions, other.positions, atol=1e-6)
    assert len(one) >= 15


_EXTREMES = st.fixed_dictionaries(
    {
        "confusion": st.sampled_from([0, 0.5, 1]),
        "confused_share": st.sampled_from([0, 0.3, 1]),
        "occlusion_rate": st.sampled_from([0, 100]),
        "existence_per_score": st.sampled_from([0, 2]),
        "all_types.survival": st.sampled_from([1e-6, 0.9, 1]),
        "all_types.motion": st.sampled_from(["free", "walks", "drives"]),
        "all_types.position_drift": st.sampled_from([0, 0.2]),
        "all_detectors.depth_noise": st.sampled_from([0, 0.01]),
        "type_per_hit": st.sampled_from([0, 1]),
        "publish_rivals": st.booleans(),
        "extraction_threshold": st.sampled_from([0.05, 0.5]),
        "all_types.speed": st.sampled_from([0, 1]),
        "all_types.length": st.sampled_from([0, 1]),
        "all_types.birth_weight": st.sampled_from([1e-15, 1e-3, 1]),
        "all_types.process_noise": st.sampled_from([1e-6, 3, 1e3]),
        "all_detectors.detection_probability": st.sampled_from([0, 0.9, 1]),
        "all_detectors.clutter_density": st.sampled_from([0, 1e-4, 1e6]),
        "all_detectors.measurement_noise": st.sampled_from([1e-3, 0.5, 1e3]),
        "all_detectors.score_slope": st.sampled_from([0, 1e3]),
        "all_detectors.use_covariance": st.booleans(),
    }
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(_EXTREMES, st.integers(0, 2**32 - 1))
def test_any_config_and_any_holes_in_the_data_give_sound_tracks(changes, seed):
    random = np.random.default_rng(seed)

    def holed(values):
        values[random.random(values.shape) < 0.2] = np.nan
        return values if random.random() < 0.8 else None

    tracker, time = Tracker(BASE.replace(changes)), 0.0
    for _ in range(12):
        time += random.choice([0, 1e-6, 0.1, 0.1, 0.1, 2, 3600])
        scans = [
            Scan(
                name,
                random.normal(0, 1, (count, 3)),
                sizes=holed(random.uniform(0, 5, (count, 3))),
                yaws=holed(random.normal(0, 9, count)),
                scores=holed(random.normal(0, 9, count)),
                covariances=holed(np.eye(2) * random.uniform(-1, 3, (count, 1, 1))),
                velocities=holed(random.normal(0, 9, (count, 2))),
                sensor_pose=holed(random.normal(0, 1, 3)),
            )
            for name in BASE.detectors
            if (count := random.integers(-1, 5)) >= 0
        ]
        tracks = tracker.update(time, scans)
        for name in ("positions", "velocities", "sizes", "yaws", "covariances"):
            assert np.isfinite(getattr(tracks, name)).all()
        assert ((tracks.existence > 0) & (tracks.existence <= 1)).all()
        assert (np.diff(tracks.ids) > 0).all()
        np.testing.assert_allclose(tracks.type_probabilities.sum(axis=1), 1)
        np.testing.assert_allclose(tracks.covariances, tracks.covariances.transpose(0, 2, 1))
        assert (np.linalg.eigvalsh(tracks.covariances) > 0).all()
