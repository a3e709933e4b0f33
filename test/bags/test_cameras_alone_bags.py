"""The commands on a bag or a CSV that has calibrated cameras and nothing else."""

import csv
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.bags.writer import BagWriter
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.csv.read import read_objects
from ntype_phd_ros.simulation import street_sensors as street
from support import crowd
from support.crowd import CAMERAS, write_bag

pytest.importorskip("rosbags")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(bag, *more):
    assert main(["init", bag, "--out", "my.yaml", *more]) == 0
    return Config.load("my.yaml")


def mean_error(source, *more, config="my.yaml"):
    assert main(["track", source, "--config", config, "--out", "out.csv", *more]) == 0
    tracks = read_objects("out.csv")
    assert len(tracks.ids) > 100
    places = np.column_stack([tracks.columns["x"], tracks.columns["y"]])
    return crowd.errors_of((tracks.times_ns - crowd.START_NS) / 1e9, tracks.ids, places).mean()


def test_init_alone_tracks_on_the_ground_and_hindsight_and_calibrate_follow(capsys):
    config = init(bag := write_bag("bag", other="handbag"))
    assert (config.frame, config.types, config.detectors) == ("map", ("person",), ("a", "b", "c"))
    assert config.detector["b"].camera_info == "/b/camera_info"
    assert "'handbag' are left out" in capsys.readouterr().out
    online = mean_error(bag)
    assert mean_error(bag, "--hindsight") < online < 0.1

    short = ["--config", "my.yaml", "--set", "type.person.width=0.5"]
    assert main(["calibrate", bag, *short, "--out", "fitted.yaml"]) == 0
    before, after = config.type["person"], Config.load("fitted.yaml").type["person"]
    assert after.width == 0.5 and after.birth_velocity_std < before.birth_velocity_std
    assert mean_error(bag, config="fitted.yaml") < 0.1


@pytest.mark.parametrize(("class_id", "other"), [("", None), ("0", "26")])
def test_cameras_out_of_step_and_with_no_class_names(class_id, other):
    bag = write_bag("bag", class_id=class_id, other=other, lag=0.05)
    assert init(bag).types == ("person",)
    assert mean_error(bag) < 0.15


def test_cameras_on_a_vehicle_with_scores_and_two_classes():
    with BagWriter("drive") as bag:
        bag.write_transforms(street.ALL_MOUNTS, 0, static=True)
        for frame in islice(street.street_frames(1), 20):
            bag.write_transforms(frame.transforms, frame.time_ns)
            for own in street.CAMERAS.values():
                bag.write_camera_info(own.info_topic, own.info, frame.time_ns)
                boxes = frame.boxes_of(own)
                bag.write_detections(own.topic, "Detection2DArray", boxes, frame.time_ns)
    config = init("drive")
    assert (config.frame, set(config.types)) == ("odom", {"car", "person"})
    assert config.type["car"].length > 3 and config.detector["left_car"].score_slope["car"] > 0
    assert main(["track", "drive", "--config", "my.yaml", "--out", "out.csv"]) == 0
    assert set(read_objects("out.csv").types) == {"car", "person"}


def test_one_camera_stays_in_its_image_until_the_user_asks(capsys):
    bag = write_bag("bag", {"b": CAMERAS["b"]})
    assert init(bag).in_image
    assert "--ground" in capsys.readouterr().out
    assert init(bag, "--ground").cameras_alone
    assert mean_error(bag) < 0.4


def test_init_says_when_z_0_cannot_be_the_ground(capsys):
    bag = write_bag("level", ground=-3.0, steps=10)
    assert init(bag).in_image
    assert "not above z = 0 in map" in capsys.readouterr().out
    assert main(["init", bag, "--ground", "--out", "other.yaml"]) == 2
    assert "not above z = 0" in capsys.readouterr().err and not Path("other.yaml").exists()
    init(write_bag("raised", ground=2.0, steps=10))
    assert "that z = 0 is the ground" in capsys.readouterr().err


def test_a_csv_takes_a_calibration_and_a_pose_for_each_camera():
    lens = f"image_width: 1280\nimage_height: 720\ncamera_matrix: {crowd.K.ravel().tolist()}\n"
    Path("lens.yaml").write_text(lens)
    named, rows = {}, [["time", "detector", "x", "y", "length", "width"]]
    for name, camera in CAMERAS.items():
        body = camera.rotation[:, [2, 0, 1]] * (1, -1, -1)
        pose = [*camera.position, *Rotation.from_matrix(body).as_euler("ZYX")]
        own = {"camera_calibration": "lens.yaml", "camera_pose": " ".join(map(str, pose))}
        named.update({f"detector.{name}.{key}": value for key, value in own.items()})
    for time in np.arange(30) * crowd.PERIOD:
        for name, camera in CAMERAS.items():
            boxes = crowd.boxes_of(camera, crowd.people_at(time))
            rows += [[f"{100 + time:.1f}", name, *box] for box in boxes]
    with Path("boxes.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    write_config("my.yaml", crowd.config_for(CAMERAS, **named).to_dict(), {}, "")
    assert mean_error("boxes.csv") < 0.1
