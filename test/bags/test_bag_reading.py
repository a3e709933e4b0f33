"""Whole bags, in every storage format and from every release."""

import shutil
import sqlite3
import tracemalloc
from functools import partial

import numpy as np
import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.reader import is_bag, open_bag
from ntype_phd_ros.formats.messages.decode import decode_detections
from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES, TF_TYPE, definition_text
from ntype_phd_ros.formats.messages.encode import encode_detections
from support.bag_formats import (
    BOXES,
    as_entries,
    read_all,
    some_entries,
    strip_definitions,
    write_mcap,
    write_ros1,
    write_rosbag2,
)
from support.wire import STAMP_NS, some_detections, some_transforms

ENTRIES = some_entries(20)
ROS2_WRITERS = {
    "mcap": write_mcap,
    "mcap zstd": partial(write_mcap, compression="ZSTD"),
    "mcap lz4": partial(write_mcap, compression="LZ4"),
    "mcap without chunks": partial(write_mcap, use_chunking=False),
    "mcap without a summary": partial(write_mcap, repeat_channels=False, repeat_schemas=False),
    "mcap without definitions": partial(write_mcap, definitions=False),
    "mcap with a damaged definition": partial(write_mcap, definitions="what is ]this"),
    "mcap folder": partial(write_rosbag2, storage="MCAP"),
    "mcap folder, compressed by file": partial(write_rosbag2, storage="MCAP", compression="FILE"),
    "sqlite3": write_rosbag2,
    "sqlite3 bare": lambda *given: next(write_rosbag2(*given).glob("*.db3")),
    "sqlite3 by its metadata": lambda *given: write_rosbag2(*given) / "metadata.yaml",
    "sqlite3 without definitions": lambda *given: strip_definitions(write_rosbag2(*given)),
    "sqlite3, compressed by file": partial(write_rosbag2, compression="FILE"),
    "sqlite3, compressed by message": partial(write_rosbag2, compression="MESSAGE"),
}
OLD_WRITERS = {
    "noetic": write_ros1,
    "noetic bz2": partial(write_ros1, compression="BZ2"),
    "noetic lz4": partial(write_ros1, compression="LZ4"),
    "foxy": partial(write_rosbag2, release="foxy"),
    "foxy without definitions": lambda *a: strip_definitions(write_rosbag2(*a, release="foxy")),
    "dashing without definitions": lambda *a: strip_definitions(
        write_rosbag2(*a, release="dashing")
    ),
}


@pytest.mark.parametrize("name", ROS2_WRITERS)
def test_every_ros2_format_gives_every_message_in_order(tmp_path, name):
    (tmp_path / "plain").mkdir()
    inside = ROS2_WRITERS[name](tmp_path / "plain" / "bag", ENTRIES).relative_to(tmp_path / "plain")
    path = (tmp_path / "plain").rename(tmp_path / "a 100% odd #name?") / inside
    before = sorted(tmp_path.rglob("*"))
    records, warnings = read_all(path)
    assert is_bag(path)
    assert (as_entries(records), warnings) == (ENTRIES, [])
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("kind", ["Detection3DArray", "Detection2DArray"])
@pytest.mark.parametrize("name", OLD_WRITERS)
def test_older_vision_msgs_give_the_same_values(tmp_path, name, kind):
    scans = [encode_detections(kind, some_detections(count)) for count in range(5)]
    entries = [ENTRIES[0], *(("/d", INPUT_TYPES[kind], STAMP_NS, scan) for scan in scans)]
    (tf, *records), warnings = read_all(OLD_WRITERS[name](tmp_path / "old", entries))
    assert (tf.content, warnings) == (some_transforms(1), [])
    for record, scan in zip(records, scans, strict=True):
        found, sent = record.content, decode_detections(kind, scan)
        numbers = [str(len(class_id)) for class_id in sent.class_ids]
        assert found.class_ids == (sent.class_ids if "foxy" in name else numbers)
        for field in ("stamp_ns", "frame", "scores", "box_positions", "sizes", "pose_positions"):
            np.testing.assert_array_equal(getattr(found, field), getattr(sent, field))


def test_the_bags_own_definition_beats_the_layout_that_we_know(tmp_path):
    swapped = definition_text(TF_TYPE).replace("float64 x\nfloat64 y", "float64 y\nfloat64 x")
    (record,), _ = read_all(write_mcap(tmp_path / "a.mcap", ENTRIES[:1], definitions=swapped))
    assert (record.content[0].translation, record.data) == ((2.0, 0.0, 3.0), None)


def test_a_definition_in_idl_is_used_too(tmp_path):
    def part(package, name, members):
        return (
            f"{'=' * 80}\nIDL: {package}/msg/{name}\n"
            f"module {package} {{ module msg {{ struct {name} {{ {members} }}; }}; }};\n"
        )

    definition = (
        part("tf2_msgs", "TFMessage", "sequence<a::msg::Stamped> transforms;")
        + part("a", "Stamped", "a::msg::H header; string child_frame_id; a::msg::T transform;")
        + part("a", "H", "builtin_interfaces::msg::Time stamp; string frame_id;")
        + part("a", "T", "a::msg::V translation; a::msg::Q rotation;")
        + part("a", "V", "double z; double y; double x;")
        + part("a", "Q", "double x; double y; double z; double w;")
    )
    (record,), _ = read_all(write_mcap(tmp_path / "a.mcap", ENTRIES[:1], definitions=definition))
    assert record.content[0].translation == (3.0, 2.0, 0.0)


