"""Other programs' files give the tracks that a clean file does."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

from ntype_phd_ros import Config, workers
from ntype_phd_ros.cli import main
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.classes import COCO_CATEGORIES
from ntype_phd_ros.formats.csv.windows import Windows
from ntype_phd_ros.formats.expected import Expected
from ntype_phd_ros.formats.readers import read_detections, read_objects
from support.coco import COCO
from support.other_programs import EPOCH, LAYOUTS, RATE, ROWS, write_clean, write_labels

pytestmark = pytest.mark.filterwarnings("ignore::ntype_phd_ros.formats.text.GuessWarning")
CAMERA = ["--config", "camera", "--set", f"rate={RATE}"]
AT_RATE = Expected(rate=RATE)


def tracks(path, *options):
    assert main(["track", str(path), *(options or CAMERA), "--out", "tracks.csv"]) == 0
    text = Path("tracks.csv").read_text()
    assert len({row.split(",")[1] for row in text.splitlines()[1:]}) == 2
    return text


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_tracks_are_those_of_a_clean_file(name):
    layout = LAYOUTS[name]
    layout.write(Path("theirs"))
    write_clean(Path("clean.csv"), **layout.clean)
    assert tracks("theirs") == tracks("clean.csv")


@pytest.mark.parametrize("name", ["sec and nanosec", "CSVSink", "to_csv", "labels", "COCO"])
def test_init_makes_a_config_that_tracks_them(name):
    LAYOUTS[name].write(Path("theirs"))
    rate = [] if "start" in LAYOUTS[name].clean else ["--rate", str(RATE)]
    assert main(["init", "theirs", *rate, "--out", "my.yaml"]) == 0
    config = Config.load("my.yaml")
    numbers = {"labels": ("0", "2"), "COCO": ("1", "3")}
    assert config.rate == RATE
    assert config.in_pixels and config.types == numbers.get(name, ("car", "person"))
    tracks("theirs", "--config", "my.yaml")


def test_a_folder_of_labels_is_an_input_like_any_other(capsys, monkeypatch):
    monkeypatch.setattr(workers, "in_parallel", lambda work, jobs, _: ((j, work(j)) for j in jobs))
    write_labels(Path("run/labels"))
    assert main(["batch", "run", *CAMERA, "--out", "all"]) == 0
    assert Path("all/run.csv").read_text() == tracks("run/labels")
    plot = ["plot", "tracks.csv", "--detections", "run", "--at", "1", "--out", "a.png"]
    assert main([*plot, *CAMERA]) == 0
    assert main(["track", "run", *CAMERA, "--format=mot", "--out", "run/labels/walk_1.txt"]) == 2
    assert "is the input" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["CSVSink", "box.x1", "labels with id", "labels with both"])
def test_another_tracker_s_ids_are_scored(name, capsys):
    layout = LAYOUTS[name]
    layout.write(Path("theirs"))
    rate = ["--rate", str(RATE)]
    write_clean(Path("truth.csv"), **{**layout.clean, "as_truth": True})
    assert main(["evaluate", "theirs", "truth.csv", *rate, "--iou", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["hota"] == pytest.approx(1)


def test_boxes_that_a_tracker_gave_no_id_are_no_track(saved):
    rows = "".join(f"0,{track},car,1,2\n" for track in ("-1", "7", ""))
    assert read_objects(saved(f"frame,tracker_id,class,x,y\n{rows}"), is_truth=False).ids == ["7"]


@pytest.mark.parametrize(
    ("names", "cells", "time_ns"),
    [
        ("header.stamp.secs,header.stamp.nsecs", "5,7", 5_000_000_007),
        ("stamp_nanosec,stamp_sec", "7,5", 5_000_000_007),
        ("time_ns", "5000000007", 5_000_000_007),
        ("#timestamp [ns]", "7", 7),
        ("time", "1700000000000000007", 1_700_000_000_000_000_007),
        ("frame,timestamp", "3,5", 5_000_000_000),
        ("Frame No.", "3.0", 300_000_000),
    ],
)
def test_clocks(saved, names, cells, time_ns):
    table = read_detections(saved(f"{names},class,x,y\n{cells},car,1,2"), AT_RATE)
    assert table.times_ns.tolist() == [time_ns]


@pytest.mark.parametrize("name", ["sec and nanosec", "nanoseconds", "frames", "COCO"])
def test_a_long_file_is_sampled_by_seconds_whatever_its_clock(name):
    LAYOUTS[name].write(Path("theirs"))
    seen = []
    read_detections("theirs", AT_RATE, lambda seconds, _: seen.append(seconds))
    assert np.array(seen) % EPOCH == pytest.approx([row.frame / RATE for row in ROWS], abs=1e-5)
    assert len(read_detections("theirs", AT_RATE, Windows(Path("theirs")).within)) == len(ROWS)


@pytest.mark.parametrize(
    ("text", "known", "names"),
    [
        ("class,name\n0,person\n2,car", [], ["person", "car"]),
        ("class,name\n0,person\n2,car", ["0", "2"], ["0", "2"]),
        ("class_name,class_id\nperson,0\ncar,2", ["human", "0"], ["0", "2"]),
        ("class,name\n0,a.jpg\n0,b.jpg", [], ["0", "0"]),
        ("class,name\ncar,Herbie", [], ["car"]),
        ("cls\n0.0\n1.100000000000000000e+01", [], ["0", "11"]),
        ("cls\n0.0\n2.0", ["0.0", "2.0"], ["0.0", "2.0"]),  # as a release's init named them
        ("detector\n1.0\n1.5", [], ["1.0", "1.5"]),
    ],
)
def test_a_class_goes_by_what_the_config_knows_or_else_by_its_name(saved, text, known, names):
    header, *rows = text.split("\n")
    path = saved("\n".join([f"time,x,y,{header}", *(f"0,1,2,{row}" for row in rows)]))
    assert read_detections(path, Expected(known)).detectors == names


@pytest.mark.parametrize(
    ("ids", "known", "names"),
    [
        ([1, 3], ["person", "0", "bicycle", "1"], ["person", "car"]),
        ([1, 90], ["toothbrush"], ["person", "toothbrush"]),
        ([1], ["car", "1", "person", "2"], ["1"]),
        ([0, 2], ["person", "0", "car", "2"], ["0", "2"]),
    ],
)
def test_coco_s_numbers_are_not_taken_for_yolo_s(saved, ids, known, names):
    records = [{"image_id": "a_1", "category_id": n, "bbox": [1, 2, 3, 4]} for n in ids]
    table = read_detections(saved(json.dumps(records)), Expected(known))
    assert table.detectors == names and not table.times_ns.any()
    assert list(filter(None, COCO_CATEGORIES.split(","))) == COCO


def test_json_may_be_one_long_line(saved):
    record = {"image_id": 1, "category_id": 1, "bbox": [1, 2, 3, 4], "mask": "a" * (5 << 20)}
    assert len(read_detections(saved(json.dumps([record])))) == 1


def test_the_rate_that_frames_are_taken_at_is_said(saved):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = read_detections(saved("frame,class,x,y\n60,car,1,2"))
    assert table.times_ns.tolist() == [2e9] and "taken at 30 Hz" in str(caught[0].message)


TURNED = {f"{axis}{corner}": 1.0 for corner in "1234" for axis in "xy"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("%time,field.header.seq,field.header.stamp,field.x\n1,2,3,4", "Use the bag itself"),
        ("x_min,y_min,x_max,y_max,class_id,confidence,tracker_id\n", "a column named frame"),
        ("frame_id,class,x,y\nmap,car,1,2", "line 2, column frame_id: 'map' is not a number"),
        ("frame,class,x,y\n1.5,car,1,2", "'1.5' must be a frame's number"),
        ("sec,nanosec,class,x,y\n1,1000000000,car,1,2", "column nanosec: .* from 0 to 999999999"),
        ("sec,nanosec,class,x,y\n1.5,5,car,1,2", "must be whole beside nanosec"),
        ("t,class,x,y\n1700000000000000000,a,1,2\n5,a,1,2", "line 2 is in nanoseconds"),
        ("t,class,x,y\n1.7E+18,a,1,2\n1.7E+18,a,1,2", "rounded by a spreadsheet"),
        ("frame,class,x1,y1,x2,y2,right\n0,0,1,1,2,2,2", "x2 and right could each be x2"),
        (f"frame,class,{','.join(TURNED)}", "turned box"),
        (json.dumps([{"frame": 0, "class": 0, "box": TURNED}]), "turned box"),
        (f'frame,class,box\n0,0,"{TURNED}"', "line 2, column box: must hold x1"),
        ('[{"frame": 0, "class": 0, "bbox": [1, 2, 3, 4]}]', "record 1: no column named x or y"),
        ('[{"t": 0, "class": 0, "x": 1, "y": 2}, {"t": "?", "class": 0}]', "record 2, column t"),
        ('[{"t": 0, "class": 0, "x": 1,', "line 1, character 30: the JSON is cut off"),
        ("[[1, 2]]", "record 1: must have named values"),
        ("[]", "holds no list of records"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_read_is_refused_with_its_place(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_detections(saved(text))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("walk_99.txt", "0 .1 .1 .2 .1 .2 .2 .1 .2", "walk_99.txt, line 1: .* turned boxes"),
        ("walk_99.txt", "0 .1 .1 .2 .1 .2 .2", "Outlines"),
        ("walk_99.txt", "\n0 .1 x .2 .1", "walk_99.txt, line 2, column cy: 'x' is not a number"),
        ("ride_1.txt", "0 .1 .1 .2 .1", "not frames of one video"),
        ("walk_01.txt", "0 .1 .1 .2 .1", "two files for one frame"),
    ],
)
def test_a_bad_label_is_refused_with_its_file(name, text, message):
    write_labels(Path("labels"))
    Path("labels", name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_detections("labels")


def test_a_commented_header_is_not_taken_for_a_challenge_s_file():
    rows = [[frame, 10, 20, 50, 80, 0.5, 2] for frame in (1, 2)]
    np.savetxt("a.csv", rows, delimiter=",", header="frame,x1,y1,x2,y2,conf,cls")
    table = read_detections("a.csv")
    assert table.detectors == ["2", "2"] and table.positions[0, :2].tolist() == [30, 50]
