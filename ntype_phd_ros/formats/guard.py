"""What becomes of a file that is in an output's place.

It is replaced only if the same command made it and nobody has changed it, as its mark tells.
Anything else is kept beside the new file. A recording is not even moved: the command refuses.
"""

import filecmp
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.paths import is_bag, written_topics
from ntype_phd_ros.formats.challenges.layouts import BOXES, POSES, layout_of
from ntype_phd_ros.formats.csv.delimited import has_places_over_time
from ntype_phd_ros.formats.marks import is_made_by
from ntype_phd_ros.formats.text import head

KEPT = re.compile(r".+\.bak\d*")
# Results that look like recordings: how their tables start, and their bags' topics. One that was
# edited or has no mark is kept, so that a script which writes it again does not stop.
_RESULTS = {
    "track": (
        rb"time,id,type,x,y,z,vx,vy,length,width,height,yaw,existence,"
        rb"|\d+[, ]\d+( \w+ -1 -1)?([, ]-?\d+\.\d{6})+[, ][01]\.\d{9}(,-1,-1,-1)?\n",
        r"/ntype_phd_tracker/.+|/diagnostics",
    ),
    "simulate": (
        rb"time,(detector,x,y|id,type,x,y,vx,vy)\n\d+\.0,(\d+,)?type\d+,",
        r"/detections/type\d+",
    ),
}
_RESULTS["batch"] = _RESULTS["track"]


@dataclass(frozen=True)
class Guard:
    maker: str  # the command, and whatever else two runs must share to replace each other's work
    tell: Callable[[str], None]
    force: bool | None = None  # None where the command has no --force

    def check(self, old: Path) -> None:
        """Refuse if `old` is a recording that may not be replaced."""
        if not self.force and self._is_recording(old) and not is_made_by(old, self.maker):
            advice = "move it away" if self.force is None else "add --force to replace it"
            raise InputError(
                f"{old} holds recorded data that this command did not write: "
                f"choose another output, or {advice}"
            )

    def must_keep(self, old: Path, new: Path | None = None) -> bool:
        """Whether something would be lost if `old` were replaced by `new`, or removed."""
        if not _has_content(old) or (self.force and self._is_recording(old)):
            return False
        return not (is_made_by(old, self.maker) or (new and filecmp.cmp(old, new, shallow=False)))

    def keep(self, old: Path) -> None:
        kept = _free_name(old)
        old.replace(kept)
        self.tell(f"{old} may hold work of yours, so it is kept as {kept.name}")

    def _is_recording(self, old: Path) -> bool:
        if not _has_content(old):
            return False
        start, topic = _RESULTS.get(self.maker.split()[0], (None, None))
        if is_bag(old):
            topics = written_topics(old) if topic else []
            return not (topic and topics and all(re.fullmatch(topic, name) for name in topics))
        if start and re.match(start, head(old)):
            return False
        return has_places_over_time(old) or bool(layout_of(old, BOXES + POSES))


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _free_name(path: Path) -> Path:
    """Return the first of NAME.bak, NAME.bak2 and so on that is free, and reserve it."""
    for number in count(1):
        kept = path.with_name(f"{path.name}.bak{number if number > 1 else ''}")
        with suppress(FileExistsError):
            kept.touch(exist_ok=False)
            break
    return kept
