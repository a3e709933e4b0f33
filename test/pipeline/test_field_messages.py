"""What real detectors put in their messages, and the right result for each."""

import math

import numpy as np
import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.pipeline import ledger
from support.rig import OPTICAL, Rig, assert_finite, assert_same_tracks, ticks, turn

SHARED = {"detector.car.topic": "all", "detector.person.topic": "all"}
NAN = math.nan


def only_track(rig):
    tracks = rig.finish()
    assert len(tracks) == 1
    assert len(rig.ids) == 1
    assert_finite(rig.steps)
    return tracks


@pytest.mark.parametrize("class_id", ["0", "person", "Person", " PERSON ", ""])
def test_class_ids_map_to_detectors(new_rig, class_id):
    rig = new_rig({**SHARED, "detector.person.classes": ["0", "person", ""]})
    for time in ticks(10):
        rig.send("all", time, [(5, 1)], classes=class_id)
    assert only_track(rig).types == ["person"]
    assert rig.warnings == []


def test_unmapped_classes_are_counted_and_named_once(new_rig):
    rig = new_rig(SHARED)
    for time in ticks(10):
        rig.send("all", time, [(5, 1), (9, 9), (20, 0)], classes=["car", "kite", ""])
    assert only_track(rig).types == ["car"]
    report = rig.report()
    assert sum(d.dropped.get(ledger.UNMAPPED, 0) for d in report.detectors) == 20
    assert len(rig.warnings) == 1
    assert rig.warned("'kite'", "''", "`classes`")
    assert not any(detector.problems for detector in report.detectors)


def test_a_detector_with_its_own_topic_takes_every_class_unless_it_lists_some(new_rig):
    rig = new_rig({"detector.person.classes": ["adult"]})
    rig.both(0, [(1, 1), (9, 9)], [(2, 2), (8, 8)], classes=["adult", "other"])
    rig.finish()
    assert len(rig.scans_of("car")[0]) == 2
    assert rig.scans_of("person")[0].positions.tolist() == [[2, 2, 0]]


def test_one_topic_is_split_into_a_scan_for_each_detector(new_rig):
    shared, separate = new_rig(SHARED), new_rig()
    for time in ticks(30):
        people = [(5, 5)] if time < 1 else []
        classes = ["car"] + ["person"] * len(people)
        shared.send("all", time, [(time, 0), *people], classes=classes)
        separate.both(time, [(time, 0)], people)
    assert [len(scan) for scan in shared.scans_of("person").values()] == [1] * 10 + [0] * 20
    assert shared.finish().types == ["car"]
    assert_same_tracks(shared, separate)


def test_an_empty_frame_is_the_tracking_frame(new_rig):
    rig = new_rig()
    for time in ticks(10):
        rig.send("car", time, [(5, 1)], frame="")
    np.testing.assert_allclose(only_track(rig).positions, [[5, 1, 0]], atol=1e-6)
    assert rig.steps[-1].frame == "odom"
    assert rig.warnings == rig.warned("frame_id is empty", "'odom'")
    assert len(rig.warnings) == 1


@pytest.mark.parametrize("start", [1_700_000_000, 100, 2])
def test_a_zero_stamp_is_the_time_of_receipt(new_rig, start):
    rig = new_rig(start=start)
    for time in ticks(10):
        rig.send("car", -start, [(5 + time, 1)], at=time)
    assert only_track(rig).velocities[0, 0] == pytest.approx(1, abs=0.1)
    assert rig.stamps == ticks(10)
    assert len(rig.warnings) == 1
    assert rig.warned("stamp is zero")


@pytest.mark.parametrize("start", [1_700_000_000, 0])
def test_one_zero_stamp_among_good_ones_is_used(new_rig, start):
    rig = new_rig(start=start)
    for time in ticks(10):
        rig.send("car", -start if time == 0.5 else time, [(5, 1)], at=time)
        rig.send("person", time)
    only_track(rig)
    assert list(rig.scans_of("car")) == ticks(10)
    assert rig.report().resets == 0


