"""Moving sensors, late transforms and far origins, and the right result for each."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ntype_phd_ros import Config, Scan
from ntype_phd_ros.pipeline import ledger
from support.rig import OPTICAL, Rig, assert_same_tracks, ticks, turn

PARKED = np.array([(30.0, 5.0, 0.0), (45.0, -4.0, 0.0)])


def vehicle(time):
    """Returns the position and the heading of a vehicle at 10 m/s that turns its nose."""
    return np.array([10 * time, 0, 0]), 0.2 * time


def drive(rig, tf_delay=0.0, origin=(0, 0, 0)):
    """Passes two parked cars behind a third. No transform has the stamp of a scan."""
    rig.transform(None, "base", "lidar", (1, 0, 0))
    events = [(time + tf_delay, time, False) for time in ticks(105, 0.03, -0.015)]
    for at, time, is_scan in sorted(events + [(time, time, True) for time in ticks(30)]):
        place, heading = vehicle(time)
        if is_scan:
            cars = np.vstack([PARKED, place + np.array([15, 0, 0])])
            seen = Rotation.from_euler("z", heading).inv().apply(cars - place) - (1, 0, 0)
            rig.both(time, seen, frame="lidar", box_orientations=turn(-heading))
        else:
            rig.transform(time, "odom", "base", tuple(place + origin), turn(heading), at=at)
    rig.finish()
    return rig


def test_parked_cars_stand_still_and_the_car_ahead_moves(new_rig):
    rig = drive(new_rig())
    tracks = rig.steps[-1].tracks
    order = np.argsort(tracks.positions[:, 0])
    np.testing.assert_allclose(
        tracks.positions[order], [PARKED[0], (44, 0, 0), PARKED[1]], atol=0.01
    )
    np.testing.assert_allclose(tracks.velocities[order], [(0, 0), (10, 0), (0, 0)], atol=0.02)
    np.testing.assert_allclose(tracks.yaws, 0, atol=1e-6)
    assert len(rig.ids) == 3
    expected = [20 + math.cos(0.4), math.sin(0.4), 0.4]
    np.testing.assert_allclose(rig.scans_of("person")[2.0].sensor_pose, expected)
    assert rig.warnings == []


@pytest.mark.parametrize("tf_delay", [0.05, 0.17])
def test_a_scan_waits_for_its_transform(new_rig, tf_delay):
    assert_same_tracks(drive(new_rig(), tf_delay), drive(new_rig()))


def test_a_transform_that_never_comes_drops_the_scan_and_names_both_frames(new_rig):
    rig = new_rig()
    rig.send("car", 0, [(5, 1)], frame="lidar")
    rig.send("person", 0, [(0, 9)])
    rig.wait(0.2)
    assert (rig.steps, rig.warnings) == ([], [])
    rig.wait(0.201)
    assert rig.stamps == [0]
    assert rig.detector("car").dropped == {ledger.NO_TRANSFORM: 1}
    assert rig.detector("person").used == 1
    assert rig.warned("from 'lidar' to 'odom'", "nothing has come on /tf", "transform_timeout")


def test_a_transform_too_late_says_how_late(new_rig):
    rig = drive(new_rig(), tf_delay=0.5)
    assert rig.detector("car").dropped[ledger.NO_TRANSFORM] == 30
    assert rig.warned("'lidar' to 'odom'")


def test_each_scan_is_transformed_by_its_own_frame(new_rig):
    rig = new_rig()
    rig.transform(None, "odom", "front", (2, 0, 0))
    rig.transform(None, "/odom", "/rear", (-2, 0, 0), turn(math.pi))
    views = [("front", (8, 1)), ("/rear", (-12, -1)), ("odom", (10, 1)), ("/odom", (10, 1))]
    for index, time in enumerate(ticks(20)):
        frame, point = views[index % 4]
        rig.both(time, [point], frame=frame)
    np.testing.assert_allclose(rig.finish().positions, [[10, 1, 0]], atol=1e-6)
    assert len(rig.ids) == 1
    poses = [scan.sensor_pose for scan in rig.scans_of("car").values()]
    np.testing.assert_allclose(np.abs(poses[:2]), [(2, 0, 0), (2, 0, math.pi)], atol=1e-9)
    assert poses[2:4] == [None, None]


def test_map_coordinates_give_the_tracks_of_the_origin(new_rig):
    origin = (5_000_000.0, 4_000_000.0, 300.0)
    assert_same_tracks(drive(new_rig(), origin=origin), drive(new_rig()), origin, atol=1e-5)


@pytest.mark.parametrize(
    ("mount", "box", "sizes", "yaw"),
    [
        # A box that is aligned with an optical frame is x wide, y high and z deep.
        (OPTICAL, (0, 0, 0, 1), (0.6, 1.8, 0.4), -math.pi / 2),
        (OPTICAL, (0, 0, 0, 0), (0.6, 1.8, 0.4), math.nan),
        # One that points along the optical axis with its own x, so that y is still down.
        (OPTICAL, Rotation.from_euler("y", -90, degrees=True).as_quat(), (0.6, 1.8, 0.4), 0.0),
        # A sensor that is turned on its back, and a quaternion that is not of unit length.
        (Rotation.from_euler("y", 90, degrees=True).as_quat(), (0, 0, 0, 3), (1.8, 0.6, 0.4), 1.57),
    ],
)
def test_the_height_of_a_box_is_along_its_vertical_axis(new_rig, mount, box, sizes, yaw):
    rig = new_rig()
    rig.transform(None, "odom", "sensor", rotation=tuple(mount))
    rig.send("person", 0, [(1, 1, 4)], frame="sensor", box_orientations=box, sizes=sizes)
    rig.finish()
    scan = rig.scans_of("person")[0]
    np.testing.assert_allclose(scan.sizes, [(0.6, 0.4, 1.8)])
    np.testing.assert_allclose(scan.yaws, [yaw], atol=1e-3)


@pytest.mark.parametrize("optical", [False, True])
def test_a_tilted_sensor_gives_the_true_box(new_rig, optical):
    mount = Rotation.from_euler("ZYX", [0.7, 0.5, 0.0])
    if optical:
        mount = mount * Rotation.from_quat(OPTICAL)
    rig = new_rig()
    rig.transform(None, "odom", "sensor", (0, 0, 6), tuple(mount.as_quat()))
    box = (mount.inv() * Rotation.from_euler("z", 2.5)).as_quat()
    rig.send("car", 0, [mount.inv().apply((8, 7, -5))], frame="sensor", box_orientations=box)
    rig.finish()
    scan = rig.scans_of("car")[0]
    np.testing.assert_allclose(scan.positions, [(8, 7, 1)])
    np.testing.assert_allclose(scan.sizes, [(4, 2, 1.5)])
    np.testing.assert_allclose(scan.yaws, [2.5])
    np.testing.assert_allclose(scan.sensor_pose, (0, 0, 0.7))


def test_a_ready_scan_is_transformed_and_keeps_what_it_lacks(new_rig):
    rig = new_rig()
    rig.transform(0, "odom", "base", (1, 2, 3), turn(math.pi / 2))
    box = {"sizes": [(4, 2, 1)], "yaws": [0.5], "covariances": [np.diag([1.0, 4.0])]}
    rig.pipeline.add_scan(rig.now, "base", Scan("car", [(5, 0, 1)], **box), rig.now)
    rig.pipeline.add_scan(rig.now, "base", Scan("person", [(5, 0), (5, 0)]), rig.now)
    rig.finish()
    car, person = rig.scans_of("car")[0], rig.scans_of("person")[0]
    np.testing.assert_allclose(car.positions, [(1, 7, 4)])
    np.testing.assert_allclose(car.yaws, [0.5 + math.pi / 2])
    np.testing.assert_allclose(car.covariances, [np.diag([4, 1])], atol=1e-12)
    np.testing.assert_allclose(person.positions, [(1, 7, math.nan)])
    assert (person.sizes, person.yaws) == (None, None)


def test_the_empty_scans_of_a_silent_detector_move_with_it(new_rig):
    rig = new_rig({"all_detectors.silence_is_empty": True})
    for time in ticks(20):
        rig.transform(time, "odom", "base", (10 * time, 0, 0))
        if time < 0.5:
            rig.send("car", time, [(5, 1)], frame="base")
    np.testing.assert_allclose(rig.scans_of("car")[1.5].sensor_pose, (15, 0, 0))


@pytest.mark.parametrize("run", [1, 3])
def test_an_object_whose_class_alternates_is_one_track(new_rig, filter_name, run):
    shared = {"detector.car.topic": "all", "detector.person.topic": "all"}
    rig = new_rig({**shared, "confusion": 0.4, "all_detectors.detection_probability": 0.6})
    for index, time in enumerate(ticks(60)):
        rig.send("all", time, [(5 + time, 1)], classes=("car", "person")[index // run % 2])
    assert {len(step.tracks) for step in rig.steps[10:]} == {1}
    if filter_name == "fused":
        assert len(rig.ids) == 1
        assert len({step.tracks.types[0] for step in rig.steps[10:]}) == 1


@pytest.mark.parametrize("config_name", ["kitti", "camera"])
def test_a_class_that_alternates_is_one_track_with_the_shipped_configs(filter_name, config_name):
    rig = Rig(Config.load(config_name).replace(filter=filter_name))
    for index, time in enumerate(ticks(60, 1 / rig.config.rate)):
        if config_name == "camera":
            box = {"sizes": (40, 90, 0), "classes": ("person", "bicycle")[index % 2]}
            rig.send("detections", time, [(320 + 30 * time, 240)], **box)
            continue
        for name in rig.config.detectors:
            sees = name == ("pedestrian", "cyclist")[index % 2]
            box = {"scores": 6.0, "sizes": (1.7 if name == "cyclist" else 0.9, 0.6, 1.7)}
            rig.send(f"/detections/{name}", time, [(10 + 3 * time, 2)] * sees, **box)
    assert {len(step.tracks) for step in rig.steps[10:]} == {1}
    if filter_name == "fused":
        assert len(rig.ids) == 1
        assert len({step.tracks.types[0] for step in rig.steps[10:]}) == 1


def test_a_pedestrian_who_steps_out_is_published_by_the_third_scan(filter_name):
    rig = Rig(Config.load("kitti").replace(filter=filter_name))
    rig.transform(None, "odom", "lidar")
    for time in ticks(23):
        for name in rig.config.detectors:
            sees = name == "pedestrian" and time >= 2
            box = {"scores": 6.0, "sizes": (0.8, 0.6, 1.75), "frame": "lidar"}
            rig.send(f"/detections/{name}", time, [(12, 5 - 1.4 * time, -0.8)] * sees, **box)
    assert rig.stamps[-1] == 2.2
    assert rig.output().tracks.types == ["pedestrian"]
    np.testing.assert_allclose(rig.output().tracks.positions, [(12, 1.92, -0.8)], atol=0.15)
