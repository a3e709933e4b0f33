"""A ROS 1 bag (format 2.0): by its index, or chunk by chunk where it has none."""

import struct
from collections.abc import Collection, Iterator
from functools import partial

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.compression import MAX_CHUNK_SIZE, decompress
from ntype_phd_ros.formats.bags.storage import Block, Channel, Message, StorageFile
from ntype_phd_ros.pipeline.clock import SECOND

MAGIC = b"#ROSBAG V2.0\n"

MESSAGE, CHUNK, CHUNK_INFO, CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_LENGTH = struct.Struct("<I")
_DAMAGE = (struct.error, KeyError)

Fields = dict[bytes, bytes]


class Ros1File(StorageFile):
    def survey(self) -> None:
        self._size = self.written_size()
        end = len(MAGIC)
        try:
            header, start, size = self._record_at(end)
            end = start + size
            if header.get(b"encryptor"):
                raise InputError("it is encrypted: run `rosbag decrypt` on it first")
            self._read_index(header)
        except _DAMAGE:
            self.on_damage()
            self.blocks.clear()
            self._scan(end)

    def _read_index(self, header: Fields) -> None:
        (start,) = struct.unpack("<Q", header[b"index_pos"])
        if not start:
            raise struct.error("the recorder never wrote the index")
        for fields, body in _records(self.read(start, self._size - start)):
            self._note(fields, body)
            if fields[b"op"] == CHUNK_INFO:
                load = partial(self._load, *struct.unpack("<Q", fields[b"chunk_pos"]))
                times = _time(fields[b"start_time"]), _time(fields[b"end_time"])
                self.blocks.append(Block(*times, load))
        if len(self.blocks) != _integer(header[b"chunk_count"]):
            raise struct.error("the index is cut off")

    def _scan(self, end: int) -> None:
        while end < self._size:
            offset = end
            try:
                fields, start, size = self._record_at(offset)
            except struct.error:
                return
            end = start + size
            if fields.get(b"op") == CHUNK and (times := [t for t, _, _ in self._messages(offset)]):
                self.blocks.append(Block(min(times), max(times), partial(self._load, offset)))

    def _record_at(self, offset: int) -> tuple[Fields, int, int]:
        """Return a record's fields, and the start and size of its body."""
        length = _integer(self.read(offset, 4))
        if not 0 < length < 1 << 20:
            raise struct.error("not a record")
        header = self.read(offset + 4, length + 4)
        fields, start, size = (
            _fields(header[:length]),
            offset + length + 8,
            _integer(header[length:]),
        )
        # The recorder fills in a chunk's size when it closes it, so an open one runs to the end.
        is_open = fields.get(b"op") == CHUNK and not size
        return fields, start, self._size - start if is_open else min(size, self._size - start)

    def _load(self, offset: int, topics: Collection[str]) -> list[Message]:
        return self.select(self._messages(offset), topics)

    def _messages(self, offset: int) -> Iterator[tuple[int, int, bytes]]:
        try:
            chunk, start, packed_size = self._record_at(offset)
            method, size = chunk[b"compression"].decode(errors="replace"), _integer(chunk[b"size"])
            data = decompress(method, self.read(start, packed_size), size or MAX_CHUNK_SIZE)
            if len(data) != size:
                self.on_damage()
            for fields, body in _records(data):
                if fields[b"op"] == MESSAGE:
                    yield _time(fields[b"time"]), _integer(fields[b"conn"]), body
                else:
                    self._note(fields, body)
        except _DAMAGE:
            self.on_damage()

    def _note(self, fields: Fields, body: bytes) -> None:
        if fields[b"op"] == CONNECTION:
            details = _fields(body)
            topic, name, definition = (
                text.decode(errors="replace")
                for text in (fields[b"topic"], details[b"type"], details[b"message_definition"])
            )
            self.add_channel(_integer(fields[b"conn"]), Channel(topic, name, "ros1", definition))


def _pieces(data: bytes) -> Iterator[bytes]:
    """Yield the pieces of a run in which each starts with its length."""
    end = 0
    while end < len(data):
        start = end + 4
        end = start + _LENGTH.unpack_from(data, end)[0]
        if end > len(data):
            raise struct.error("a record is cut off")
        yield data[start:end]


def _records(data: bytes) -> Iterator[tuple[Fields, bytes]]:
    pieces = _pieces(data)
    for header, body in zip(pieces, pieces, strict=False):
        yield _fields(header), body


def _fields(header: bytes) -> Fields:
    return dict(piece.partition(b"=")[::2] for piece in _pieces(header))


def _integer(value: bytes) -> int:
    return _LENGTH.unpack(value)[0]


def _time(value: bytes) -> int:
    seconds, nanoseconds = struct.unpack("<II", value)
    return seconds * SECOND + nanoseconds
