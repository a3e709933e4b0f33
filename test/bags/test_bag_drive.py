"""One KITTI drive gives the same tracks from a CSV, from every kind of bag, and from a replay."""

import numpy as np
import pytest
from vision_msgs.msg import Detection3DArray

from benchmarks.bag import drive_entries
from benchmarks.live.drive import PERIOD, START, Drive
from ntype_phd_ros import Config, cli
from ntype_phd_ros.formats.configs.file import find_config
from ntype_phd_ros.formats.csv.read import read_objects
from ntype_phd_ros.formats.messages.objects import detections_from_object
from ntype_phd_ros.offline import track_input
from support.bag_formats import write_mcap, write_ros1, write_rosbag2


@pytest.fixture(scope="module")
def drive(shared_data):
    return Drive(shared_data / "kitti" / "0003")


@pytest.fixture(scope="module")
def entries(drive):
    return list(drive_entries(drive, len(drive)))


def track(out, *arguments):
    assert cli.main(["track", *map(str, arguments), "--config", "kitti", "--out", str(out)]) == 0
    return read_objects(out)


@pytest.fixture(scope="module")
def from_csv(drive, tmp_path_factory):
    out, poses = tmp_path_factory.mktemp("csv") / "tracks.csv", drive.folder / "poses.csv"
    return track(out, drive.folder / "detections.csv", "--poses", poses)


@pytest.mark.parametrize("write", [write_mcap, write_rosbag2, write_ros1])
@pytest.mark.thorough(after=1)
def test_a_bag_gives_the_tracks_of_the_csv(tmp_path, entries, from_csv, write):
    found = track(tmp_path / "tracks.csv", write(tmp_path / "drive", entries))
    assert len(from_csv) > 200
    assert (found.ids, found.types) == (from_csv.ids, from_csv.types)
    np.testing.assert_array_equal(found.times_ns - START, from_csv.times_ns)
    for name, values in from_csv.columns.items():
        np.testing.assert_allclose(found.columns[name], values, atol=2e-6, err_msg=name)


def test_a_cut_bag_gives_the_tracks_up_to_the_cut_with_a_warning(
    tmp_path, entries, from_csv, capsys
):
    path = write_mcap(tmp_path / "drive.mcap", entries)
    path.write_bytes(path.read_bytes().partition(entries[4 * 100][3])[0])
    found = track(tmp_path / "tracks.csv", path)
    assert "cut off" in capsys.readouterr().err
    assert found.ids == from_csv.ids[: np.searchsorted(from_csv.times_ns, 100 * PERIOD)]


def replay(ros, bag):
    """Return the last message for each stamp."""
    parameters = {"use_sim_time": True, "publish_at_once": True}
    tracker = ros.start("tracker_node", parameters, config=find_config("kitti"))
    published = ros.record(Detection3DArray, "/ntype_phd_tracker/tracks")
    ros.connect("/ntype_phd_tracker")
    player = ros.start("replay_node", {"bag": str(bag), "rate": 3})
    assert ros.wait_for_exit(player, timeout=120) == 0
    tracker.stop()
    return {detections_from_object(message).stamp_ns: message for message in published}


@pytest.mark.thorough
def test_a_live_replay_of_the_ros1_bag_gives_the_tracks_of_the_csv(ros, tmp_path, drive, entries):
    bag = write_ros1(tmp_path / "drive.bag", entries)
    live = replay(ros, bag)
    paths = drive.folder / "detections.csv", drive.folder / "poses.csv"
    steps = list(track_input(Config.load("kitti"), *paths))
    assert len(steps) == len(drive)
    for step in steps:
        message = live[START + step.stamp_ns]
        found = detections_from_object(message)
        assert [int(item.id) for item in message.detections] == step.tracks.ids.tolist()
        assert found.class_ids == step.tracks.types
        np.testing.assert_allclose(found.box_positions, step.tracks.positions, atol=1e-6)