@pytest.mark.parametrize("write", [write_mcap, write_rosbag2, write_ros1])
def test_a_bag_written_topic_by_topic_is_read_by_time(tmp_path, write):
    records, _ = read_all(write(tmp_path / "bag", ENTRIES[::2] + ENTRIES[1::2]))
    assert [(r.topic, r.time_ns) for r in records] == [(e[0], e[2]) for e in ENTRIES]


def split_bag(folder, storage="MCAP"):
    folder.mkdir()
    names = []
    for number in range(11):  # each cut falls between two messages of one instant
        entries = ENTRIES[max(4 * number - 3, 0) : 4 * number + 1]
        part = write_rosbag2(folder.parent / f"drive_{number}", entries, storage)
        (file,) = part.glob("drive*")
        names.append(shutil.move(file, folder))
    listing = ", ".join(f"drive/{name.rpartition('/')[2]}" for name in names)
    metadata = f"rosbag2_bagfile_information: {{relative_file_paths: [{listing}]}}"
    (folder / "metadata.yaml").write_text(metadata)
    return folder


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_split_bag_is_one_stream_with_or_without_its_metadata(tmp_path, storage):
    folder = split_bag(tmp_path / "drive", storage)
    records, warnings = read_all(folder)
    assert (as_entries(records), warnings) == (ENTRIES, [])
    for damaged in (b"", b"\0" * 50, b"rosbag2_bagfile_information: {vers"):
        (folder / "metadata.yaml").write_bytes(damaged)
        records, (warning,) = read_all(folder)
        assert as_entries(records) == ENTRIES
        assert "no usable metadata.yaml" in warning


def test_a_missing_part_of_a_split_bag_is_named(tmp_path):
    folder = split_bag(tmp_path / "drive")
    (folder / "drive_1.mcap").unlink()
    records, (warning,) = read_all(folder)
    assert as_entries(records) == ENTRIES[:1] + ENTRIES[5:]
    assert "drive_1.mcap is missing" in warning


@pytest.mark.parametrize("write", [write_mcap, write_rosbag2, write_ros1])
def test_memory_does_not_grow_with_the_bag(tmp_path, write):
    def peak(count):
        entries = [("/tf", TF_TYPE, time_ns, ENTRIES[0][3]) for time_ns in range(count)]
        with open_bag(write(tmp_path / str(count), entries), print) as bag:
            tracemalloc.start()
            try:
                assert sum(1 for _ in bag.read(["/tf"])) == count
                assert bag.progress == 1
                return tracemalloc.get_traced_memory()[1]
            finally:
                tracemalloc.stop()

    peak(10)  # fills the caches
    assert peak(3000) - peak(300) < 2700 * len(ENTRIES[0][3]) / 4


def test_an_undecodable_message_is_handed_over_as_an_error(tmp_path):
    entries = [ENTRIES[1], ("/boxes", BOXES, STAMP_NS, ENTRIES[1][3][:-40]), ENTRIES[3]]
    records, _ = read_all(write_mcap(tmp_path / "a.mcap", entries, definitions=False))
    assert [isinstance(record.content, InputError) for record in records] == [False, True, False]
    assert "is not a Detection3DArray" in str(records[1].content)


def topics_for(path, **detector):
    with open_bag(path, print) as bag:
        return bag.detector_topics(Config(types=["car"], detector={"car": detector}))


def test_topics_are_resolved_as_the_node_would_and_a_wrong_one_lists_the_bag(tmp_path):
    entries = [(f"/robot{topic}", *rest) for topic, *rest in ENTRIES[:2]]
    path = write_mcap(tmp_path / "a.mcap", entries)
    assert topics_for(path, topic="boxes") == {"/robot/boxes": "boxes"}
    assert [record.topic for record in read_all(path)[0]] == ["/robot/tf", "/robot/boxes"]
    with pytest.raises(InputError, match=r"no topic /boxes .*/robot/boxes \(vision.*/robot/tf"):
        topics_for(path, topic="/boxes")
    with pytest.raises(InputError, match=r"Set detector\.car\.message to Detection3DArray"):
        topics_for(path, topic="boxes", message="Detection2DArray")


def test_the_transforms_of_two_robots_are_not_mixed(tmp_path):
    entries = [(f"/{robot}/tf", *ENTRIES[0][1:]) for robot in "ab"]
    records, (warning,) = read_all(write_mcap(tmp_path / "a.mcap", entries))
    assert not records
    assert "/a/tf, /b/tf not used" in warning


def test_what_is_not_a_bag_is_refused_with_the_cause(tmp_path):
    (tmp_path / "text.mcap").write_text("time,x,y")
    (tmp_path / "empty.bag").touch()
    (tmp_path / "all").mkdir()
    write_rosbag2(tmp_path / "all" / "monday", ENTRIES[:1])
    write_mcap(tmp_path / "json.mcap", ENTRIES[:2], encoding="json")
    database = sqlite3.connect(tmp_path / "other.db3")
    database.execute("CREATE TABLE cities (name)")
    database.close()
    causes = {
        "absent": "no such file",
        "text.mcap": "is not an MCAP file",
        "empty.bag": "holds no topics",
        "all": "name one of the bags in it: monday",
        "json.mcap": "is encoded as 'json'",
        "other.db3": "no tables of topics and messages",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"bag .*{name}: .*{cause}"):
            read_all(tmp_path / name)


def test_a_name_that_starts_with_a_tilde_is_only_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mcap(tmp_path / "~old", ENTRIES)
    assert is_bag("~old")
    assert as_entries(read_all("~old")[0]) == ENTRIES
