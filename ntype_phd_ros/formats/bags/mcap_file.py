"""An MCAP file (https://mcap.dev/spec): by its summary, or record by record where it has none."""

import struct
import zlib
from collections.abc import Collection, Iterator
from functools import partial

from ntype_phd_ros.formats.bags.compression import decompress
from ntype_phd_ros.formats.bags.storage import Block, Channel, Message, StorageFile

MAGIC = b"\x89MCAP0\r\n"

FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK, CHUNK_INDEX, DATA_END = 2, 3, 4, 5, 6, 8, 15
_PREFIX = struct.Struct("<BQ")  # a record's kind and length
_MESSAGE = struct.Struct("<H4xQ8x")  # its channel and the time of receipt
_FOOTER = struct.Struct("<BQQ12x8s")
_UNCHUNKED_BLOCK_SIZE = 1 << 20


class McapFile(StorageFile):
    def survey(self) -> None:
        self._schemas: dict[int, tuple[str, str]] = {}
        self._size = self.written_size()
        try:
            if self._read_summary():
                return
        except struct.error:
            self.on_damage()
        self.blocks.clear()
        self._scan()

    def _read_summary(self) -> bool:
        footer_start = max(0, self._size - _FOOTER.size)
        kind, _, start, magic = _FOOTER.unpack(self.read(footer_start, _FOOTER.size))
        if (kind, magic) != (FOOTER, MAGIC):
            raise struct.error("no footer")
        if not start:
            return False
        for kind, body in self._records(self.read(start, footer_start - start)):
            self._note(kind, body)
            if kind == CHUNK_INDEX:
                start_ns, end_ns, offset, size, table = struct.unpack_from("<QQQQI", body)
                held = tuple(key for key, _ in struct.iter_unpack("<HQ", body[36 : 36 + table]))
                self.blocks.append(Block(start_ns, end_ns, partial(self._load, offset, size, held)))
        described = all(channel.type_name for channel in self.channels.values())
        return bool(self.blocks and self.channels and described)

    def _scan(self) -> None:
        """Make a block of each chunk, and of each stretch of records outside chunks."""
        start = end = len(MAGIC)
        with self.path.open("rb") as file:
            while end + _PREFIX.size <= self._size:
                file.seek(end)
                kind, size = _PREFIX.unpack(file.read(_PREFIX.size))
                if kind in (0, DATA_END, FOOTER):
                    break
                end = min(end + _PREFIX.size + size, self._size)
                if kind == CHUNK or end - start >= _UNCHUNKED_BLOCK_SIZE:
                    self._add_block(start, end - start)
                    start = end
        self._add_block(start, end - start)

    def _add_block(self, offset: int, size: int) -> None:
        times = [time_ns for time_ns, _, _ in self._messages(offset, size)]
        if times:
            self.blocks.append(Block(min(times), max(times), partial(self._load, offset, size, ())))

    def _load(
        self, offset: int, size: int, held: tuple[int, ...], topics: Collection[str]
    ) -> list[Message]:
        known = [self.channels[key].topic for key in held if key in self.channels]
        if known and not any(topic in topics for topic in known):
            return []
        return self.select(self._messages(offset, size), topics)

    def _messages(self, offset: int, size: int) -> Iterator[tuple[int, int, bytes]]:
        try:
            for outer_kind, outer in self._records(self.read(offset, size)):
                inside = self._chunk(outer) if outer_kind == CHUNK else [(outer_kind, outer)]
                for kind, body in inside:
                    if kind == MESSAGE:
                        key, time_ns = _MESSAGE.unpack_from(body)
                        yield time_ns, key, body[_MESSAGE.size :]
                    else:
                        self._note(kind, body)
        except struct.error:
            self.on_damage()

    def _records(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        """Yield whole records, and the start of a chunk that is cut off."""
        end = 0
        while end < len(data):
            kind, size = _PREFIX.unpack_from(data, end)
            start = end + _PREFIX.size
            end = start + size
            if not kind or (end > len(data) and kind != CHUNK):
                raise struct.error("a record is cut off")
            yield kind, data[start:end]

    def _chunk(self, body: bytes) -> Iterator[tuple[int, bytes]]:
        size, checksum = struct.unpack_from("<16xQI", body)
        (method,), end = _strings(body, 28, 1)
        (packed_size,) = struct.unpack_from("<Q", body, end)
        packed = body[end + 8 : end + 8 + packed_size]
        data = decompress(method, packed, size)
        if len(packed) == packed_size and checksum and zlib.crc32(data) != checksum:
            raise struct.error("a chunk fails its checksum")
        if len(data) != size:
            self.on_damage()
        return self._records(data)

    def _note(self, kind: int, body: bytes) -> None:
        if kind == SCHEMA:
            (name, _, definition), _ = _strings(body, 2, 3)
            self._schemas[struct.unpack_from("<H", body)[0]] = name, definition
        elif kind == CHANNEL:
            key, schema = struct.unpack_from("<HH", body)
            (topic, encoding), _ = _strings(body, 4, 2)
            name, definition = self._schemas.get(schema, ("", ""))
            self.add_channel(key, Channel(topic, name, encoding, definition))


def _strings(body: bytes, end: int, count: int) -> tuple[list[str], int]:
    texts = []
    for _ in range(count):
        start = end + 4
        end = start + struct.unpack_from("<I", body, end)[0]
        if end > len(body):
            raise struct.error("a string is cut off")
        texts.append(body[start:end].decode(errors="replace"))
    return texts, end
