"""`calibrate --truth`, and truth that does not lie on the detections."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.csv.read import read_detections, read_objects
from ntype_phd_ros.formats.csv.write import write_objects
from ntype_phd_ros.learning.calibration.cameras import without_cameras
from ntype_phd_ros.learning.calibration.misplaced import UNKNOWN, Overlay
from support import known_model as known
from support import two_sensors as rig


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return known.write_folder(tmp_path_factory.mktemp("known"), steps=45, objects=12)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_config("start.yaml", {"filter": "fused", "types": known.TYPES, "rate": 5.0}, {}, "")


def moved(truth, move, seconds=0.0):
    places = move(truth.columns["x"] + 1j * truth.columns["y"])
    times_ns = truth.times_ns + round(seconds * 1e9)
    return replace(truth, times_ns=times_ns, columns={"x": places.real, "y": places.imag})


@pytest.mark.parametrize(
    ("move", "seconds", "cure"),
    [
        (lambda z: z, 0, ""),
        (lambda z: z + 0.1, 0.01, ""),
        (lambda z: 1j * z.conj(), 0, "x and y swapped"),
        (lambda z: z.conj(), 0, "y reversed"),
        (lambda z: z * 1j, 0, "turned by -90 degrees"),
        (lambda z: z * 100, 0, "times 0.01"),
        (lambda z: z / 0.3048, 0, "times 0.3048"),
        (lambda z: z + 12 - 5j, 0, "shifted by (-11.9, 5.08)"),
        (lambda z: z * np.exp(0.05j), 0, "turned by -2.8 degrees"),
        (lambda z: z, 3, "-3 s added"),
        (lambda z: (z - 100) * np.exp(2j) + 100j, 0, UNKNOWN),
        (lambda z: z * np.exp(2j) + 5e6, 0, UNKNOWN),
    ],
)
def test_what_is_wrong_with_a_truth_is_named(folder, move, seconds, cure):
    found = read_detections(folder / "detections.csv")
    truth = moved(read_objects(folder / "truth.csv"), move, seconds)
    fault = Overlay(truth, found.times_ns, found.positions[:, :2], reach=2.0).fault()
    assert cure in fault and bool(cure) == bool(fault)


def calibrate(capsys, source, *words):
    words = "calibrate", str(source), "--config", "start.yaml", "--out", "out.yaml", *words
    assert main(list(words)) == 0
    return capsys.readouterr(), Config.load("out.yaml")


def test_truth_beside_a_file_is_as_in_its_folder_and_swapped_truth_claims_nothing(folder, capsys):
    detections, truth = folder / "detections.csv", folder / "truth.csv"
    said, config = calibrate(capsys, detections, "--truth", str(truth))
    assert "HOTA" in said.out and said.err == ""
    assert config == calibrate(capsys, folder)[1]

    write_objects("swapped.csv", moved(read_objects(truth), lambda z: 1j * z.conj()))
    said, config = calibrate(capsys, folder, "--truth", "swapped.csv")
    assert "swapped.csv is not used" in said.err and "x and y swapped" in said.err
    assert "HOTA" not in said.out and "against the truth" not in Path("out.yaml").read_text()
    assert config == calibrate(capsys, folder, "--no-truth")[1]


@pytest.mark.parametrize("in_own_frame", [False, True])
def test_a_bags_truth_may_be_in_the_fixed_frame_or_the_sensors(capsys, in_own_frame):
    pytest.importorskip("rosbags")
    write_config("start.yaml", without_cameras(rig.CONFIG).to_dict(), {}, "")
    stride = in_own_frame * rig.SPEED / 10
    rows = [
        f"{rig.START_NS // 10**9 + n // 10}.{n % 10},{k},{kind},{x - n * stride},{y}"
        for n in range(60)
        for k, (kind, x, y) in enumerate(rig.OBJECTS)
    ]
    Path("truth.csv").write_text("\n".join(["time,id,type,x,y", *rows]))
    said, _ = calibrate(capsys, rig.write_bag("in.mcap"), "--truth", "truth.csv")
    assert "against the truth" in said.out
    assert "|  120 |     120 |" in said.out  # Every detection is a hit.
    assert ("only in the detections' own frame" in said.err) == in_own_frame


def test_refusals(folder, capsys):
    Path("truth.csv").write_text((folder / "truth.csv").read_text())
    for words, problem in (
        ([folder, folder, "--out", "out.yaml"], "--truth is for one input"),
        ([folder, "--no-truth", "--out", "out.yaml"], "not allowed with"),
        ([folder, "--out", "truth.csv"], "never overwritten"),
    ):
        assert main(["calibrate", *map(str, words), "--truth", "truth.csv"]) == 2
        assert problem in capsys.readouterr().err
