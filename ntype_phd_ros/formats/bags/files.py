"""From the path that a user gave to the storage files of a bag."""

import re
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags import mcap_file, ros1_file, sqlite_file
from ntype_phd_ros.formats.bags.compression import ZSTD_MAGIC, decompress_file
from ntype_phd_ros.formats.bags.paths import METADATA, first_bytes, has_bag_suffix, listed_files
from ntype_phd_ros.formats.bags.storage import StorageFile

_FORMATS: dict[bytes, type[StorageFile]] = {
    mcap_file.MAGIC: mcap_file.McapFile,
    sqlite_file.MAGIC: sqlite_file.SqliteFile,
    ros1_file.MAGIC: ros1_file.Ros1File,
}


def open_files(path: Path, scratch: Path, warn: Callable[[str], None]) -> list[StorageFile]:
    """Survey each file. Those that must be unpacked first go into the folder `scratch`."""
    if path.name == METADATA and path.is_file():
        path = path.parent
    if not path.exists():
        raise InputError("there is no such file or folder")
    sources = _files_in(path, warn) if path.is_dir() else [path]
    files = []
    for number, source in enumerate(sources):

        @cache  # once for each file
        def on_damage(source: Path = source) -> None:
            warn(f"{source} is cut off or damaged; every whole message in it is used")

        readable = _readable(source, scratch / str(number), on_damage)
        start = first_bytes(readable)
        kinds = [kind for magic, kind in _FORMATS.items() if start.startswith(magic)]
        if kinds:
            files.append(kinds[0](readable, on_damage))
            files[-1].survey()
        elif any(magic.startswith(start.rstrip(b"\0")) for magic in _FORMATS):
            on_damage()  # before its first bytes were written
        else:
            raise InputError(f"{source.name} is not an MCAP file, a sqlite3 file or a ROS 1 bag")
    return files


def _files_in(folder: Path, warn: Callable[[str], None]) -> list[Path]:
    present = [entry for entry in folder.iterdir() if has_bag_suffix(entry) and entry.is_file()]
    listed = listed_files(folder)
    if any(entry.is_file() for entry in listed):
        for entry in listed:
            if not entry.is_file():
                warn(f"{entry} is missing, though {METADATA} lists it; the other files are used")
        return [entry for entry in listed if entry.is_file()]
    if not present:
        inside = sorted(entry.parent.name for entry in folder.glob(f"*/{METADATA}"))
        hint = f"; name one of the bags in it: {', '.join(inside)}" if inside else ""
        raise InputError(f"the folder has no .mcap, .db3 or .bag file{hint}")
    # A recorder that stopped while compressing a file leaves both, and the plain one is whole.
    files = [
        file for file in present if file.suffix != ".zstd" or file.with_suffix("") not in present
    ]
    if any(".bag" not in file.suffixes for file in files):  # ROS 1 never has metadata
        warn(
            f"{folder} has no usable {METADATA}, as when a recording is cut off; "
            f"the {len(files)} bag file(s) in it are read as one bag"
        )
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), file.name))


def _readable(source: Path, copy: Path, on_damage: Callable[[], None]) -> Path:
    """Return the file itself, or a copy of it that is unpacked or brought up to date."""
    if first_bytes(source).startswith(ZSTD_MAGIC):
        if not decompress_file(source, copy):
            on_damage()
        return copy
    log = Path(f"{source}-wal")
    if log.is_file() and log.stat().st_size:
        # The newest messages are in SQLite's log, and applying that changes the file.
        on_damage()
        shutil.copyfile(source, copy)
        shutil.copyfile(log, f"{copy}-wal")
        with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return copy
    return source
