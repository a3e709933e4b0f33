"""The scoreboard's own parts, on drawn data. None of this needs a peer's package."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.accuracy import ablation
from benchmarks.accuracy.__main__ import main
from benchmarks.accuracy.board import print_board
from benchmarks.accuracy.entry import Entry, Figure
from benchmarks.accuracy.greedy import write_greedy
from benchmarks.accuracy.harder import Hardship, write_worse
from benchmarks.accuracy.track_files import write_ours
from ntype_phd_ros import Config
from ntype_phd_ros.formats.csv.read import read_detections, read_objects

POSES = "time,x,y,z,qx,qy,qz,qw\n"


def test_our_tracks_are_the_commands(ntype_phd, simulated):
    Path("sim/poses.csv").write_text(POSES + "".join(f"{t},{t},0,0,0,0,0,1\n" for t in range(13)))
    ntype_phd("track sim/detections.csv --poses sim/poses.csv --config quad --out command.csv")
    write_ours(Config.load("quad"), Path("sim"), Path("ours.csv"))
    assert len(read_objects("ours.csv")) > 50
    assert Path("ours.csv").read_text() == Path("command.csv").read_text()


def test_the_greedy_baseline_moves_on_and_waits_a_second_and_a_half(tmp_path):
    times = (0.0, 0.5, 2.0, 4.0)
    (tmp_path / "poses.csv").write_text(POSES + "".join(f"{t},100,0,0,0,0,0,1\n" for t in times))
    rows = "".join(f"{t},car,{6 * t},0,0,0.9\n" for t in times) + "0.5,car,0,0,0,0.1\n"
    (tmp_path / "detections.csv").write_text("time,detector,x,y,z,score\n" + rows)
    write_greedy(0.4, tmp_path, tmp_path / "tracks.csv")
    tracks = read_objects(tmp_path / "tracks.csv")
    assert tracks.ids == ["1", "1", "1", "3"]
    assert tracks.columns["x"].tolist() == [100, 103, 112, 124]


def test_a_worse_set_loses_the_same_frames_of_detections_and_truth(tmp_path):
    (tmp_path / "camera.csv").write_text("rate,frames,width,height\n10,300,640,480\n")
    (tmp_path / "gt.txt").write_text("".join(f"{k + 1},1,0,0,40,100,1,1\n" for k in range(300)))
    rows = "".join(f"{k / 10},person,20,50,40,100,0.9\n" for k in range(300))
    (tmp_path / "detections.csv").write_text("time,detector,x,y,length,width,score\n" + rows)
    for name in "ab":
        write_worse(Hardship(stride=3, contrast=0.5, noise=0.05), tmp_path, tmp_path / name)
    table, again = (read_detections(tmp_path / name / "detections.csv") for name in "ab")
    labelled = np.loadtxt(tmp_path / "a/gt.txt", delimiter=",")[:, 0] - 1
    assert labelled.tolist() == (table.times_ns // 10**8).tolist() == list(range(0, 300, 3))
    assert table.scores == pytest.approx(0.75)  # odds of 9 become 3
    assert table.sizes[:, :2].std(axis=0) == pytest.approx([2 * 2**0.5, 5 * 2**0.5], rel=0.2)
    assert np.array_equal(table.sizes, again.sizes, equal_nan=True)


def test_sets_are_averaged_and_a_missing_peer_is_named(capsys):
    entries = [
        Entry("a", "ours", lambda: [Figure("HOTA", 50.0)], group="images"),
        Entry("b", "ours", lambda: [Figure("HOTA", 61.0)], group="images"),
        Entry("b", "peer", lambda: __import__("absent_peer"), group="images"),
    ]
    (reason,) = print_board(entries, jobs=1)
    assert "absent_peer is not installed" in reason
    assert "| Mean of images | ours | HOTA | 55.50 | a 50.0, b 61.0 |" in capsys.readouterr().out


def test_each_ablation_changes_its_config():
    for idea, (groups, without) in ablation.IDEAS.items():
        for group in groups:
            name = "camera" if group == "images" else group
            assert Config.load(name, ablation.spelt_out(name, without)) != Config.load(name), idea


@pytest.mark.usefixtures("shared_data")
def test_a_wrong_key_is_one_message(capsys):
    assert main(["quad", "--set", "nonsense=1", "--jobs", "1"]) == 2
    assert "nonsense" in capsys.readouterr().err
