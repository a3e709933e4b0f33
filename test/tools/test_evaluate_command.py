import json
from pathlib import Path

import pytest

from ntype_phd_ros.tools.metrics import compare

HEADER = "time,id,type,x,y\n"


def test_the_table_and_the_json_hold_the_librarys_numbers(ntype_phd, simulated):
    line = "evaluate tracks.csv sim/truth.csv --order 2 --cutoff 50 --gate 20 --columns X,y,vx"
    report, text = json.loads(ntype_phd(line, "--json")), ntype_phd(line)
    scores = compare("tracks.csv", "sim/truth.csv", gate=20)
    options = {"order": 2, "cutoff": 50, "columns": ["x", "y", "vx"]}
    expected = {
        ("ospa", "OSPA"): scores.ospa(**options).mean(),
        ("typed_ospa", "Typed OSPA"): scores.ospa(**options, typed=True).mean(),
        ("gospa_missed", "GOSPA: missed"): scores.gospa(**options).missed.mean(),
        ("mota", "MOTA"): scores.clear_mot().mota,
        ("idf1", "IDF1"): scores.idf1(),
    }
    rows = [[cell.strip() for cell in row.split("|")[1:-1]] for row in text.splitlines()]
    for (key, title), value in expected.items():
        assert report[key] == value
        assert [title, f"{value:.3f}"] in rows
    assert ["type2", *map(str, scores.clear_mot().confusion["type2"].values())] in rows
    assert report["notes"] == []


def test_ospa_as_published_on_the_recorded_run(ntype_phd, shared_data):
    run = shared_data / "quad"
    ntype_phd("track --config paper --out tracks.csv", run / "detections.csv")
    line = "evaluate --json --columns x,y,vx,vy tracks.csv"
    report = json.loads(ntype_phd(line, run / "truth_as_published.csv"))
    assert report["ospa"] == pytest.approx(28.70, abs=0.5)


def test_a_real_drive_needs_its_poses_and_says_so(ntype_phd, shared_data):
    drive = shared_data / "kitti" / "0000"
    poses = "--poses", drive / "poses.csv"
    ntype_phd("track --config kitti --out tracks.csv", drive / "detections.csv", *poses)
    line = "evaluate --json tracks.csv", drive / "truth.csv"
    good = json.loads(ntype_phd(*line, "--gate=2", *poses))
    assert good["matched"] > 5 * good["missed"]
    assert good["mean_distance"] < 0.3
    assert list(good["confusion"]) == ["car", "pedestrian", "cyclist"]
    assert [note for note in good["notes"] if "(van)" not in note] == []
    assert "give --poses" in ntype_phd(*line, "--gate=2")
    assert "lower --gate" in ntype_phd(*line, *poses)


def test_what_is_undefined_is_null_in_json(ntype_phd):
    Path("none.csv").write_text(HEADER)
    Path("one.csv").write_text(HEADER + "0,1,car,0,0\n")
    report = json.loads(ntype_phd("evaluate --json one.csv none.csv"))
    assert (report["mota"], report["type_accuracy"], report["false"]) == (None, None, 1)
    assert "no truth" in report["notes"][0]
    assert "nothing to score" in ntype_phd("evaluate none.csv none.csv", status=2)


def test_a_name_cannot_break_the_table(ntype_phd):
    Path("odd.csv").write_text(HEADER + "0,1,a|b,0,0\n")
    assert r"| a\|b " in ntype_phd("evaluate odd.csv odd.csv")


def test_a_bag_is_not_taken_for_a_damaged_csv(ntype_phd, simulated_bag):
    assert "must be a CSV file" in ntype_phd("evaluate sim.mcap sim/truth.csv", status=2)
