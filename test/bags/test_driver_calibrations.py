"""Calibrations as drivers send them: once, with R, with a baseline, or with many coefficients."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.configs.camera_file import read_calibrations
from ntype_phd_ros.offline import track_input
from ntype_phd_ros.pipeline.locate.geometry import Pose
from ntype_phd_ros.pipeline.prepare.cameras import Cameras
from support import two_sensors as rig

BASELINE = 0.12
SECOND = replace(rig.INFO, p=(*rig.INFO.p[:3], -700 * BASELINE, *rig.INFO.p[4:]))
BENT = {"d": (-0.2, 0, 0, 0, 0), "distortion_model": "plumb_bob"}
TURN = Rotation.from_euler("y", 3, degrees=True).as_matrix()  # points move right in the image


def with_cameras(**values):
    return rig.CONFIG.replace({f"detector.camera_{kind}": values for kind in ("car", "person")})


def cameras_of(info, topic="/camera/camera_info", rectified=True):
    cameras = Cameras(with_cameras(camera_info=topic, rectified=rectified))
    cameras.add(topic, info)
    return cameras


def placed(cameras, frame):
    """The frame is at the origin and looks along x, so that its right is -y."""
    pose = Pose((0.0, 0.0, 0.0), tuple(Rotation.from_matrix(rig.OPTICAL).as_quat()))
    return cameras.placed("camera_car", frame, pose, is_table=False)


@pytest.mark.parametrize("rectified", [True, False])
@pytest.mark.parametrize(
    ("topic", "frame", "is_added"),
    [
        ("/zed/zed_node/right/camera_info", "zed_right_camera_optical_frame", False),
        ("/zed_left/zed_node/right/camera_info", "zed_left_right_camera_frame_optical", False),
        ("camera_info", "zed_right_camera_frame_optical", False),
        ("/oak/left/camera_info", "oak_left_camera_optical_frame", False),
        ("/camera/infra2/camera_info", "camera_infra2_optical_frame", False),
        ("/camera/infra2/camera_info", "camera_infra1_optical_frame", True),
        ("/right/infra2/camera_info", "right_infra1_optical_frame", True),
        ("/stereo/right/camera_info", "left_camera_optical_frame", True),
        ("/stereo/right/camera_info", "upright_stereo_optical", None),
    ],
)
def test_the_baseline_counts_once(topic, frame, is_added, rectified):
    cameras = cameras_of(replace(SECOND, frame=frame, **BENT), topic, rectified)
    is_added = rectified if is_added is None else is_added
    assert placed(cameras, frame).position == pytest.approx([0, -BASELINE * is_added, 0])


def test_a_file_has_r_and_takes_the_frame_of_the_boxes(tmp_path):
    path = tmp_path / "right.yaml"
    path.write_text(
        f"image_width: 1280\nimage_height: 720\ncamera_matrix: {rig.K.ravel().tolist()}\n"
        f"projection_matrix: {np.array(SECOND.p).tolist()}\n"
        f"rectification_matrix: {{data: {TURN.ravel().tolist()}}}\n"
    )
    config = with_cameras(camera_calibration=str(path), rectified=True)
    cameras = Cameras(config)
    cameras.add(str(path), read_calibrations(config)[str(path)])
    assert placed(cameras, "left_optical").position == pytest.approx([0, -BASELINE, 0])
    own = placed(cameras, "right_optical")
    assert own.position == pytest.approx([0, 0, 0])
    np.testing.assert_allclose(own.rotation, rig.OPTICAL @ TURN.T, atol=1e-12)


def test_a_point_is_seen_where_p_and_r_project_it():
    camera = placed(cameras_of(replace(SECOND, r=tuple(TURN.ravel()))), "camera_optical")
    point = np.array([1.0, -0.5, 6.0])
    seen = camera.matrix @ camera.rotation.T @ (rig.OPTICAL @ point - camera.position)
    assert seen == pytest.approx(np.reshape(SECOND.p, (3, 4)) @ [*TURN @ point, 1])


@pytest.mark.parametrize(
    ("r", "rectified", "expected"),
    [
        (TURN, False, np.eye(3)),
        (np.zeros((3, 3)), True, np.eye(3)),
        (np.where(np.eye(3), 1, TURN), True, TURN.T),
    ],
    ids=["the raw image", "left at zero", "with the diagonal that depthai sends"],
)
def test_r_is_taken_as_it_is_meant(r, rectified, expected):
    cameras = cameras_of(replace(rig.INFO, r=tuple(r.ravel()), **BENT), rectified=rectified)
    np.testing.assert_allclose(placed(cameras, "").rotation, rig.OPTICAL @ expected, atol=1e-3)


@pytest.mark.parametrize("r", [np.ones((3, 3)), -np.eye(3), np.full((3, 3), np.nan), 1.5 * TURN])
def test_an_r_that_is_no_rotation_is_named(r):
    fault = cameras_of(replace(rig.INFO, r=tuple(r.ravel()))).fault_of("camera_car")
    assert "rectification matrix R" in fault and "not a rotation" in fault


def test_more_than_eight_coefficients_are_named_where_they_matter():
    def fault(rest, rectified):
        info = replace(rig.INFO, d=(0.1,) * 8 + rest, distortion_model="rational_polynomial")
        return cameras_of(info, rectified=rectified).fault_of("camera_car")

    tilted = (0.0, 0.0, 0.0, 0.0, 0.01, 0.0)
    assert fault((0.0,) * 6, False) == fault(tilted, True) == ""
    assert all(words in fault(tilted, False) for words in ("14 coeff", "tilt", "set rectified"))


def test_a_bag_with_r_has_no_mounting_error(tmp_path):
    def warnings(name, info):
        said = []
        bag = rig.write_bag(tmp_path / name, steps=40, turn=3.0, info=info)
        list(track_input(with_cameras(rectified=True), bag, None, said.append))
        return said

    assert warnings("with", replace(rig.INFO, r=tuple(TURN.ravel()))) == []
    assert "degrees left" in warnings("without", rig.INFO)[0]


def test_one_camera_info_serves_a_whole_bag(tmp_path, capsys):
    from ntype_phd_ros.formats.bags.reader import open_bag
    from ntype_phd_ros.formats.bags.writer import BagWriter

    once, config = tmp_path / "once", str(tmp_path / "c.yaml")
    without = rig.write_bag(tmp_path / "without", steps=30, info=None)
    with open_bag(without, print) as source, BagWriter(once) as bag:
        bag.write_camera_info("/camera/camera_info", rig.INFO, rig.START_NS)
        for record in source.read(source.topics):
            bag.write(record.topic, source.topics[record.topic], record.time_ns, record.data)
    assert main(["init", str(once), "--out", config]) == 0
    scans = [scan for step in track_input(Config.load(config), once) for scan in step.scans]
    assert sum(scan.detector == "camera_car" and len(scan) == 2 for scan in scans) == 30
    assert capsys.readouterr().err == ""
