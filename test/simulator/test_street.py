"""The simulated street: offline, and as a node with the tracker over DDS."""

from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from vision_msgs.msg import Detection3DArray
from visualization_msgs.msg import MarkerArray

from ntype_phd_ros.formats.messages.objects import detections_from_object
from ntype_phd_ros.nodes import launching
from ntype_phd_ros.simulation.street import POST, TYPES, things_at
from ntype_phd_ros.simulation.street_sensors import LIDAR_AT, from_sensor, street_frames
from ntype_phd_ros.simulation.street_tracking import score_street, track_street


@pytest.fixture(scope="module")
def frames():
    return list(islice(street_frames(0), 150))


def test_a_seed_gives_one_street(frames):
    same, other = (next(street_frames(seed)).lidar.box_positions for seed in (0, 1))
    assert np.array_equal(same, frames[0].lidar.box_positions)
    assert not np.array_equal(other, same)


@pytest.mark.parametrize("time", [0.0, 3600.0, 1e7])
def test_the_street_is_as_busy_at_any_time(time):
    things = things_at(0, time)
    assert {thing.kind for thing in things} == {*TYPES, POST}
    assert 12 < len({thing.id for thing in things}) == len(things) < 35


def test_the_lidar_confuses_classes_and_the_camera_knows_no_cyclist(frames):
    said = Counter()
    for frame in frames:
        for thing in frame.things:
            place = from_sensor(thing.centre, frame.time_ns / 1e9, LIDAR_AT)
            near = np.linalg.norm(frame.lidar.box_positions - place, axis=1) < 0.5
            said.update((thing.kind, frame.lidar.class_ids[row]) for row in np.flatnonzero(near))
    for pair in [("cyclist", "pedestrian"), ("pedestrian", "cyclist"), (POST, "pedestrian")]:
        assert said[pair] > 100
    assert {name for frame in frames for name in frame.camera.class_ids} == {"car", "person"}


@pytest.mark.filterwarnings("error")  # the pipeline must drop nothing
def test_the_camera_halves_the_false_tracks_and_loses_no_objects(frames):
    alone, both = (score_street(frames, track_street(frames, camera)) for camera in (False, True))
    assert alone.mota > 0.7
    assert both.false < alone.false / 2 and both.missed <= alone.missed
    assert both.type_accuracy > 0.9


@pytest.mark.filterwarnings("error")
def test_three_cameras_follow_the_street_with_no_lidar(frames):
    found = score_street(frames[:80], track_street(frames[:80], True, lidar=False), True)
    assert found.mota > 0.65 and found.mean_distance < 1.2


@pytest.mark.thorough
def test_the_launched_nodes_need_no_lidar(ros, frames):
    arguments = {"camera": "true", "lidar": "false", "seed": "0", "speed": "5", "rviz": "false"}
    tracker, street = launching.street_sim(arguments, Path())
    heard = ros.record(Detection3DArray, "/ntype_phd_tracker/tracks")
    ros.start(tracker.executable, tracker.parameters)
    ros.connect("/ntype_phd_tracker")
    ros.start(street.executable, street.parameters)
    ros.wait_for(lambda: heard and heard[-1].header.stamp.sec >= 2, "2 s of tracks")
    last = detections_from_object(heard[-1])
    offline = track_street(frames[: last.stamp_ns // 10**8 + 2], True, lidar=False)[last.stamp_ns]
    assert len(offline) > 2
    np.testing.assert_allclose(last.box_positions, offline.positions, atol=1e-6)


def test_the_launched_nodes_give_the_offline_tracks(ros, frames):
    arguments = {"camera": "true", "seed": "0", "speed": "5", "rviz": "false"}
    tracker, street = launching.street_sim(arguments, Path())
    heard = ros.record(Detection3DArray, "/ntype_phd_tracker/tracks")
    markers = ros.record(MarkerArray, "/ntype_phd_simulator/markers")
    reports = ros.record(DiagnosticArray, "/diagnostics")
    ros.start(tracker.executable, tracker.parameters)
    ros.connect("/ntype_phd_tracker")
    process = ros.start(street.executable, street.parameters)
    ros.wait_for(lambda: heard and heard[-1].header.stamp.sec >= 4 and markers, "4 s of tracks")
    # Reports follow the wall clock, so the last may date from before the first scan.
    ros.wait_for(lambda: reports and reports[-1].header.stamp.sec >= 1, "a report of the drive")
    assert process.stop() == 0 and "Traceback" not in process.output()

    live = {message.stamp_ns: message for message in map(detections_from_object, heard)}
    offline = track_street(frames[:40], camera=True)
    pairs = [(live[stamp], tracks) for stamp, tracks in offline.items() if stamp in live]
    assert len(pairs) > 30 and len(pairs[-1][1]) > 8
    for message, tracks in pairs[3:]:  # a tick before the first step has no tracks to tell
        assert list(message.class_ids) == tracks.types
        np.testing.assert_allclose(message.box_positions, tracks.positions, atol=1e-6)
    assert {status.level for status in reports[-1].status} == {b"\0"}
    assert {m.ns for m in markers[0].markers} == {"", "road", "vehicle", "posts", "truth"}
    assert {(m.lifetime.sec, m.lifetime.nanosec) for m in markers[0].markers if m.ns} == {(1, 0)}
