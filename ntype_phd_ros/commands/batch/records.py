"""What each output was made from, so that a rerun knows what is done."""

import hashlib
import json
from pathlib import Path
from typing import NamedTuple

from ntype_phd_ros.commands.batch.plan import Task
from ntype_phd_ros.formats.atomic import atomic_output

FOLDER = ".batch-records"
# A bag may be mostly images, which tracking never reads. Nor should a checksum.
LARGEST_READ_WHOLE = 64 << 20
_PIECE = 1 << 20


class Summary(NamedTuple):
    seconds: float
    tracks: int
    dropped: dict[str, int]  # by reason
    warnings: list[str]


class Fingerprint(NamedTuple):
    stamp: str  # quick to get, but a mere copy changes it
    checksum: str

    @classmethod
    def of(cls, path: Path, whole: bool = False) -> "Fingerprint":
        return cls(_stamp(path), _checksum(path, whole))

    def fits(self, path: Path, whole: bool = False) -> bool:
        return path.is_file() and (
            self.stamp == _stamp(path) or self.checksum == _checksum(path, whole)
        )


class Record(NamedTuple):
    recipe: str
    inputs: list[Fingerprint]
    output: Fingerprint
    summary: Summary


def finished(task: Task) -> Summary | None:
    """Return how the task went, if its output is just what it would write now."""
    record = load(task)
    if record is None or record.recipe != task.recipe or len(record.inputs) != len(task.files):
        return None
    is_current = all(map(Fingerprint.fits, record.inputs, task.files))
    return record.summary if is_current and record.output.fits(Path(task.job.out), True) else None


def load(task: Task) -> Record | None:
    try:
        recipe, inputs, output, summary = json.loads(_path(task).read_bytes())
        inputs = [Fingerprint(*entry) for entry in inputs]
        return Record(recipe, inputs, Fingerprint(*output), Summary(*summary))
    except (OSError, ValueError, TypeError):  # With no record, the work is only done again.
        return None


def save(task: Task, record: Record) -> None:
    with atomic_output(_path(task)) as temporary:
        temporary.write_text(json.dumps(record), encoding="ascii")


def _path(task: Task) -> Path:
    return Path(task.job.out).parent / FOLDER / f"{task.name}.json"


def _stamp(path: Path) -> str:
    status = path.stat()
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _checksum(path: Path, whole: bool) -> str:
    status, checksum = path.stat(), hashlib.sha256()
    with path.open("rb") as file:
        if status.st_size > LARGEST_READ_WHOLE and not whole:
            checksum.update(b"%d %d" % (status.st_size, status.st_mtime_ns) + file.read(_PIECE))
            file.seek(-_PIECE, 2)
        while piece := file.read(_PIECE):
            checksum.update(piece)
    return checksum.hexdigest()