@pytest.mark.parametrize("message_type", ["Detection2DArray", "Detection3DArray"])
def test_a_depth_camera_gives_metres_in_the_pose(new_rig, message_type):
    rig = new_rig({"all_detectors.position_field": "pose", "all_detectors.message": message_type})
    rig.transform(None, "odom", "camera", (1, 0, 1.5), turn(math.pi / 2))
    rig.transform(None, "camera", "camera_optical", rotation=OPTICAL)
    pixels = {"sizes": (80, 200, 0), "frame": "camera_optical"}
    for time in ticks(10):
        # The second has no depth. The first is 1 m right, 0.5 m down and 4 m ahead.
        poses = [(1, 0.5, 4), (0, 0, 0)]
        rig.send("person", time, [(320, 240), (10, 10)], pose_positions=poses, **pixels)
    tracks = only_track(rig)
    np.testing.assert_allclose(tracks.positions, [[2, 4, 1]], atol=1e-6)
    assert tracks.sizes.tolist() == [[0, 0, 0]]
    np.testing.assert_allclose(rig.scans_of("person")[0].sensor_pose, [1, 0, math.pi / 2])
    assert rig.detector("person").dropped == {ledger.BAD_POSITION: 10}


def test_a_position_in_the_other_field_gets_a_hint(new_rig):
    rig = new_rig()
    rig.send("car", 0, [(0, 0, 0)], pose_positions=(3, 2, 1))
    rig.finish()
    assert rig.warned("set position_field to pose")


def run_with_covariance(rig, covariance):
    for time in ticks(10):
        rig.both(time, [(5 + 0.1 * math.sin(40 * time), 1)], covariances=covariance)
    return rig


@pytest.mark.parametrize(
    "covariance",
    [
        np.zeros((3, 3)),
        -np.eye(3),
        [[1, 2, 0], [2, 1, 0], [0, 0, 1]],
        np.full((3, 3), NAN),
        np.diag([math.inf, 1, 1]),
    ],
)
def test_an_invalid_covariance_gives_way_to_the_configured_noise(new_rig, covariance):
    rig = run_with_covariance(new_rig({"all_detectors.use_covariance": True}), covariance)
    assert_same_tracks(rig, run_with_covariance(new_rig(), covariance), atol=1e-9)
    assert len(rig.warned("not positive definite")) == 1


def test_a_valid_covariance_is_used_only_when_asked_for(new_rig):
    covariance = np.diag([0.16, 0.16, NAN])
    used = run_with_covariance(new_rig({"all_detectors.use_covariance": True}), covariance)
    noisier = run_with_covariance(new_rig({"all_detectors.measurement_noise": 0.4}), covariance)
    unasked = run_with_covariance(new_rig(), covariance)
    variance = only_track(used).covariances[0, 0, 0]
    assert variance == pytest.approx(only_track(noisier).covariances[0, 0, 0], rel=0.02)
    assert variance > 2 * only_track(unasked).covariances[0, 0, 0]


def test_a_covariance_turns_with_its_frame(new_rig):
    rig = new_rig({"all_detectors.use_covariance": True})
    rig.transform(None, "odom", "optical", rotation=OPTICAL)
    rig.transform(None, "odom", "lidar", rotation=turn(math.pi / 2))
    rig.send("car", 0, [(0, 0, 9)], frame="optical", covariances=np.diag([0.01, 0.04, 0.25]))
    rig.send("person", 0, [(9, 0)], frame="lidar", covariances=np.diag([0.01, 0.04, NAN]))
    rig.finish()
    for detector, variances in [("car", [0.25, 0.01]), ("person", [0.04, 0.01])]:
        given = rig.scans_of(detector)[0].covariances
        np.testing.assert_allclose(given, [np.diag(variances)], atol=1e-12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("frame", ["odom", "lidar"])
@pytest.mark.parametrize(
    "bad", [(NAN, 0, 0), (0, math.inf, 0), (1e30, 0, 0), (1, 1, NAN), (1, 1, -1e30)]
)
def test_a_bad_position_drops_that_detection_alone(new_rig, bad, frame):
    rig = new_rig()
    rig.transform(None, "odom", "lidar")
    for time in ticks(10):
        rig.send("car", time, [bad, (5, 1)], frame=frame)
    np.testing.assert_allclose(only_track(rig).positions, [[5, 1, 0]], atol=1e-6)
    report = rig.detector("car")
    assert (report.used, report.detections) == (10, 10)
    assert report.dropped == {ledger.BAD_POSITION: 10}
    assert len(rig.warnings) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "fields",
    [
        {"sizes": (0, 0, 0)},
        {"sizes": (NAN, -1, math.inf)},
        {"box_orientations": (0, 0, 0, 0)},
        {"box_orientations": (NAN, math.inf, 0, 1e300)},
        {"scores": NAN},
        {"scores": math.inf},
    ],
)
def test_the_position_is_used_whatever_else_is_broken(new_rig, fields):
    rig = new_rig({"all_detectors.min_score": 0.5})
    for time in ticks(10):
        rig.send("car", time, [(5, 1, 2)], **fields)
    tracks = only_track(rig)
    np.testing.assert_allclose(tracks.positions, [[5, 1, 2]], atol=1e-6)
    np.testing.assert_allclose(tracks.sizes, [[0, 0, 0] if "sizes" in fields else [4, 2, 1.5]])
    assert tracks.yaws.tolist() == [0]


