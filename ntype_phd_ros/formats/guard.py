"""What becomes of a file that is in an output's place.

The command's own earlier output is replaced. A recording is refused, unless forced. Anything else,
such as an edited config, is kept beside the new file.
"""

import filecmp
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.authorship import is_tracks_table
from ntype_phd_ros.formats.bags.paths import is_bag
from ntype_phd_ros.formats.challenges.layouts import BOXES, POSES, layout_of
from ntype_phd_ros.formats.configs.file import sealed_content
from ntype_phd_ros.formats.csv.sheet import has_places_over_time


@dataclass(frozen=True)
class Guard:
    is_ours: Callable[[Path], bool]  # one of `authorship`'s tests
    tell: Callable[[str], None]
    force: bool | None = None  # None where the command has no --force

    def check(self, old: Path) -> None:
        """Refuse if `old` is a recording that may not be replaced."""
        if not self.force and self._is_foreign(old) and _is_recording(old):
            advice = "move it away" if self.force is None else "add --force to replace it"
            raise InputError(
                f"{old} holds recorded data that this command did not write: "
                f"choose another output, or {advice}"
            )

    def make_way(self, old: Path, new: Path) -> None:
        """Move `old` aside, if `new` would destroy something that the user made."""
        if self._is_foreign(old) and not _is_recording(old) and not _is_same(old, new):
            kept = _free_name(old)
            old.replace(kept)
            self.tell(f"{old} may hold work of yours, so it is kept as {kept.name}")

    def _is_foreign(self, old: Path) -> bool:
        return old.is_file() and old.stat().st_size > 0 and not self.is_ours(old)


def _is_recording(path: Path) -> bool:
    is_table = has_places_over_time(path) and not is_tracks_table(path)
    return is_bag(path) or is_table or bool(layout_of(path, BOXES + POSES))


def _is_same(old: Path, new: Path) -> bool:
    content = sealed_content(new)  # The first release wrote configs with no checksum.
    if content is not None and old.stat().st_size == len(content):
        return old.read_bytes() == content
    return filecmp.cmp(old, new, shallow=False)


def _free_name(path: Path) -> Path:
    """Return the first of NAME.bak, NAME.bak2 and so on that is free, and reserve it."""
    for number in count(1):
        kept = path.with_name(f"{path.name}.bak{number if number > 1 else ''}")
        with suppress(FileExistsError):
            kept.touch(exist_ok=False)
            break
    return kept
