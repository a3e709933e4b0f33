"""`export`: `track` makes the same tracks of the files as of the bag."""

import csv
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.csv.read import read_objects
from ntype_phd_ros.pipeline.detections import DetectionMessage, Transform
from support import crowd
from support import two_sensors as rig

pytest.importorskip("rosbags")
from ntype_phd_ros.formats.bags.writer import BagWriter

START, TENTH = 1_700_000_000 * 10**9, 10**8
PLACES = np.array([(20.0, 3, 0.8), (26, -6, 0.8), (-15, 4, 0.8)])
VELOCITIES = np.array([(2.0, 1, 0), (0, 0, 0), (3, 0, 0)])
MOUNTS = {
    "lidar": ((1.0, 0, 1.8), Rotation.identity()),
    "rear": ((-2.0, 0.4, 0.5), Rotation.from_euler("zy", (2.8, 0.05))),
    "eye_optical": ((1.5, 0, 1.2), Rotation.from_matrix(rig.OPTICAL)),
}
BY_RANGE = {"typical_range": 10.0, "noise_per_range": 0.03, "field_of_view": 3.5}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def vehicle(stamp):
    """It turns, pitches and rolls."""
    t = (stamp - START) / 1e9
    return np.array([3 * t, 0.2 * t * t, 0]), Rotation.from_euler("zyx", (0.15 * t, 0.04, 0.02 * t))


def scan(stamp, frame, count, random, has_sizes):
    place, turn = np.zeros(3), Rotation.identity()
    if frame in MOUNTS:
        (shift, heading), (offset, mount) = vehicle(stamp), MOUNTS[frame]
        place, turn = shift + heading.apply(offset), heading * mount
    there = PLACES + (stamp - START) / 1e9 * VELOCITIES + random.normal(0, 0.1, PLACES.shape)
    positions, back = turn.inv().apply(there - place), turn.inv()
    columns = (
        np.array([0.9, 0.8, 0.2]),
        positions,
        np.tile(back.as_quat(), (3, 1)),
        np.tile([4.0, 1.8, 1.5], (3, 1)) * has_sizes,
        positions,
        np.tile([[0.09, 0.02, 0], [0.02, 0.04, 0], [0, 0, 0.05]], (3, 1, 1)),
        back.apply(VELOCITIES),
    )
    return DetectionMessage(stamp, frame, ["car"] * count, *(c[:count] for c in columns))


def record(sensors, kind="Detection3DArray", empty=(), has_sizes=True, loops=1, **values):
    """Each sensor is a frame, and how many steps and how much more it lets pass between scans."""
    random = np.random.default_rng(0)
    with BagWriter("in.mcap") as bag:
        mounts = [Transform(0, "base", n, at, tuple(r.as_quat())) for n, (at, r) in MOUNTS.items()]
        bag.write_transforms(mounts, START, static=True)
        for tick in range(24 * loops):
            for frame, (every, lag) in sensors.items():
                stamp, now = START + tick % 24 * TENTH + lag, START + tick * TENTH + lag
                shift, turn = vehicle(stamp)
                pose = Transform(stamp, "odom", "base", tuple(shift), tuple(turn.as_quat()))
                bag.write_transforms([pose], now)
                if tick % every == 0:
                    message = scan(stamp, frame, 3 * (tick not in empty), random, has_sizes)
                    bag.write_detections(f"/{frame}", kind, message, now)
    detectors = {f: {"topic": f"/{f}", "type": "car", "message": kind, **values} for f in sensors}
    flat = {f"detector.{f}.{key}": v for f, own in detectors.items() for key, v in own.items()}
    write_config(
        "my.yaml", {"filter": "fused", "types": ["car"], "detectors": list(sensors), **flat}, {}, ""
    )


def round_trip(capsys):
    """Export, run the command that it prints, and return the columns beyond the usual."""
    assert main(["track", "in.mcap", "--config", "my.yaml", "--out", "bag.csv"]) == 0
    capsys.readouterr()
    assert main(["export", "in.mcap", "--config", "my.yaml", "--out", "out"]) == 0
    said = capsys.readouterr()
    assert "the bag's own" in said.out and "other tracks" not in said.err
    assert main(shlex.split(said.out.splitlines()[-1])[1:]) == 0
    assert "bad position" not in capsys.readouterr().out
    ours, theirs = read_objects("tracks.csv"), read_objects("bag.csv")
    assert len(ours) > 20 and ours.ids == theirs.ids and (ours.times_ns == theirs.times_ns).all()
    for name, column in theirs.columns.items():
        assert ours.columns[name] == pytest.approx(column, abs=1e-6), name
    usual = {"time", "detector", "x", "y", "z", "length", "width", "height", "yaw", "score"}
    return set(rows()[0]) - usual


