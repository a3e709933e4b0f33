"""A camera's image boxes beside a lidar's 3D ones, through the public API."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ntype_phd_ros import Camera, Config, Scan, Tracker
from ntype_phd_ros.core.sensors.camera.projection import project
from support import two_sensors as rig
from support.two_sensors import CONFIG, OBJECTS, camera_at, camera_scans, lidar_scans

CAMERA = camera_at()
SCORED = CONFIG.replace(
    {"existence_per_presence": 0.1, "existence_per_score": 1.0},
    **{f"detector.{name}.score_slope": 1.0 for name in rig.SIZES},
)


def follow(scans_at, steps=60, config=CONFIG):
    tracker = Tracker(config)
    return [tracker.update(step / 10, scans_at(step)) for step in range(steps)]


def sideways_error(pictures, objects=OBJECTS, config=CONFIG):
    """Return the mean error across the camera's rays, with a noisy lidar."""
    random = np.random.default_rng(0)
    history = follow(lambda step: lidar_scans(objects, random) + pictures(step), config=config)
    rays = np.array([complex(x, y) for _, x, y in objects]) - complex(*rig.MOUNT[:2])
    errors = []
    for tracks in history[20:]:
        assert len(tracks) == len(objects)
        found = (tracks.positions[:, :2] - rig.MOUNT[:2]) @ [1, 1j]
        nearest = found[np.abs(found - rays[:, None]).argmin(axis=1)]
        errors.append(np.abs((nearest * np.abs(rays) / rays).imag))
    return np.mean(errors)


def test_the_jacobian_is_that_of_the_projection():
    rotation = Rotation.from_euler("xyz", (0.05, -0.1, 0.2)).as_matrix() @ rig.OPTICAL
    along = np.array([12.0, 5.0, 0.0]) / 13

    def projected(across, further, z, yaw, *logs):
        offset = (
            (13 + further) * along + across * np.array([-along[1], along[0], 0]) + (0, 0, z - 1)
        )
        sizes = np.array([4, 2, 1.5]) * np.exp(logs)
        return project(offset[None], sizes[None], np.array([0.7 + yaw]), rotation)

    here = projected(*np.zeros(7))
    slopes = [(projected(*step).edges - here.edges)[0] / 1e-6 for step in 1e-6 * np.eye(7)]
    np.testing.assert_allclose(here.jacobians[0], np.transpose(slopes), atol=1e-5)


def test_it_corrects_the_bearing():
    alone = sideways_error(lambda step: [])
    assert sideways_error(lambda step: camera_scans(OBJECTS, CAMERA)) < alone / 3


def test_a_slower_camera_and_a_second_one_work_together():
    second = {"message": "Detection2DArray", "topic": "/left", "camera_info": "/left_info"}
    config = CONFIG.replace(
        {f"detector.left.{key}": value for key, value in {**second, "type": "car"}.items()},
        detectors=[*CONFIG.detectors, "left"],
    )
    objects, left = [("car", 30.0, 2.0), ("car", 4.0, 25.0)], camera_at(turn=90)

    def pictures(step):
        place, sides = rig.image_box(left, *objects[1])
        sideways = Scan("left", [place], sizes=[(*sides, 0)], camera=left)
        return [sideways] if step % 2 else camera_scans(objects[:1], CAMERA)

    alone = sideways_error(lambda step: [], objects, config)
    assert sideways_error(pictures, objects, config) < 0.7 * alone


def barrel(slopes):
    squares = (slopes**2).sum(axis=1, keepdims=True)
    return slopes * (1 - 0.25 * squares + 0.05 * squares**2)


def fisheye(slopes):
    radii = np.linalg.norm(slopes, axis=1, keepdims=True)
    return slopes / radii * np.arctan(radii) * (1 + 0.02 * np.arctan(radii) ** 2)


@pytest.mark.parametrize(
    ("bend", "lens"),
    [
        (barrel, {"distortion": (-0.25, 0.05, 0, 0, 0)}),
        (fisheye, {"distortion": (0.02, 0, 0, 0), "is_fisheye": True}),
    ],
)
def test_a_distorted_image(bend, lens):
    objects = [("car", 20.0, 12.0), ("car", 20.0, -12.0), ("car", 30.0, 0.0)]
    told, untold = (
        sideways_error(lambda _, c=camera: camera_scans(objects, c, bend=bend), objects)
        for camera in (camera_at(**lens), CAMERA)
    )
    assert told < 0.06 < untold


def test_a_box_cut_by_the_edge_neither_shrinks_nor_moves_its_object():
    cut = [("car", 12.0, 9.5)]
    place, sides = rig.image_box(CAMERA, *cut[0])
    assert place[0] == sides[0] / 2
    last = follow(lambda _: lidar_scans(cut) + camera_scans(cut, CAMERA))[-1]
    np.testing.assert_allclose(last.positions, [rig.centre(*cut[0])], atol=0.02)
    np.testing.assert_allclose(last.sizes, [rig.SIZES["car"]], rtol=0.02)


