"""A detector's own velocities, from each kind of input to the scans that reach the tracker."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.formats.csv.read import read_detections
from ntype_phd_ros.formats.csv.tables import PoseTable
from ntype_phd_ros.formats.csv.write import write_detections
from ntype_phd_ros.formats.messages.decode import decode_detections
from ntype_phd_ros.formats.messages.encode import encode_detections
from ntype_phd_ros.formats.text import GuessWarning
from ntype_phd_ros.offline import track_table
from support import autoware
from support.rig import OPTICAL, Rig, bench_config, message, turn
from support.wire import some_detections

UNKNOWN = [math.nan, math.nan]
CSV = "time,detector,x,y,vx,vy\n1,car,5,0,,\n0,car,5,0,3,1\n0,car,9,9,2,\n0,car,nan,0,7,7\n"


def table(tmp_path, text=CSV):
    (tmp_path / "in.csv").write_text(text)
    return read_detections(tmp_path / "in.csv")


def velocities_of(rows, rotation=None, warn=lambda text: None):
    """Returns those of each scan, from a vehicle that drives at 20 m/s."""
    poses = None
    if rotation is not None:
        places = np.array([[100.0, 0, 0], [120, 0, 0]])
        poses = PoseTable(np.array([0, 10**9]), places, np.array([rotation] * 2))
    config = Config(types=["car"], rate=1.0)
    steps = track_table(config, rows, poses, warn, scans_only=True)
    return [scan.velocities for step in steps for scan in step.scans]


def test_a_velocity_is_known_whole_or_not_at_all():
    scan = Scan("car", np.eye(3), velocities=[[1, 2], [1, math.nan], [math.inf, 0]])
    np.testing.assert_array_equal(scan.velocities, [[1, 2], UNKNOWN, UNKNOWN])
    with pytest.raises(ValueError, match=r"'car': velocities has shape \(1, 3\).*\(1, 2\)"):
        Scan("car", [[0, 0]], velocities=[[1, 2, 3]])


@pytest.mark.parametrize("name", ["phd", "independent"])
def test_the_filters_of_the_paper_ignore_velocities(name):
    def last(**more):
        tracker = Tracker(bench_config(name))
        return [tracker.update(t / 10, [Scan("car", [[t / 5, 0]], **more)]) for t in range(6)][-1]

    assert len(last()) == 1
    np.testing.assert_array_equal(last(velocities=[[0, 9]]).velocities, last().velocities)


@pytest.mark.parametrize(("rotation", "expected"), [(None, [3, 1]), (turn(math.pi / 2), [-1, 3])])
def test_velocities_of_a_csv_turn_with_the_vehicle_but_do_not_gain_its_speed(
    tmp_path, rotation, expected
):
    first, second = velocities_of(table(tmp_path), rotation)
    np.testing.assert_allclose(first, [expected, UNKNOWN])
    assert second is None


def test_vx_and_vy_of_an_optical_frame_are_not_a_velocity_over_the_ground(tmp_path):
    warnings = []
    assert velocities_of(table(tmp_path), OPTICAL, warnings.append) == [None, None]
    assert sum("vx and vy are ignored" in text for text in warnings) == 1


def test_velocities_are_written_only_where_there_are_any(tmp_path):
    rows, out = table(tmp_path), tmp_path / "out.csv"
    write_detections(out, rows)
    np.testing.assert_array_equal(read_detections(out).velocities, rows.velocities)
    write_detections(out, table(tmp_path, "time,detector,x,y,vx,vy\n0,car,1,2,,\n"))
    assert out.read_text().startswith("time,detector,x,y\n")


def test_half_a_velocity_is_warned_of_and_text_is_refused(tmp_path):
    with pytest.warns(GuessWarning, match="in.csv: the column vx is ignored"):
        assert table(tmp_path, "time,detector,x,y,vx\n0,car,1,2,3\n").velocities is None
    with pytest.raises(ValueError, match=r"line 2.*vy"):
        table(tmp_path, "time,detector,x,y,vx,vy\n0,car,1,2,3,fast\n")


@pytest.mark.parametrize("availability", range(3))
def test_a_twist_is_along_the_axes_of_its_object(availability):
    rig = Rig(bench_config(values={"all_detectors.message": "DetectedObjects"}))
    rig.transform(None, "odom", "base_link", (50, 0, 0), turn(math.pi / 2))
    moving = autoware.detected("car", (10, 0), math.pi / 2, availability, twist=(8, 1))
    unmeasured = autoware.detected("car", (20, 0), twist=(5, 5))
    unmeasured.kinematics.has_twist = False
    autoware.send(rig, "car", 0, [moving, unmeasured])
    rig.finish()
    np.testing.assert_allclose(rig.scans_of("car")[0].velocities, [[-8, -1], UNKNOWN])


def test_the_twist_that_we_write_reads_back():
    sent = replace(some_detections(2), velocities=np.array([[3.0, -4, 0], [math.nan] * 3]))
    found = decode_detections("DetectedObjects", encode_detections("DetectedObjects", sent))
    np.testing.assert_allclose(found.velocities, sent.velocities, atol=1e-12)


def test_invert_y_mirrors_all_that_a_message_holds():
    rig = Rig(
        bench_config(
            "fused", {"all_detectors.invert_y": True, "all_detectors.use_covariance": True}
        )
    )
    leaning = [[2, 1, 0], [1, 2, 0], [0, 0, 1]]
    sent = message(rig.ns(0), [(5, 2)], box_orientations=turn(0.3), covariances=leaning)
    rig.wait(0)
    rig.pipeline.add_detections("car", replace(sent, velocities=np.array([[3.0, 1, 0]])), rig.now)
    rig.finish()
    scan = rig.scans_of("car")[0]
    assert (scan.positions.tolist(), scan.velocities.tolist()) == ([[5, -2, 0]], [[3, -1]])
    assert scan.covariances.tolist() == [[[2, -1], [-1, 2]]]
    assert scan.yaws[0] == pytest.approx(-0.3)
