import json
import re
from pathlib import Path

import pytest

from ntype_phd_ros.cli import main
from ntype_phd_ros.tools.metrics import compare
from support.challenges import draw_kitti, draw_mot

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
    rows = cells(text)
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


def test_a_bag_of_detections_is_not_taken_for_tracks(ntype_phd, simulated_bag):
    assert "must have one topic of tracks" in ntype_phd("evaluate sim.mcap sim/truth.csv", status=2)


def write(name, rows, header=HEADER):
    Path(name).write_text(header + "".join(",".join(map(str, row)) + "\n" for row in rows))


def cells(text):
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in text.splitlines()]


def notes(ntype_phd, line):
    return " ".join(json.loads(ntype_phd(f"evaluate --json {line}"))["notes"])


@pytest.fixture
def walk(ntype_phd):
    """One person, who is missed at time 2 and then has a new id, and a car that has no label."""
    write("truth.csv", [(time, "=ann", "person", 5 * time, 0) for time in range(5)])
    person = [(time, 1 + (time > 2), "person", 5 * time, 0) for time in (0, 1, 3, 4)]
    write("tracks.csv", [*person, (1, 9, "car", 500, 7.5)])


def test_errors_are_listed_in_order_of_time(ntype_phd, walk):
    report = json.loads(ntype_phd("evaluate tracks.csv truth.csv --errors errors.csv --json"))
    assert (report["false"], report["missed"], report["id_switches"]) == (1, 1, 1)
    assert Path("errors.csv").read_text().splitlines() == [
        "time,error,type,true_id,track_id,previous_track_id,x,y,tracks",
        "1.0,false,car,,9,,500,7.5,tracks",
        "2.0,miss,person,'=ann,,,10,0,tracks",
        "3.0,switch,person,'=ann,2,1,15,0,tracks",
    ]


def test_errors_replace_only_their_own_file(ntype_phd, walk):
    assert "is the input" in ntype_phd("evaluate tracks.csv truth.csv --errors truth.csv", status=2)
    ntype_phd("evaluate tracks.csv truth.csv --errors errors.csv --order 0", status=2)
    assert not Path("errors.csv").exists()
    ntype_phd("evaluate tracks.csv truth.csv --errors errors.csv")
    ntype_phd("evaluate truth.csv truth.csv --errors errors.csv")
    assert [len(path.read_text().splitlines()) for path in Path().glob("errors.*")] == [1]


def test_a_type_that_the_truth_lacks_gets_a_warning_and_can_be_left_out(ntype_phd, walk, capsys):
    assert main(["evaluate", "tracks.csv", "truth.csv"]) == 0
    assert re.search(r"warning: The truth has no car .* --types person", capsys.readouterr().err)
    whole, people = (
        json.loads(ntype_phd("evaluate tracks.csv truth.csv --json --gate 2", *types))
        for types in ([], ["--types", "person"])
    )
    assert (whole["false"], people["false"], people["notes"]) == (1, 0, [])
    # DetA is 4 of 5, and each of the two ids covers 2 of the person's 5 instants.
    assert whole["hota"] == people["hota"] == pytest.approx((0.8 * 0.4) ** 0.5)
    assert whole["any_type"]["deta"] == pytest.approx(4 / 6)
    assert "nearest is person" in ntype_phd("evaluate tracks.csv truth.csv --types persn", status=2)


def test_several_files_stand_side_by_side(ntype_phd, walk):
    line = "evaluate tracks.csv truth.csv truth.csv"
    rows = cells(ntype_phd(line))
    assert ["Measure", "tracks", "truth"] in rows and ["HOTA: person", "0.566", "1.000"] in rows
    reports = json.loads(ntype_phd(line, "--json"))
    assert reports[0] == json.loads(ntype_phd("evaluate tracks.csv truth.csv --json"))
    assert (reports[1]["tracks"], reports[1]["hota"]) == ("truth.csv", 1)