def test_it_corrects_a_height_that_the_lidar_gets_wrong():
    def scans(_):
        car, people = lidar_scans(OBJECTS[:1])
        car.sizes[:, 2] = 2.0
        return [car, people, *camera_scans(OBJECTS[:1], CAMERA)]

    assert follow(scans)[-1].sizes[0, 2] == pytest.approx(1.6, abs=0.1)  # they are weighed


def test_boxes_from_0_to_1_give_the_same_tracks():
    def scans(unit):
        pictures = camera_scans(OBJECTS, CAMERA)
        for scan in pictures:
            scan.positions[:, :2] /= unit
            scan.sizes[:, :2] /= unit
        return lidar_scans(OBJECTS, np.random.default_rng(0)) + pictures

    pixels, shares = (follow(lambda _, u=u: scans(u), 10)[-1] for u in (1, rig.IMAGE))
    np.testing.assert_allclose(shares.positions, pixels.positions, atol=1e-6)


def test_it_starts_no_object_but_keeps_one_that_the_lidar_has_lost():
    assert not any(map(len, follow(lambda _: camera_scans(OBJECTS, CAMERA), 10)))
    for seen in (OBJECTS, []):
        history = follow(
            lambda step, seen=seen: lidar_scans(OBJECTS * (step < 30)) + camera_scans(seen, CAMERA)
        )
        assert history[-1].ids.tolist() == (history[29].ids.tolist() if seen else [])


def test_it_confirms_a_faint_object_and_refutes_a_ghost_in_its_view():
    ghost, behind = ("car", 20.0, -9.0), ("car", -20.0, 0.0)

    def published(score, pictures):
        lidar = lidar_scans([*OBJECTS, ghost, behind], score=score)
        return sorted(follow(lambda _: lidar + pictures, 20, SCORED)[-1].positions[:, 0].round())

    pictures = camera_scans(OBJECTS, CAMERA)
    assert (published(-2.0, []), published(-2.0, pictures)) == ([], [30, 34, 40, 50])
    assert (len(published(1.0, [])), published(1.0, pictures)) == (6, [-20, 30, 34, 40, 50])


def test_it_decides_a_type_that_the_lidar_cannot():
    config = CONFIG.replace(
        {"confusion": 0.9, "detector.camera_car.detection_probability.pedestrian": 0.01},
        **{"detector.camera_person.detection_probability.car": 0.01},
    )
    car = OBJECTS[:1]
    (own, _) = lidar_scans(car)
    both = [own, Scan("pedestrian", own.positions, sizes=own.sizes, yaws=own.yaws)]
    for pictures, chance in (([], 0.5), (camera_scans(car, CAMERA), 1.0)):
        last = follow(lambda _, more=pictures: both + more, 30, config)[-1]
        assert last.type_probabilities[0, 0] == pytest.approx(chance, abs=0.03)


@pytest.mark.parametrize("turn", [2.0, -4.0])
def test_a_camera_that_is_mounted_askew_is_made_up_for(turn):
    askew = camera_at(turn=turn)
    error = sideways_error(lambda _: camera_scans(OBJECTS, askew, believed=CAMERA))
    assert error < sideways_error(lambda _: [])


def test_a_camera_that_sees_nothing_is_soon_ignored():
    lidar = lidar_scans(OBJECTS, score=1.0)
    history = follow(lambda _: lidar + camera_scans([], CAMERA), 150, SCORED)
    assert (len(history[8]), len(history[-1])) == (0, len(OBJECTS))


def test_boxes_with_no_size_or_outside_the_image_do_no_harm():
    odd = Scan("camera_car", [(5, 5), (-900, 4e8), (640, 360)], camera=CAMERA)
    huge = Scan("camera_person", [(640, 360)], sizes=[(1e8, 1e8, 0)], camera=CAMERA)
    last = follow(lambda _: [*lidar_scans(OBJECTS), odd, huge], 10)[-1]
    assert np.isfinite(last.positions).all() and len(last) == len(OBJECTS)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"filter": "phd"}, "only fused"),
        ({"detector.car.camera_info": "/info"}, "holds no image boxes"),
        ({"detector.camera_car.camera_info": "/other"}, "must have the same camera_info"),
        ({"detector.camera_car.camera_pose": "1 2 3"}, "six numbers"),
        ({"all_detectors.message": "Detection2DArray"}, "has no range"),
    ],
)
def test_a_config_that_cannot_work_is_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        Config({**CONFIG.to_dict(), **changes})


def test_bad_cameras_and_scans_are_refused():
    with pytest.raises(ValueError, match="is it calibrated"):
        Camera(np.zeros((3, 3)), rig.IMAGE, rig.MOUNT, rig.OPTICAL)
    with pytest.raises(ValueError, match="orthonormal"):
        Camera(rig.K, rig.IMAGE, rig.MOUNT, 2 * rig.OPTICAL)
    with pytest.raises(ValueError, match="needs camera="):
        Tracker(CONFIG).update(0, [Scan("camera_car")])
    with pytest.raises(ValueError, match="is not of a camera"):
        Tracker(CONFIG).update(0, [Scan("car", camera=CAMERA)])