def headings(rig, yaws):
    for time, yaw in zip(ticks(len(yaws)), yaws, strict=True):
        place = 3 * time * np.array([math.cos(0.5), math.sin(0.5)])
        rig.both(time, [place], box_orientations=turn(yaw))
    only_track(rig)
    return np.array([step.tracks.yaws[0] for step in rig.steps[3:]])


def test_yaw_flips_are_undone(new_rig):
    yaws = headings(new_rig(), [0.5 + math.pi * (index % 2) for index in range(40)])
    np.testing.assert_allclose(yaws, 0.5, atol=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_yaw_does_not_spin_the_heading(new_rig, seed):
    yaws = headings(new_rig(), np.random.default_rng(seed).uniform(-math.pi, math.pi, 100))
    turns = np.abs(np.diff(np.unwrap(yaws)))
    # The input turns by 1.57 rad a scan on average.
    assert turns.mean() < 0.2
    assert turns[10:].max() < 0.6


def test_logits_are_scores_like_any_other(new_rig):
    rig = new_rig()
    for time in ticks(10):
        rig.send("car", time, [(5, 0), (15, 0), (25, 0)], scores=[-1, 0, 16])
    assert len(rig.finish()) == 3
    assert rig.warnings == []
    assert rig.scans_of("car")[0].scores.tolist() == [-1, 0, 16]


def test_the_score_floor_is_set_for_each_detector(new_rig):
    rig = new_rig({"detector.car.min_score": 2.0})
    for time in ticks(10):
        rig.both(time, [(5, 0), (15, 0)], [(25, 0), (35, 0)], scores=[1.9, 2.0])
    assert sorted(rig.finish().positions[:, 0].round()) == [15, 25, 35]
    assert rig.detector("car").dropped == {ledger.LOW_SCORE: 10}
    assert rig.warnings == []


def test_the_same_box_twice_is_one_track(new_rig):
    twice, once = new_rig(), new_rig()
    for time in ticks(10):
        twice.both(time, [(5 + time, 1)] * 2)
        once.both(time, [(5 + time, 1)])
    only_track(twice)
    assert_same_tracks(twice, once)
    assert twice.detector("car").dropped == {ledger.DUPLICATE: 10}


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0], [2, 0, 3, 1]])
def test_which_duplicate_stays_does_not_depend_on_their_order(new_rig, order):
    rig = new_rig()
    sizes = np.array([(1, 1, 1), (2, 2, 2), (3, 3, 3), (4, 4, 4)])[order]
    rig.send("car", 0, [(5, 1)] * 4, scores=np.array([0.2, 0.8, 0.8, NAN])[order], sizes=sizes)
    rig.finish()
    assert rig.scans_of("car")[0].sizes.tolist() == [[2, 2, 2]]


def test_image_boxes_are_never_transformed(filter_name):
    rig = Rig(Config.load("camera").replace(filter=filter_name))
    rig.transform(None, "odom", "camera", (5, 5, 5), OPTICAL)
    for time in ticks(30, 1 / 30):
        box = {"sizes": (40, 90, NAN), "classes": "0", "frame": "camera"}
        rig.send("detections", time, [(320 + 60 * time, 240, NAN)], **box)
    tracks = only_track(rig)
    np.testing.assert_allclose(tracks.positions, [[378, 240, 0]], atol=0.5)
    np.testing.assert_allclose(tracks.sizes, [[40, 90, 0]], atol=0.5)
    assert (tracks.types, rig.steps[-1].frame) == (["person"], "camera")
    assert rig.scans_of("person")[0].sensor_pose is None
    assert rig.warnings == []

    rig.send("detections", 1.0, frame="other_camera")
    assert rig.warned("one tracker for each camera")
