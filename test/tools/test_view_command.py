import csv
import json
import os
import runpy
import socket
import sys
from collections import defaultdict
from itertools import islice
from pathlib import Path

import numpy as np
import psutil
import pytest
from rerun.chunk import RrdReader

from ntype_phd_ros import Config
from ntype_phd_ros.commands import recorded_run
from ntype_phd_ros.formats.bags.writer import BagWriter
from ntype_phd_ros.offline import track_input
from ntype_phd_ros.pipeline.detections import DetectionMessage
from ntype_phd_ros.simulation.street import vehicle_pose
from ntype_phd_ros.simulation.street_sensors import street_frames
from support.films import image_message, plain

ROOT = Path(__file__).resolve().parents[2]
POINTS = "view d.csv --config autoware"


def read_back(path="a.rrd"):
    """Return the values by entity, field and time in nanoseconds. A static value has no time."""
    found = defaultdict(lambda: defaultdict(dict))
    for chunk in RrdReader(path).stream():
        batch = chunk.to_record_batch()
        times = [None] * len(batch) if chunk.is_static else batch["time"].cast("int64").to_pylist()
        for name in batch.schema.names:
            if name not in ("time", "rerun.controls.RowId"):
                values = zip(times, batch[name].to_pylist(), strict=True)
                found[chunk.entity_path][name.rpartition(":")[2]].update(values)
    return found


