"""The CDR wire format: four bytes that give the byte order, then the fields in order.

Each number is aligned to its own size, counted from the end of those four bytes. A string or a
sequence starts with its length as a uint32, and a string ends with a zero that its length counts.
"""

from collections.abc import Callable
from copy import copy
from functools import cache
from struct import Struct
from struct import error as StructError
from typing import Any, TypeVar

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.pipeline.clock import SECOND

Result = TypeVar("Result")

_BYTE_ORDERS = {b"\x00\x00": ">", b"\x00\x01": "<"}
PADDING = [bytes(length) for length in range(8)]
_MAX_END_PADDING = 7

_struct = cache(Struct)
_pack_uint32 = Struct("<I").pack


class Reader:
    """A cursor in one message. No length is trusted further than the bytes that are there."""

    def __init__(self, data: bytes) -> None:
        order = _BYTE_ORDERS.get(bytes(data[:2]))
        if order is None or len(data) < 4:
            raise InputError(f"it starts with {bytes(data[:4]).hex()!r}, which is not plain CDR")
        self.order = order
        self.body = bytes(data[4:])
        self.at = 0
        self.slack = _MAX_END_PADDING  # how many bytes of anything may follow the last field
        self._uint32 = _struct(order + "I").unpack_from

    def numbers(self, codes: str, alignment: int) -> tuple[Any, ...]:
        """Read values that have no padding between them, by their `struct` codes."""
        layout = _struct(self.order + codes)
        start = self.at + -self.at % alignment
        self.at = start + layout.size
        return layout.unpack_from(self.body, start)

    def block(self, size: int, alignment: int) -> bytes:
        start = self.at + -self.at % alignment
        self.at = end = start + size
        if end > len(self.body):
            raise StructError
        return self.body[start:end]

    def skip(self, size: int, alignment: int) -> None:
        self.at += -self.at % alignment + size
        if self.at > len(self.body):
            raise StructError

    def moved_to(self, at: int) -> "Reader":
        """Return a second cursor in the same bytes."""
        other = copy(self)
        other.at = at
        return other

    def length(self, least_item_size: int) -> int:
        """Read the length of a sequence or string."""
        self.at = start = (self.at + 7) & ~3
        (count,) = self._uint32(self.body, start - 4)
        if count * least_item_size > len(self.body) - start:
            raise InputError(
                f"the length at byte {start} is {count}, "
                f"but only {len(self.body) - start} bytes follow"
            )
        return count

    def skip_string(self) -> None:
        size = self.length(1)
        self.at += size

    def string(self) -> str:
        size = self.length(1)
        start = self.at
        self.at = end = start + size
        if size and self.body[end - 1]:
            raise InputError(f"the string at byte {start} does not end where its length says")
        return self.body[start:end].partition(b"\0")[0].decode(errors="replace")

    def header(self) -> tuple[int, str]:
        """Read a `std_msgs/Header` as its stamp in nanoseconds and its frame."""
        seconds, nanoseconds = self.numbers("iI", 4)
        return seconds * SECOND + nanoseconds, self.string()

    def table(self, blocks: list[bytes], columns: int) -> Floats:
        """Return blocks of float64 values as the rows of an array."""
        values = np.frombuffer(b"".join(blocks), dtype=self.order + "f8")
        return values.astype(np.float64).reshape(-1, columns)


def read_message(type_name: str, data: bytes, read: Callable[[Reader], Result]) -> Result:
    """Run `read` over a whole message, and turn every way that it can fail into `InputError`."""
    try:
        reader = Reader(data)
        result = read(reader)
        rest = reader.body[reader.at :]
        if len(rest) > reader.slack and rest.strip(b"\0"):
            raise InputError(f"{len(rest)} bytes follow its last field")
    except (InputError, StructError) as error:
        cause = error if isinstance(error, InputError) else "it is cut off"
        raise InputError(f"a message of {len(data)} bytes is not a {type_name}: {cause}") from None
    return result


class Writer(bytearray):
    """A little-endian message under construction. `+=` adds bytes with no alignment."""

    def block(self, data: bytes, alignment: int) -> None:
        self += PADDING[-len(self) % alignment]
        self += data

    def numbers(self, codes: str, alignment: int, *values: float) -> None:
        self.block(_struct("<" + codes).pack(*values), alignment)

    def length(self, count: int) -> None:
        self.block(_pack_uint32(count), 4)

    def string(self, text: str) -> None:
        self.block(string_bytes(text), 4)

    def message(self) -> bytes:
        return b"\x00\x01\x00\x00" + self


def string_bytes(text: str) -> bytes:
    """Return a string as it is written at a multiple of 4."""
    encoded = text.encode("utf-8", "replace")
    return _pack_uint32(len(encoded) + 1) + encoded + b"\0"


def time_bytes(stamp_ns: int) -> bytes:
    seconds, nanoseconds = divmod(stamp_ns, SECOND)
    if not -(2**31) <= seconds < 2**31:
        raise InputError(
            f"the time {seconds} s does not fit a ROS stamp, which ends at {2**31 - 1} s; "
            "times must be in seconds"
        )
    return _struct("<iI").pack(seconds, nanoseconds)


def padded(data: bytes) -> bytes:
    """Return `data` filled up to a multiple of 4, where a length or an int32 may follow."""
    return data + PADDING[-len(data) % 4]


def header_bytes(stamp_ns: int, frame: str) -> bytes:
    """Return a `std_msgs/Header` as it is written at a multiple of 4."""
    return time_bytes(stamp_ns) + string_bytes(frame)


def row_bytes(table: Floats) -> list[bytes]:
    """Return each row of a table as little-endian float64 values."""
    return np.ascontiguousarray(table, "<f8").ravel().view(f"V{8 * table.shape[1]}").tolist()
