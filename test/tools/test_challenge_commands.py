"""The commands on MOTChallenge's and KITTI's files, and their results in TrackEval's loaders."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.accuracy.scoring import scorer
from benchmarks.challenge_files import write_kitti, write_mot
from benchmarks.trackeval_scores import kitti_hota, mot_hota
from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from support.challenges import FRAMES, draw_kitti, draw_mot, save

MOT = "track mot/walk/det/det.txt --config camera"
LIDAR = "track kitti/det_02/0000.txt --config kitti --poses kitti/oxts/0000.txt"
IMAGE = "track kitti/det_02/0000.txt --config camera --set rate=10"
RESULTS = Path("results")


@pytest.fixture(autouse=True)
def _drawn(ntype_phd):
    draw_mot()
    draw_kitti()
    RESULTS.mkdir()


def rows(path, separator=None):
    return [line.split(separator) for line in Path(path).read_text().splitlines()]


def test_trackeval_scores_mot_results(ntype_phd):
    assert f"over {FRAMES} steps" in ntype_phd(f"{MOT} --out results/walk.txt")
    assert mot_hota(Path("mot"), RESULTS)["pedestrian"] > 90
    last = np.array(rows("results/walk.txt", ",")[-3:], float)
    assert (last[:, 0] == FRAMES).all() and (last[:, 7:] == -1).all()
    np.testing.assert_allclose(last[last[:, 2].argmin(), 2:6], [420, 100, 40, 100], atol=1)


@pytest.mark.parametrize("command", [LIDAR, IMAGE])
def test_trackeval_scores_kitti_results(ntype_phd, command):
    ntype_phd(f"{command} --out results/0000.txt")
    scores = kitti_hota(Path("kitti"), RESULTS, {"0000": FRAMES})
    assert scores["car"] > 90 and scores["pedestrian"] > 75  # It takes some scans to believe one.


def test_3d_results_are_in_the_cameras_frame_of_each_instant(ntype_phd):
    ntype_phd(f"{LIDAR} --out results/0000.txt")
    car, label = (
        next(row for row in rows(path) if row[0] == "29" and row[2] == "Car")
        for path in ("results/0000.txt", "kitti/label_02/0000.txt")
    )
    np.testing.assert_allclose(np.array(car[10:17], float), np.array(label[10:], float), atol=0.05)
    assert float(car[5]) == pytest.approx(-np.pi / 2 - np.arctan2(4, 16.3), abs=0.01)


def test_a_csv_needs_format_and_calib_and_only_what_is_in_view_is_written(ntype_phd):
    ahead = "".join(f"{n / 10},car,20,-4,-1,3.9,1.6,1.5,0,9\n" for n in range(5, 15))
    behind = ahead.replace(",20,", ",-20,")
    save("in.csv", "time,detector,x,y,z,length,width,height,yaw,score\n" + ahead + behind)
    command = "track in.csv --config kitti --format kitti --out out"
    assert "with --calib" in ntype_phd(command, status=2)
    assert "Wrote 2 tracks" in ntype_phd(command, "--calib", "kitti/calib/0000.txt")
    assert [row[0] for row in rows("out")] == list(map(str, range(5, 15)))
    far, near = np.array([3.2, 0.25]) / 21.95, np.array([4.8, 1.75]) / 18.05
    edges = (700 * np.array([far, near]) + [600, 180]).ravel()
    np.testing.assert_allclose(np.array(rows("out")[-1][6:10], float), edges, atol=1)


@pytest.mark.parametrize("name", ["traffic cone", "DontCare", 'a,"b"', "Fußgänger"])
def test_no_name_of_a_type_breaks_a_row(capsys, name):
    model = {"types": [name, "car"], "all_detectors": {"message": "Detection2DArray"}}
    parameters = {"ros__parameters": {**model, "filter": "fused", "rate": 10.0}}
    save("config.yaml", json.dumps({"/**": parameters}, ensure_ascii=False))
    cell = '"' + name.replace('"', '""') + '"'
    boxes = "".join(f"{1.7e9 + n / 10},{cell},50,50,20,40\n" for n in range(FRAMES))
    save("in.csv", "time,detector,x,y,length,width\n" + boxes)
    command = "track in.csv --config config.yaml --format kitti --out results/0000.txt"
    assert main(command.split()) == 0
    assert f"KITTI has no type {name}, so" in capsys.readouterr().err
    written = rows("results/0000.txt")
    assert {(len(row), row[2]) for row in written} == {(18, "Misc")}
    assert written[-1][0] == str(FRAMES - 1)  # On a wall clock, frames count from the start.
    assert kitti_hota(Path("kitti"), RESULTS, {"0000": FRAMES})["car"] == 0


def test_a_txt_output_of_a_csv_needs_a_format(capsys):
    save("in.csv", "time,detector,x,y\n0,car,1,2\n")
    assert main(["track", "in.csv", "--config", "kitti", "--out", "x.txt"]) == 2
    assert "add --format mot" in capsys.readouterr().err and not Path("x.txt").exists()


@pytest.mark.parametrize(
    ("command", "said"),
    [
        (f"{MOT} --out mot/walk/gt/gt.txt", "holds recorded data"),
        (f"{MOT} --out mot/walk/seqinfo.ini --format mot --force", "is never overwritten"),
        (f"{LIDAR} --out kitti/calib/0000.txt --force", "is never overwritten"),
        (f"{IMAGE} --out kitti/oxts/0000.txt", "holds recorded data"),
        (f"{LIDAR} --out out.txt --format mot", "results are image boxes"),
        (f"{MOT} --out out.mcap --format mot", "is named as a bag"),
    ],
)
def test_a_refusal_changes_no_file(ntype_phd, command, said):
    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = files()
    assert said in ntype_phd(command, status=2)
    assert files() == before


@pytest.mark.parametrize("command", [MOT, LIDAR, IMAGE])
def test_a_rerun_replaces_our_own_results(ntype_phd, command):
    ntype_phd(f"{command} --out results/a.txt")
    first = rows("results/a.txt")
    ntype_phd(f"{command} --out results/a.txt --set existence_per_score=0.1")
    assert rows("results/a.txt") != first and len(list(RESULTS.iterdir())) == 1


@pytest.mark.parametrize("out", ["tracks.csv", "tracks.txt"])
@pytest.mark.parametrize(
    ("command", "truth", "gate"),
    [
        (MOT, "mot/walk/gt/gt.txt", 3),
        (IMAGE, "kitti/label_02/0000.txt", 5),
        (LIDAR, "kitti/label_02/0000.txt --poses kitti/oxts/0000.txt", 0.1),
    ],
)
def test_evaluate_puts_tracks_and_labels_on_one_clock(ntype_phd, command, truth, gate, out):
    ntype_phd(f"{command} --out {out}")
    scores = json.loads(ntype_phd(f"evaluate {out} {truth} --gate {gate} --json"))
    assert scores["mota"] > 0.9 and scores["type_accuracy"] == 1 and scores["false"] == 0


def test_init_calibrate_and_plot_read_them_too(ntype_phd):
    ntype_phd("init mot/walk/det/det.txt --out mot.yaml")
    config = Config.load("mot.yaml")
    assert (config.rate, config.space, config.types) == (14, "image", ("person",))
    assert "against the truth" in ntype_phd("calibrate mot/walk --config mot.yaml --out new.yaml")
    ntype_phd("init kitti/det_02/0000.txt --poses kitti/oxts/0000.txt --out kitti.yaml")
    config = Config.load("kitti.yaml")
    assert (config.rate, config.space, config.types) == (10, "ground", ("car", "pedestrian"))

    pytest.importorskip("matplotlib")
    ntype_phd(f"{IMAGE} --out tracks.txt")
    inputs = "--truth kitti/label_02/0000.txt --detections kitti/det_02/0000.txt"
    assert "image boxes" in ntype_phd(f"plot tracks.txt {inputs} --at 2 --out now.svg")


def start_of(sequence):
    """Copy a sequence into set/, with only its first detections."""
    copy = Path("set", sequence.name)
    copy.mkdir(parents=True)
    for file in sequence.iterdir():
        lines = file.read_text().splitlines(keepends=True)
        save(copy / file.name, "".join(lines[:600] if file.stem == "detections" else lines))
    return copy


def test_real_3d_files_give_the_scoreboards_figure(ntype_phd, shared_data):
    drive = start_of(shared_data / "kitti/0017")
    frames = {"0017": write_kitti(drive, Path("real"))}
    ntype_phd(
        f"track {drive}/detections.csv --poses {drive}/poses.csv --config kitti --out 0017.csv"
    )
    board = scorer("kitti")["score"](Path("set"), Path())["pedestrian"]["HOTA"]
    assert board > 10
    inputs = "real/ab3dmot/0017.txt --poses real/odometry/0017.txt"
    ntype_phd(f"track {inputs} --config kitti --out results/0017.txt")
    assert kitti_hota(Path("real"), RESULTS, frames)["pedestrian"] == pytest.approx(board, abs=0.01)


def test_real_mot_files_give_the_scoreboards_figure(ntype_phd, shared_data):
    if not (shared_data / "images").is_dir():
        pytest.skip(f"{shared_data} has no images/")
    sequence = start_of(shared_data / "images/mot17/05")
    write_mot(sequence, Path("real/05"))
    ntype_phd(f"track {sequence}/detections.csv --config camera --set rate=14 --out 05.csv")
    board = scorer("images")["score"](Path("set"), Path())["person"]["HOTA"]
    assert board > 10
    ntype_phd("track real/05/det/det.txt --config camera --out results/05.txt")
    assert mot_hota(Path("real"), RESULTS)["pedestrian"] == pytest.approx(board, abs=0.01)
