"""Bags whose recorder lost its power."""

import re
import shutil
import sqlite3
import struct
from contextlib import closing
from functools import partial

import pytest

from ntype_phd_ros.core.errors import InputError
from support.bag_formats import (
    as_entries,
    read_all,
    some_entries,
    write_mcap,
    write_ros1,
    write_rosbag2,
)

ENTRIES = some_entries(30)


def write_sqlite(path, entries):
    return next(write_rosbag2(path, entries).glob("*.db3"))


def cut(path, size, zeros=0):
    copy = path.with_name("cut")
    copy.write_bytes(path.read_bytes()[:size] + bytes(zeros))
    return copy


def read_damaged(path):
    records, (warning,) = read_all(path)
    assert "cut off or damaged" in warning
    assert not any(isinstance(record.content, InputError) for record in records)
    return records


@pytest.mark.parametrize("zeros", [0, 4096])
@pytest.mark.parametrize("chunks", [True, False])
def test_mcap_gives_every_whole_message_before_the_cut(tmp_path, chunks, zeros):
    path = write_mcap(tmp_path / "a.mcap", ENTRIES, use_chunking=chunks)
    whole = path.read_bytes()
    ends = [whole.index(data) + len(data) for *_, data in ENTRIES]
    for size in range(4001, len(whole), 997):
        # Zeros that end a message cannot be told from zeros that were never written.
        written = len(whole[:size].rstrip(b"\0")) if zeros else size
        count = sum(end <= written for end in ends)
        assert as_entries(read_damaged(cut(path, size, zeros))) == ENTRIES[:count]


def test_ros1_gives_every_whole_message_before_the_cut(tmp_path):
    path = write_ros1(tmp_path / "a.bag", ENTRIES)
    whole = path.read_bytes()
    # A message's header ends with its time, and its length follows.
    ends = [
        found.end() + 4 + struct.unpack_from("<I", whole, found.end())[0]
        for found in re.finditer(rb"\r\0\0\0time=.{8}", whole, re.DOTALL)
    ]
    assert len(ends) == len(ENTRIES)
    for size in range(ends[1], len(whole), 3989):
        count = sum(end <= size for end in ends)
        found = [(record.topic, record.time_ns) for record in read_damaged(cut(path, size))]
        assert found == [(topic, time_ns) for topic, _, time_ns, _ in ENTRIES[:count]]


def test_ros1_gives_the_chunk_that_the_recorder_had_not_closed(tmp_path):
    whole = write_ros1(tmp_path / "a.bag", ENTRIES, chunk_size=10**6).read_bytes()
    (index,) = struct.unpack_from("<Q", whole, whole.index(b"index_pos=") + 10)
    active = re.sub(rb"index_pos=.{8}", b"index_pos=" + bytes(8), whole[:index], flags=re.DOTALL)
    active = re.sub(rb"size=.{8}", b"size=" + bytes(8), active, count=1, flags=re.DOTALL)
    (tmp_path / "a.bag.active").write_bytes(active)
    assert len(read_damaged(tmp_path / "a.bag.active")) == len(ENTRIES)


@pytest.mark.parametrize(
    "write",
    [
        partial(write_mcap, compression="ZSTD", chunk_size=10**7),
        partial(write_mcap, compression="LZ4", chunk_size=10**7),
        partial(write_ros1, compression="LZ4", chunk_size=10**7),
        partial(write_ros1, compression="BZ2", chunk_size=10**5),
        lambda *given: next(write_rosbag2(*given, "MCAP", "FILE").glob("*.zstd")),
        lambda *given: next(write_rosbag2(*given, "SQLITE3", "FILE").glob("*.zstd")),
    ],
)
def test_compressed_data_gives_what_can_be_unpacked(tmp_path, write):
    entries = some_entries(40, boxes=30)
    path = write(tmp_path / "bag", entries)
    records = read_damaged(cut(path, path.stat().st_size * 3 // 4))
    assert len(entries) // 2 <= len(records) < len(entries)
    assert [record.time_ns for record in records] == [entry[2] for entry in entries[: len(records)]]


def test_a_chunk_that_fails_its_checksum_is_skipped_and_the_rest_is_used(tmp_path):
    path = write_mcap(tmp_path / "a.mcap", ENTRIES)
    data = ENTRIES[31][3]
    path.write_bytes(path.read_bytes().replace(data, data[:-20] + b"\x55" + data[-19:]))
    found = as_entries(read_damaged(path))
    assert found[-1] == ENTRIES[-1]
    assert len(ENTRIES) - 12 <= len(found) < len(ENTRIES)
    assert set(found) <= set(ENTRIES)


@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize(("steps", "boxes"), [(600, 8), (20, 30)])  # a deep tree; rows over a page
def test_sqlite_gives_the_messages_on_every_page_that_is_there(tmp_path, steps, boxes, zeros):
    entries = some_entries(steps, boxes)
    path = write_sqlite(tmp_path / "bag", entries)
    whole = path.read_bytes()
    for share in (0.5, 0.8):
        size = int(len(whole) * share) // 4096 * 4096
        found = as_entries(read_damaged(cut(path, size, zeros * (len(whole) - size))))
        assert found == sorted(set(found), key=entries.index)
        assert set(found) >= set(entries[: int(len(entries) * (share - 0.15))])
        assert all(entry in found for entry in entries[::2] if entry[3] in whole[:size])


def test_sqlite_with_a_hole_loses_only_that_page_and_repeats_nothing(tmp_path):
    path = write_sqlite(tmp_path / "bag", ENTRIES)
    whole = path.read_bytes()
    start = whole.index(ENTRIES[31][3]) // 4096 * 4096
    holed = whole[:start] + bytes(4096) + whole[start + 4096 :]
    path.write_bytes(holed)
    assert as_entries(read_damaged(path)) == [entry for entry in ENTRIES if entry[3] in holed]


def test_sqlite_with_a_table_definition_that_is_not_text_still_gives_every_message(tmp_path):
    path = write_sqlite(tmp_path / "bag", ENTRIES)
    path.write_bytes(path.read_bytes().replace(b"CREATE TABLE topics", b"CREATE \xffABLE topics"))
    assert as_entries(read_damaged(path)) == ENTRIES


def test_sqlite_with_a_time_that_is_not_a_number_gives_the_other_messages(tmp_path):
    path = write_sqlite(tmp_path / "bag", ENTRIES)
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("UPDATE messages SET timestamp = 'x' WHERE id = 1")
    assert as_entries(read_damaged(path)) == ENTRIES[1:]


def test_sqlite_gives_the_messages_that_are_still_in_its_log(tmp_path):
    path = write_sqlite(tmp_path / "bag", ENTRIES[:2])
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode=WAL")
        rows = [(1 + (topic != "/tf"), time_ns, data) for topic, _, time_ns, data in ENTRIES[2:]]
        database.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)", rows)
        left = shutil.copytree(path.parent, tmp_path / "left")
    before = {file: file.read_bytes() for file in left.iterdir()}
    assert as_entries(read_damaged(left)) == ENTRIES
    assert {file: file.read_bytes() for file in left.iterdir()} == before


def test_a_folder_whose_last_file_is_empty_and_whose_metadata_was_never_written(tmp_path):
    write_mcap(tmp_path / "drive_0.mcap", ENTRIES)
    (tmp_path / "drive_1.mcap").touch()
    records, (no_metadata, cut_off) = read_all(tmp_path)
    assert as_entries(records) == ENTRIES
    assert "no usable metadata.yaml" in no_metadata
    assert "drive_1.mcap is cut off" in cut_off
