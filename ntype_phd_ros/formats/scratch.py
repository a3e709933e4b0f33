"""Hidden folders for work in progress, and the removal of those that a killed run left behind.

A run locks a file in its folder. The system lets go of that lock however the run ends.
"""

import os
import secrets
import shutil
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PREFIX = ".ntype-phd-"
_LOCK = f"{PREFIX}lock"
_SECONDS_UNTIL_FORGOTTEN = 24 * 3600


@contextmanager
def scratch_folder(home: Path, purpose: str = "") -> Iterator[Path]:
    """Yield a new folder in `home`. `purpose` is the name of what is made there."""
    remove_abandoned(home, purpose)
    while True:
        # Named before it is made, so that a signal cannot come between it and its clean-up.
        folder = home / f"{PREFIX}{secrets.token_urlsafe(6)}"  # eight characters
        try:
            folder.mkdir(mode=0o700)
            with open(folder / _LOCK, "xb", buffering=0) as lock:
                # Until it is locked, another run may take the folder for abandoned.
                if _take(lock) is not False and (folder / _LOCK).exists():
                    lock.write(os.fsencode(f"{socket.gethostname()}/{purpose}"))
                    yield folder
                    return
        finally:
            try:
                shutil.rmtree(folder, ignore_errors=True)
            finally:  # A signal may have cut that short.
                shutil.rmtree(folder, ignore_errors=True)


def remove_abandoned(home: Path, purpose: str = "") -> None:
    """Remove the scratch folders in `home` whose runs have ended."""
    with suppress(OSError):
        for folder in home.glob(f"{PREFIX}{'?' * 8}"):
            with suppress(OSError):  # It is another user's, or has just gone.
                if folder.is_dir() and not folder.is_symlink():
                    _remove_if_abandoned(folder, purpose)


def _remove_if_abandoned(folder: Path, purpose: str) -> None:
    if not (folder / _LOCK).exists():  # The first release took no lock.
        if purpose in os.listdir(folder) or _is_forgotten(folder):
            shutil.rmtree(folder)
        return
    with open(folder / _LOCK, "r+b") as lock:
        is_free = _take(lock)
        host, _, its_purpose = os.fsdecode(lock.read()).partition("/")
        # Some network file systems do not show one machine's locks to another.
        is_certain = is_free and host in ("", socket.gethostname())
        is_redone = bool(purpose) and its_purpose == purpose
        if is_free is not False and (is_certain or is_redone or _is_forgotten(folder)):
            shutil.rmtree(folder)


def _take(lock: BinaryIO) -> bool | None:
    """Return whether the lock was free and is now ours, or None where there are no locks."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


def _is_forgotten(folder: Path) -> bool:
    changed = max(path.lstat().st_mtime for path in (folder, *folder.rglob("*")))
    return time.time() - changed > _SECONDS_UNTIL_FORGOTTEN
