"""The commands on a bag or a CSV that has a lidar and a camera."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.csv.read import read_objects
from ntype_phd_ros.learning.calibration.cameras import without_cameras
from ntype_phd_ros.pipeline.prepare.cameras import lens_of
from support import two_sensors as rig

pytest.importorskip("rosbags")
CALIBRATION = f"""\
image_width: 1280
image_height: 720
camera_matrix: {{rows: 3, cols: 3, data: {rig.K.ravel().tolist()}}}
distortion_model: plumb_bob
distortion_coefficients: {{rows: 1, cols: 5, data: [0, 0, 0, 0, 0]}}
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_config("both.yaml", rig.CONFIG.to_dict(), {}, "")
    Path("camera.yaml").write_text(CALIBRATION)


def sideways_error(source, *more, config="both.yaml"):
    assert main(["track", str(source), "--config", config, "--out", "out.csv", *more]) == 0
    tracks = read_objects("out.csv")
    assert len(set(tracks.ids)) == len(rig.OBJECTS)
    ys = tracks.columns["y"][tracks.times_ns > tracks.times_ns[0] + 2 * 10**9]
    return np.abs(ys[:, None] - [y for _, _, y in rig.OBJECTS]).min(axis=1).mean()


def test_with_no_camera_info_the_lidar_goes_on_alone_and_a_file_mends_it(capsys):
    both = sideways_error(rig.write_bag("both"))
    assert capsys.readouterr().err == ""
    alone = sideways_error(rig.write_bag("uncalibrated", info=None))
    said = capsys.readouterr()
    assert "no CameraInfo has come on /camera/camera_info" in said.err
    assert "60 scans with no CameraInfo" in said.out
    assert both < alone / 2
    named = [f"--set=detector.camera_{n}.camera_calibration=camera.yaml" for n in ("car", "person")]
    assert sideways_error("uncalibrated", *named) == pytest.approx(both)


def test_an_uncalibrated_camera_info_is_named(capsys):
    sideways_error(rig.write_bag("bag", info=replace(rig.INFO, k=(0.0,) * 9, p=(0.0,) * 12)))
    assert "/camera/camera_info is unusable" in capsys.readouterr().err


def test_a_camera_that_dies_loses_no_track():
    sideways_error(rig.write_bag("bag", camera_until=20))
    tracks = read_objects("out.csv")
    assert np.count_nonzero(tracks.times_ns == tracks.times_ns[-1]) == len(rig.OBJECTS)


def test_a_camera_that_is_two_degrees_off_is_named(capsys):
    sideways_error(rig.write_bag("bag", turn=2.0))
    words = capsys.readouterr().err.split(" points ")[1].split()
    assert (float(words[0]), words[2]) == (pytest.approx(2, abs=0.4), "left")


@pytest.mark.thorough
def test_init_finds_the_camera_and_calibrate_learns_it(capsys):
    bag = rig.write_bag("bag", steps=100)
    assert main(["init", bag, "--out", "first.yaml"]) == 0
    first = Config.load("first.yaml")
    person = first.detector["camera_person"]
    assert first.types == ("car", "pedestrian")
    assert (person.type, person.camera_info) == ("pedestrian", "/camera/camera_info")
    assert sideways_error(bag, config="first.yaml") < 0.06

    assert main(["calibrate", bag, "--out", "fitted.yaml", "--report", "fit.png"]) == 0
    assert "A camera's usual error" in capsys.readouterr().out
    fitted = Config.load("fitted.yaml").detector["camera_car"]
    assert fitted.detection_probability["car"] > 0.95
    assert fitted.size_noise["car"] < first.detector["camera_car"].size_noise["car"]
    assert sideways_error(bag, config="fitted.yaml") < 0.06


def test_init_says_why_it_leaves_a_camera_out(capsys):
    assert main(["init", rig.write_bag("bag", info=None), "--out", "first.yaml"]) == 0
    assert Config.load("first.yaml").detectors == ("car", "pedestrian")
    assert "no CameraInfo is in its frame" in " ".join(capsys.readouterr().out.split())


def test_a_csv_names_its_calibration_and_the_cameras_pose(capsys):
    random, rows = np.random.default_rng(0), ["time,detector,x,y,z,length,width,height,yaw"]
    for step in range(60):
        pictures = rig.camera_scans(rig.OBJECTS, rig.camera_at(turn=10))
        for scan in rig.lidar_scans(rig.OBJECTS, random) + pictures:
            for box in np.hstack([scan.positions, scan.sizes]):
                rows.append(",".join(map(str, [step / 10, scan.detector, *box, 0])))
    Path("in.csv").write_text("\n".join(rows))
    alone = sideways_error("in.csv")
    assert "camera_calibration" in capsys.readouterr().err
    own = {"camera_calibration": "camera.yaml", "camera_pose": f"1 0.2 1.5 {np.radians(10)} 0 0"}
    named = [
        f"--set=detector.camera_{n}.{k}={v}" for n in ("car", "person") for k, v in own.items()
    ]
    assert sideways_error("in.csv", *named) < alone / 2
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: [", "not YAML"),
        ("P2: 1 2 3", "has no image_width"),
        (CALIBRATION.replace("700.0, ", "", 1), "has 8 numbers"),
        (CALIBRATION.replace("700.0", "0"), "is it calibrated"),
        (CALIBRATION.replace("plumb_bob", "omni").replace("[0, 0,", "[1, 0,"), "must be one of"),
    ],
)
def test_a_bad_calibration_file_is_refused_by_name(capsys, text, cause):
    Path("camera.yaml").write_text(text)
    named = [f"--set=detector.camera_{n}.camera_calibration=camera.yaml" for n in ("car", "person")]
    bag = rig.write_bag("bag", steps=2)
    assert main(["track", bag, "--config", "both.yaml", "--out", "out.csv", *named]) == 2
    assert "camera.yaml" in (said := capsys.readouterr().err) and cause in said


def test_the_raw_image_has_k_and_the_rectified_one_has_p():
    p = (650.0, 0, 600, -65, 0, 650, 350, 0, 0, 0, 1, 0)  # the right one of a pair, 0.1 m apart
    info = replace(rig.INFO, p=p, d=(-0.2, 0, 0, 0, 0), distortion_model="plumb_bob")
    raw, rectified = lens_of(info, False), lens_of(info, True)
    assert (raw.matrix[0, 0], raw.distortion[0], raw.position[0]) == (700, -0.2, 0)
    assert (rectified.matrix[0, 0], rectified.distortion.size) == (650, 0)
    assert rectified.position == pytest.approx([0.1, 0, 0])
    binned = lens_of(replace(rig.INFO, binning=(2, 2), roi=(40, 60, 800, 400)), False)
    assert binned.matrix[:2].tolist() == [[350, 0, 300], [0, 350, 150]]
    assert binned.size.tolist() == [400, 200]


def test_kitti_camera_is_kitti_with_a_camera():
    assert without_cameras(Config.load("kitti_camera")) == Config.load("kitti")
