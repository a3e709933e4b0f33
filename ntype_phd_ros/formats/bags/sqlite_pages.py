"""Rows from the pages of a damaged SQLite file (https://sqlite.org/fileformat.html).

SQLite finds rows through a tree whose inner pages move as the file grows, so one lost page near
the end can hide every row. The leaves that hold the rows can be read without the tree.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO

from ntype_phd_ros.formats.bags.storage import UNWRITTEN_ZEROS

_TABLE_LEAF = 13
_FILE_HEADER_SIZE = 100
_NUMBER_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)  # by type code
_CONSTANTS = {0: None, 8: 0, 9: 1}


class Pages:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._file_size = file_size = file.seek(0, 2)
        file.seek(0)
        header = file.read(_FILE_HEADER_SIZE).ljust(_FILE_HEADER_SIZE, b"\0")
        size, reserved, declared_count = struct.unpack_from(">16xH2xB7xI", header)
        self._size = 65536 if size == 1 else max(size, 512)
        self._usable = self._size - reserved
        self.count = -(-file_size // self._size)
        self.all_there = declared_count * self._size == file_size

    def rows(self, first: int, last: int) -> Iterator[tuple[int, list[Any]]]:
        """Yield the id and the values of each whole row on these pages, of whatever table."""
        for number in range(first, last + 1):
            page = self._page(number)
            if len(page) < self._usable or page[0] != _TABLE_LEAF:
                continue
            count = min(int.from_bytes(page[3:5], "big"), (len(page) - 8) // 2)
            for offset in struct.unpack_from(f">{count}H", page, 8):
                with suppress(IndexError):
                    size, offset = _varint(page, offset)
                    row_id, offset = _varint(page, offset)
                    yield row_id, _values(self._payload(page, offset, size))

    def _page(self, number: int) -> bytes:
        self._file.seek((number - 1) * self._size)
        return self._file.read(self._usable)

    def _payload(self, page: bytes, offset: int, size: int) -> bytes:
        """Join the part of a row that is on its leaf to the chain of pages with the rest."""
        most, least = self._usable - 35, (self._usable - 12) * 32 // 255 - 23
        if size <= most:
            return page[offset : offset + size]
        local = least + (size - least) % (self._usable - 4)
        end = offset + (local if local <= most else least)
        payload, link = bytearray(page[offset:end]), page[end : end + 4]
        while len(payload) < size:
            number = int.from_bytes(link, "big")
            more = self._page(number) if number and size <= self._file_size else b""
            never_written = size - len(payload) >= UNWRITTEN_ZEROS and not more.strip(b"\0")
            if len(more) <= 4 or never_written:
                raise IndexError("the rest of the row is lost")
            link = more[:4]
            payload += more[4:]
        return bytes(payload[:size])


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    value = 0
    for index in range(offset, offset + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[offset + 8], offset + 9


def _values(payload: bytes) -> list[Any]:
    """Return a row's integers, texts and blobs. A bag holds no floats."""
    header_size, offset = _varint(payload, 0)
    values: list[Any] = []
    end = header_size
    while offset < header_size:
        code, offset = _varint(payload, offset)
        start, end = end, end + (_NUMBER_SIZES[code] if code < 12 else (code - 12) // 2)
        if end > len(payload):
            raise IndexError("the row is cut off")
        data = payload[start:end]
        if code >= 12:
            values.append(data.decode(errors="replace") if code % 2 else data)
        else:
            values.append(_CONSTANTS.get(code, int.from_bytes(data, "big", signed=True)))
    return values