def rows():
    with open("out/detections.csv", newline="") as file:
        return list(csv.DictReader(file))


def test_one_sensor_needs_only_the_plain_columns_and_keeps_its_low_scores(capsys):
    record({"lidar": (1, 0)}, empty=(8, 9), min_score=0.5, **BY_RANGE)
    assert round_trip(capsys) == set()
    assert sum(row["score"] == "0.2" for row in rows()) == 22
    first = scan(START, "lidar", 3, np.random.default_rng(0), True).box_positions[0]
    assert [float(rows()[0][axis]) for axis in "xyz"] == pytest.approx(first)
    assert sorted(file.name for file in Path("out").glob("[!.]*")) == [
        "detections.csv",
        "poses.csv",
    ]


@pytest.mark.parametrize("lag", [0, 30_000_000])
def test_sensors_in_other_frames_and_at_other_rates(capsys, lag):
    record({"lidar": (1, 0), "rear": (3, lag)}, empty=(6, 22, 23), **BY_RANGE)
    assert round_trip(capsys) == {"sensor_x", "sensor_y", "sensor_yaw", "scan_size"}


@pytest.mark.parametrize("frames", [["eye_optical"], ["lidar", "odom"], ["odom"]])
def test_velocities_and_covariances_from_any_frame(capsys, frames):
    record(dict.fromkeys(frames, (1, 0)), "DetectedObjects", use_covariance=True, **BY_RANGE)
    assert round_trip(capsys) >= {"vx", "vy", "cov_xx", "cov_xy", "cov_yy"}


def test_points_are_joined_by_their_extent_as_in_a_csv(capsys):
    record({"lidar": (1, 0)}, has_sizes=False, extent=15.0)
    round_trip(capsys)
    assert len(set(read_objects("bag.csv").ids)) == 2


def test_image_boxes_have_no_poses(capsys):
    record({"odom": (1, 0)}, "Detection2DArray", empty=(23,))
    assert round_trip(capsys) == {"scan_size"}
    assert not Path("out/poses.csv").exists()


@pytest.mark.parametrize("network", ["", "1280x1280"])
def test_a_camera_gets_its_lens_and_mounting_in_a_config(capsys, network):
    rig.write_bag("in.mcap", steps=20)
    sizes = {f"detector.camera_{name}.network_size": network for name in ("car", "person")}
    write_config("my.yaml", rig.CONFIG.replace(sizes).to_dict(), {}, "")
    round_trip(capsys)
    assert 'camera_pose: "1.0 0.2 1.5 0.0 0.0 0.0"' in Path("out/config.yaml").read_text()


def test_cameras_alone_and_out_of_step(capsys):
    Path(crowd.write_bag("made.mcap", steps=12, lag=0.05)).rename("in.mcap")
    assert main(["init", "in.mcap", "--out", "my.yaml"]) == 0
    round_trip(capsys)
    assert len(list(Path("out").glob("camera_*.yaml"))) == len(crowd.CAMERAS)


def test_what_a_csv_cannot_carry_is_said(capsys):
    rig.write_bag("in.mcap", steps=20)
    zoomed = replace(rig.INFO, p=tuple(np.multiply(rig.INFO.p, [1.05, *[1] * 11])))
    with BagWriter("zoom.mcap") as bag:
        bag.write_camera_info("/camera/camera_info", zoomed, rig.START_NS + 25 * TENTH // 2)
    Path("bag").mkdir()
    for name in ("in.mcap", "zoom.mcap"):
        Path(name).rename(f"bag/{name}")
    write_config("my.yaml", rig.CONFIG.to_dict(), {}, "")
    assert main(["export", "bag", "--config", "my.yaml", "--out", "out"]) == 0
    said = capsys.readouterr()
    assert "the files give other tracks than the bag" in said.err and "own" not in said.out


def test_a_bag_that_loops_is_cut_and_says_so(capsys):
    record({"odom": (1, 0)}, loops=2)
    assert main(["export", "in.mcap", "--config", "my.yaml", "--out", "out"]) == 0
    assert "the rest is left out" in capsys.readouterr().err
    assert len(rows()) == 3 * 24


def test_refusals_leave_nothing_and_the_truth_in_the_folder_stays(capsys):
    record({"lidar": (1, 0)})
    words = ["export", "in.mcap", "--config", "my.yaml", "--out", "out"]
    assert main([*words, "--set", "frame=nowhere"]) == 2
    assert "no detection that this config can use" in capsys.readouterr().err
    assert not Path("out").exists()
    assert main(words) == 0
    Path("out/truth.csv").write_text("mine")
    assert main(words) == 0
    assert Path("out/truth.csv").read_text() == "mine" and not list(Path("out").glob("*.bak"))
    assert main(["export", "out/detections.csv", *words[2:-1], "again"]) == 2
    assert "is not a bag" in capsys.readouterr().err
