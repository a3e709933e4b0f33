"""Decompression that gives what it can of data that is cut off or damaged."""

import bz2
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import lz4.frame  # type: ignore[import-untyped]

from ntype_phd_ros.core.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
# A chunk is about 1 MB, or one message where that is larger.
MAX_CHUNK_SIZE = 1 << 30

_DECOMPRESSORS: dict[str, Any] = {
    "bz2": bz2.BZ2Decompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "zstd": zstd.ZstdDecompressor,
}
_FAILURES = (OSError, EOFError, RuntimeError, zstd.ZstdError)
_PIECE = 1 << 16


def decompress(method: str, data: bytes, limit: int = MAX_CHUNK_SIZE) -> bytes:
    """Return at most `limit` bytes. The caller sees damage by the length."""
    if method in ("", "none"):
        return data
    if method not in _DECOMPRESSORS:
        raise InputError(f"its compression is {method!r}, but must be zstd, lz4, bz2 or none")
    decompressor, pieces, room = _DECOMPRESSORS[method](), [], min(limit, MAX_CHUNK_SIZE)
    with suppress(*_FAILURES):
        # In small pieces, because a failure loses the output of the call that meets it.
        while room > 0 and not decompressor.eof and (data or not decompressor.needs_input):
            pieces.append(decompressor.decompress(data, min(room, _PIECE)))
            data, room = b"", room - len(pieces[-1])
    return b"".join(pieces)


def decompress_file(source: Path, target: Path) -> bool:
    """Unpack a zstd file as far as it goes, and return whether it was whole."""
    with zstd.open(source, "rb") as packed, target.open("wb") as unpacked:
        try:
            while piece := packed.read1(_PIECE):
                unpacked.write(piece)
        except (EOFError, zstd.ZstdError):
            return False
    return True
