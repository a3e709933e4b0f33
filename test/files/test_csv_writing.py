import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.formats.csv.read import read_detections, read_objects
from ntype_phd_ros.formats.csv.tables import DetectionTable, ObjectTable
from ntype_phd_ros.formats.csv.write import write_detections, write_objects, write_tracks
from ntype_phd_ros.pipeline.pipeline import Step

AWKWARD = ["=1+1", "+x", "-x", "@SUM(A1)", "'=1", "'a", 'a,"b"', "a;=1", "#1", "NaN", "vélo", "0"]
STAMP = 1_700_000_000_123_456_789


def step_with_a_track(name, x=1.0):
    tracker = Tracker(Config(types=[name]))
    for time in range(4):
        tracks = tracker.update(0.1 * time, [Scan(name, [[x, 2.0]])])
    return Step(STAMP, "map", tracks)


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_tracks_keep_nanoseconds_and_map_coordinates(tmp_path):
    write_tracks(tmp_path / "t.csv", [step_with_a_track("car", x=5_000_000.123456)])
    header, row = rows(tmp_path / "t.csv")
    assert ",".join(header) == "time,id,type,x,y,z,vx,vy,length,width,height,yaw,existence,p_car"
    assert row[:5] == ["1700000000.123456789", "1", "car", "5000000.123456", "2"]


def test_a_track_has_one_row_for_each_time(tmp_path):
    first, better = step_with_a_track("car", x=1.0), step_with_a_track("car", x=1.5)
    steps = [first, better, replace(first, stamp_ns=STAMP + 1)]
    write_tracks(tmp_path / "t.csv", steps)
    for table in (read_objects(tmp_path / "t.csv"), ObjectTable.from_steps(steps)):
        assert table.times_ns.tolist() == [STAMP, STAMP + 1]
        assert table.columns["x"] == pytest.approx([1.5, 1.0])


def test_no_steps_give_a_header_that_reads_back(tmp_path):
    write_tracks(tmp_path / "t.csv", [], ["car"])
    table = read_objects(tmp_path / "t.csv")
    assert len(table) == 0 and "p_car" in table.columns


@pytest.mark.parametrize("name", AWKWARD)
def test_text_stays_text_and_reads_back(tmp_path, name):
    write_tracks(tmp_path / "t.csv", [step_with_a_track(name)])
    assert not any(
        cell.startswith(tuple("=+-@")) for row in rows(tmp_path / "t.csv") for cell in row
    )
    table = read_objects(tmp_path / "t.csv")
    assert table.types == [name] and f"p_{name}" in table.columns
    write_objects(tmp_path / "o.csv", replace(table, ids=[name]))
    assert read_objects(tmp_path / "o.csv").ids == [name]


@given(
    name=st.text(min_size=1).filter(lambda text: text.isprintable() and text == text.strip()),
    time=st.integers(-4 * 10**18, 4 * 10**18),
    values=st.lists(st.floats(), min_size=8, max_size=8),
)
def test_detections_read_back_exactly(tmp_path_factory, name, time, values):
    row = np.array([values])
    table = DetectionTable(np.array([time]), [name], row[:, :3], row[:, 3:6], *row[:, 6:].T)
    path = tmp_path_factory.getbasetemp() / "exact.csv"
    write_detections(path, table)
    np.testing.assert_equal(vars(read_detections(path)), vars(table))
