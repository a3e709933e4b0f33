"""A mark on each output: a checksum of its content and of the name of what made it.

The mark is an extended attribute, so it adds no file and changes no byte. Where the system has no
such attributes, it is a small file in a hidden folder. To lose one costs only a spare copy.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

ATTRIBUTE = "user.ntype-phd"
FOLDER = ".ntype-phd"
_NO_ATTRIBUTES = (OSError, AttributeError)  # Python has them only on Linux.


def add_mark(path: Path, maker: str) -> None:
    with suppress(OSError):
        mark = _mark(path, maker)
        try:
            os.setxattr(path, ATTRIBUTE, mark)
        except _NO_ATTRIBUTES:
            _mark_file(path).parent.mkdir(exist_ok=True)
            _mark_file(path).write_bytes(mark)


def is_made_by(path: Path, maker: str) -> bool:
    """Whether a file is just as `maker` left it."""
    found = []
    with suppress(*_NO_ATTRIBUTES):
        found.append(os.getxattr(path, ATTRIBUTE))
    with suppress(OSError):
        found.append(_mark_file(path).read_bytes())
    return bool(found) and _mark(path, maker) in found


def _mark(path: Path, maker: str) -> bytes:
    checksum = hashlib.sha256(os.fsencode(maker) + b"\0")
    with path.open("rb") as file:
        while piece := file.read(1 << 20):
            checksum.update(piece)
    return checksum.hexdigest().encode()


def _mark_file(path: Path) -> Path:
    path = path.resolve()
    return path.parent / FOLDER / f"{path.name}.mark"