def rows_of(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def write_points(east=0.0):
    """One car for a second, with a stray detection at 0.5 s and one that scores too low."""
    rows = [f"{n / 10},car,{east + n / 2},3,0.9\n" for n in range(10)]
    rows += [f"0.5,car,{east + 40},-8,0.3\n", f"0.5,car,{east + 20},20,0.01\n"]
    Path("d.csv").write_text("time,detector,x,y,score\n" + "".join(rows))


def test_the_street_shows_what_track_did(ntype_phd):
    runpy.run_path(str(ROOT / "scripts" / "video_picture.py"))["record"](Path("s.mcap"), 6)
    ntype_phd("track s.mcap --config street --out t.csv --links l.csv")
    ntype_phd("view s.mcap --config street --out a.rrd")
    seen, now = read_back(), 6 * 10**8
    tracks = {row["id"]: row for row in rows_of("t.csv") if row["time"] == "0.6"}
    places = {number: [float(row[axis]) for axis in "xyz"] for number, row in tracks.items()}
    assert len(tracks) > 5
    assert seen["/world/tracks"]["labels"][now] == [f"{n} {r['type']}" for n, r in tracks.items()]
    for entity, field in (("/world/tracks", "positions"), ("/world/tracks/boxes", "centers")):
        assert np.allclose(seen[entity][field][now], [*places.values()], atol=1e-4)
    rings = np.array(seen["/world/ellipses"]["strips"][now])[:, 1:]
    assert np.allclose(rings.mean(axis=1), [*places.values()], atol=1e-3)

    camera = "/cameras/camera\\/image_raw\\/compressed"
    links = [row for row in rows_of("l.csv") if row["time"] in ("0.6", "0.56")]
    for name, place, stamp in (("camera_person", camera, now - 4 * 10**7), ("car", "/world", now)):
        own = [row for row in links if row["detector"] == name]
        labels = seen[f"{place}/detections/{name}"]["labels"][stamp]
        told = [f"{name}[{row['index']}]: {row['outcome']} {row['id']}".strip() for row in own]
        assert told and [label.partition(",")[0] for label in labels] == told
    ends = np.array(seen["/world/links/car"]["strips"][now])[:, 1]
    assert np.allclose(ends, [places[row["id"]] for row in own if row["id"]], atol=1e-4)
    lines = np.array(seen[f"{camera}/links/camera_person"]["strips"][now - 4 * 10**7])
    assert np.abs(lines[:, 0] - lines[:, 1]).max() < 30  # pixels

    x, y, yaw = vehicle_pose(0.6)
    nose = seen["/world/vehicle"]["strips"][now][0][0][:2]
    assert nose == pytest.approx((x + np.cos(yaw), y + np.sin(yaw)), abs=1e-3)
    (outline,) = seen["/world/coverage/car\\+cyclist\\+pedestrian"]["strips"][now]
    cars = np.array(seen["/world/detections/car"]["positions"][now])
    assert (np.min(outline, 0) - 1e-3 <= cars)[:, :2].all()
    assert (cars <= np.max(outline, 0) + 1e-3)[:, :2].all()
    (wedge,) = seen[f"/world/coverage{camera}"]["strips"][now - 4 * 10**7]
    left, right = np.subtract(wedge[::2], wedge[1])
    assert left @ right == pytest.approx(0, abs=0.1) and left[1] > 0  # It sees a right angle.
    stamps = [frame.camera.stamp_ns for frame in islice(street_frames(0), 6)]
    assert sorted(seen[f"{camera}/image"]["blob"]) == stamps
    assert seen[camera]["translation"][stamps[-1]][0][2] == 1.5
    assert len(RrdReader("a.rrd").blueprints()) == 1


@pytest.mark.parametrize(("east", "kind"), [(0.0, "fused"), (500_000.0, "phd")])
def test_untracked_detections_say_why_and_then_go(ntype_phd, east, kind):
    write_points(east)
    floor = f"--set detector.car.min_score=0.1 --set filter={kind}"
    ntype_phd(f"{POINTS} {floor} --out a.rrd")
    seen, now = read_back(), 5 * 10**8
    taken, stray = seen["/world/detections/car"]["labels"][now]
    assert taken == "car[0]: updated 1, score 0.90"
    assert stray.startswith("car[1]: started 2" if kind == "phd" else "car[1]: unpublished")
    assert seen["/world/detections/car"]["positions"][now][0][:2] == [2.5, 3]
    assert seen["/world/dropped/car"]["labels"] == {now: ["car[2]: low_score, score 0.01"]}
    assert [*seen["/world/dropped/car"]["is_recursive"]] == [6 * 10**8]  # cleared
    events = "".join(str(chunk.to_record_batch()) for chunk in RrdReader("a.rrd").stream())
    assert ("500000, 0 in the tracks' frame" in events) == bool(east)


def test_an_ellipse_holds_95_percent(ntype_phd):
    write_points()
    ntype_phd(f"{POINTS} --set detector.car.depth_noise=0.2 --out a.rrd")
    *_, step = track_input(Config.load("autoware", {"detector.car.depth_noise": 0.2}), "d.csv")
    (ring,) = np.array(read_back()["/world/ellipses"]["strips"][step.stamp_ns])
    offsets, P = (ring - step.tracks.positions)[:, :2], step.tracks.covariances[0, :2, :2]
    assert abs(P[0, 1]) > 0.1 * P[0, 0]
    assert (offsets @ np.linalg.inv(P) * offsets).sum(axis=1) == pytest.approx(5.991, rel=1e-3)


def write_camera_bag(scale=1.0, encoding="rgb8"):
    start = 1_700_000_000 * 10**9
    with BagWriter("c.mcap") as bag:
        for stamp in range(start, start + 5 * 10**8, 10**8):
            centre, size = scale * np.array([[[100.0, 120, 0]], [[40, 60, 0]]])
            turn, zeros = np.array([[0, 0, 0, 1.0]]), np.zeros((1, 3, 3))
            scan = DetectionMessage(
                stamp, "camera", ["person"], np.array([0.9]), centre, turn, size, 0 * size, zeros
            )
            bag.write_detections("/detections", "Detection2DArray", scan, stamp)
            kind, data = image_message(plain(), encoding, stamp)
            bag.write("/image", kind, stamp, data)
    return stamp


@pytest.mark.parametrize("scale", [1, 1 / 320])
def test_image_boxes_lie_on_the_bags_images(ntype_phd, scale):
    last = write_camera_bag(scale)
    ntype_phd("view c.mcap --config camera --set rate=10 --out a.rrd")
    seen = read_back()
    boxes = seen["/image/tracks/boxes"]
    box = np.ravel([boxes["centers"][last], boxes["half_sizes"][last]]) / scale
    assert box == pytest.approx([100, 120, 20, 30], rel=0.01)
    assert seen["/image"]["scale"] == ({} if scale == 1 else {None: [[320, 240, 1]]})
    assert bytes(seen["/cameras/image/image"]["blob"][last][0]).startswith(b"\xff\xd8")


def test_a_bad_image_topic_leaves_nothing_and_can_be_left_out(ntype_phd, tmp_path):
    write_camera_bag(encoding="hsv")
    line = "view c.mcap --config camera --out"
    assert "no image on /image can be read" in ntype_phd(line, "a.rrd", status=2)
    assert "/up is not in the bag" in ntype_phd(line, "a.rrd", "--image-topic=up", status=2)
    assert "must end in .rrd" in ntype_phd(line, "a.mp4", status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["c.mcap"]
    ntype_phd(line, "a.rrd", "--image-topic=")
    assert "/image/tracks" in read_back()


def test_a_file_is_written_with_no_port_and_no_statistics(ntype_phd, monkeypatch):
    def connections():
        found = psutil.Process().net_connections()
        return {c.laddr for c in found if c.type == socket.SOCK_STREAM}

    def watched(*given, **named):
        yield from wakes(*given, **named)
        during.append((connections() - before, *map(os.environ.get, names)))

    wakes, during, before = recorded_run.wakes, [], connections()
    names = "CI", "FORCE_RERUN_ANALYTICS"
    monkeypatch.setattr(recorded_run, "wakes", watched)
    monkeypatch.delenv("CI", raising=False)
    monkeypatch.setenv("FORCE_RERUN_ANALYTICS", "1")
    write_points()
    ntype_phd(f"{POINTS} --out a.rrd")
    assert during == [(set(), "1", None)]
    assert [*map(os.environ.get, names)] == [None, "1"]


def test_the_viewer_is_started_on_loopback_with_no_statistics(ntype_phd, monkeypatch, tmp_path):
    """The program here stands in for the viewer, which needs a graphics card."""
    program = tmp_path / "viewer"
    program.write_text(
        f"#!{sys.executable}\nimport json, os, shutil, sys\nshutil.copy(sys.argv[-1], 'a.rrd')\n"
        "json.dump([sys.argv[1:], os.environ['CI']], open('started', 'w'))\n"
    )
    program.chmod(0o700)
    monkeypatch.setenv("RERUN_CLI_PATH", str(program))
    for name in ("CI", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    write_points()
    assert "no display for the viewer: add --out" in ntype_phd(POINTS, status=2)
    monkeypatch.setenv("DISPLAY", "none")
    ntype_phd(POINTS)
    (*words, file), is_quiet = json.loads(Path("started").read_text())
    assert words == ["--bind", "127.0.0.1", "--port", "auto"] and is_quiet
    assert "/world/tracks" in read_back() and not Path(file).exists()


def test_a_missing_extra_is_named(ntype_phd, monkeypatch):
    monkeypatch.setitem(sys.modules, "rerun", None)
    refusal = ntype_phd(f"{POINTS} --out a.rrd", status=2)
    assert 'pip install ".[view]"' in refusal and "rerun-sdk" in refusal