def test_iou_needs_boxes(ntype_phd, walk):
    assert "no row of the tracks" in ntype_phd("evaluate tracks.csv truth.csv --iou", status=2)


@pytest.mark.parametrize(
    ("step", "box", "offset", "said"),
    [
        (10, (4.4, 1.8), 0.2, "about 4.75 across.* lower --gate"),
        (0.02, (0.1, 0.2), 0.01, "about 0.224 across.*--iou"),
        (20, (300, 700), 10, "about 762 across.* raise --gate"),
        (0.2, (0, 0), 0.1, "only 1.8 across.* lower --gate"),
        (50, (0, 0), 25, "often 25 from a true object.* raise --gate"),
    ],
)
def test_a_default_gate_that_does_not_fit_gets_one_that_does(ntype_phd, step, box, offset, said):
    for name, y in (("truth.csv", 0), ("tracks.csv", offset)):
        rows = [(time, 1, "boat", step * time, y, *box) for time in range(10)]
        write(name, rows, "time,id,type,x,y,length,width\n")
    warning = notes(ntype_phd, "tracks.csv truth.csv")
    assert re.search(said, warning)
    gate = re.search(r"such as to (\S+)", warning)[1]
    assert notes(ntype_phd, f"tracks.csv truth.csv --gate {gate}") == ""


@pytest.mark.parametrize(
    ("track", "options"),
    [
        ("mot/walk/det/det.txt --config camera", "mot/walk/gt/gt.txt --iou"),
        (
            "kitti/det_02/0000.txt --poses kitti/oxts/0000.txt --config kitti",
            "kitti/label_02/0000.txt --poses kitti/oxts/0000.txt --iou",
        ),
    ],
)
def test_our_bag_scores_like_our_csv(ntype_phd, track, options):
    pytest.importorskip("rosbags")
    draw_mot()
    draw_kitti()
    for out in ("tracks.csv", "tracks.mcap", "folder"):
        ntype_phd(f"track {track} --out {out}")
    table, *bags = json.loads(ntype_phd(f"evaluate tracks.csv tracks.mcap folder {options} --json"))
    assert table["hota"] > 0.8
    for bag in bags:
        for key in ("hota", "ospa", "mota", "instants", "type_accuracy"):
            assert bag[key] == pytest.approx(table[key], abs=1e-6)


def test_mot_results_take_their_rate_and_type_from_the_truth_or_the_flag(ntype_phd, capsys):
    def idf1(line):
        return json.loads(ntype_phd(f"evaluate results.txt {line} --iou --json"))["idf1"]

    write("results.txt", [(n + 1, 1, 9 * n, 0, 20, 40, 1, -1, -1, -1) for n in range(40)], "")
    rows = [(n / 7, 1, "pedestrian", 9 * n + 10, 20, 20, 40) for n in range(40)]
    write("truth.csv", rows, "time,id,type,x,y,length,width\n")
    write("sparse.csv", rows[::3], "time,id,type,x,y,length,width\n")
    assert idf1("truth.csv") == idf1("sparse.csv --rate 7") == 1 > 5 * idf1("sparse.csv")
    assert "--rate is 0" in ntype_phd("evaluate results.txt truth.csv --rate 0", status=2)
    Path("seqinfo.ini").write_text("frameRate=7\n")
    assert main(["evaluate", "results.txt", "truth.csv", "--rate", "30"]) == 0
    assert "--rate is not used" in capsys.readouterr().err


@pytest.mark.parametrize(("rate", "warnings"), [("", 0), ("--set rate=14", 0), ("--set rate=9", 1)])
def test_a_rate_that_yields_to_seqinfo_gets_a_warning(ntype_phd, capsys, rate, warnings):
    draw_mot()
    assert main(f"track mot/walk/det/det.txt --config camera --out a.csv {rate}".split()) == 0
    assert capsys.readouterr().err.count("--set rate is not used") == warnings
