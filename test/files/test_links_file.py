"""`track --links`: one row for each input detection, whatever became of it."""

import csv
from collections import Counter
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from ntype_phd_ros.cli import main
from ntype_phd_ros.pipeline.detections import DetectionMessage
from support.sketches import GROUND, IMAGE, PERSON_BOX, seconds, seen, track, write

LINKS = ("--links", "links.csv")


def links():
    with open("links.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["time", "detector", "index", "id", "outcome"]
    by_key = {(float(r["time"]), r["detector"], int(r["index"])): r for r in rows}
    assert len(by_key) == len(rows)
    return by_key


def keys_of(rows):
    counts = Counter()
    for row in sorted(rows, key=lambda row: row[0]):
        yield (row[0], row[1], counts[row[:2]]), row
        counts[row[:2]] += 1


@pytest.mark.parametrize("flags", [(), ("--hindsight",), ("--set", "filter=phd")])
def test_every_row_of_a_csv_has_an_outcome(flags):
    times = seconds(0, 2)
    faults = {
        "bad_position": seen("car", [0.5], x=np.nan, y=0),
        "low_score": seen("car", [0.5, 0.7], x=50, y=0, score=-9),
        "duplicate": seen("car", [0.9], x=30, y=0, score=8),
        "unmapped_class": seen("=tram", [0.5, 0.5], x=5, y=5),
        "no_transform": seen("car", [2.5], x=30, y=0),
    }
    cars = seen("car", times, x=10 + times, y=5) + seen("car", times, x=30, y=0)
    write(rows := [*(row for some in faults.values() for row in some), *cars])
    Path("poses.csv").write_text("time,x,y,z,qx,qy,qz,qw\n0,0,0,0,0,0,0,1\n2,0,0,0,0,0,0,1\n")
    floor = "--set", "all_detectors.min_score=-5"
    tracks = track("in.csv", *GROUND, *LINKS, *floor, "--poses", "poses.csv", *flags)

    found = {(t, name.lstrip("'"), k): link for (t, name, k), link in links().items()}
    assert "=tram" not in {name for _, name, _ in links()}  # A spreadsheet would run that.
    assert len(found) == len(rows)
    for key, row in keys_of(rows):
        link, fault = found[key], [name for name, some in faults.items() if row in some]
        if fault:
            assert [link["outcome"], link["id"]] == [*fault, ""]
        elif row[0] > 0.2 or "--hindsight" in flags:
            (at,) = np.flatnonzero((tracks["id"] == int(link["id"])) & (tracks["time"] == row[0]))
            assert link["outcome"] == ("updated" if row[0] else "started")
            assert (tracks["x"][at], tracks["y"][at]) == pytest.approx(row[2:4], abs=0.3)


def test_what_no_track_takes_is_clutter_or_unpublished():
    write(seen("car", [0.0], x=20, y=0, score=-20) + seen("car", [0.0], x=40, y=0, score=3))
    track("in.csv", *GROUND, *LINKS)
    assert [(r["outcome"], r["id"]) for r in links().values()] == [
        ("clutter", ""),
        ("unpublished", ""),
    ]


def test_hindsight_links_image_boxes_to_its_own_ids():
    times = seconds(0, 2)
    write(
        rows := [
            r for x in (100, 400) for r in seen("person", times, PERSON_BOX, x=x + 9 * times, y=200)
        ]
    )
    tracks = track("in.csv", *IMAGE, *LINKS, "--hindsight")
    for key, row in keys_of(rows):
        assert tracks["x"][tracks["id"] == int(links()[key]["id"])] == pytest.approx(row[2], abs=20)


@pytest.mark.parametrize("out", ["out.csv", "out.mcap"])
@pytest.mark.parametrize("flags", [(), ("--hindsight",)])
def test_a_bags_dropped_messages_have_rows_too(out, flags):
    import_module("rosbags")
    from ntype_phd_ros.formats.bags.writer import BagWriter

    classes, start = ["bus", "dog", "car"], 10**9
    faults = {4: (start + 10**8, "odom"), 6: (start + 6 * 10**8, "nowhere"), 8: (10**15, "odom")}
    with BagWriter("in.mcap") as bag:
        for step in range(20):
            now = start + step * 10**8
            stamp, frame = (
                (now - 25 * 10**7, "odom") if step == 4 else faults.get(step, (now, "odom"))
            )
            positions, ones = np.array([(0.0, 0, 0), (9, 9, 0), (20, 0, 0)]), np.ones((3, 3))
            columns = (
                ones[0],
                positions,
                np.tile([0.0, 0, 0, 1], (3, 1)),
                ones,
                positions,
                np.zeros((3, 3, 3)),
            )
            bag.write_detections(
                "/all", "Detection3DArray", DetectionMessage(stamp, frame, classes, *columns), now
            )
    Path("my.yaml").write_text(
        "/**: {ros__parameters: {filter: fused, types: [car, bus], all_detectors.topic: /all}}"
    )
    assert main(["track", "in.mcap", "--config", "my.yaml", "--out", out, *LINKS, *flags]) == 0

    found = links()
    assert len(found) == 60
    outcomes = Counter(row["outcome"] for row in found.values())
    assert [outcomes[name] for name in ("late", "no_transform", "bad_stamp", "unmapped_class")] == [
        3,
        3,
        3,
        17,
    ]
    assert found[2.9, "bus", 0]["id"] != found[2.9, "car", 2]["id"] != ""


def test_links_replace_neither_the_input_nor_the_tracks_nor_a_users_file(capsys):
    write(seen("car", [0.0], x=20, y=0))
    words = ["track", "in.csv", *GROUND, "--out", "out.csv", "--links"]
    assert main([*words, "in.csv"]) == main([*words, "out.csv"]) == 2
    assert sorted(path.name for path in Path().iterdir()) == ["in.csv"]
    Path("links.csv").write_text("my notes")
    assert main([*words, "links.csv"]) == main([*words, "links.csv"]) == 0
    assert [path.read_text() for path in Path().glob("*.bak*")] == ["my notes"]
