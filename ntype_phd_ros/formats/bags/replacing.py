"""Writing a bag into a folder that exists."""

import re
from collections.abc import Iterable
from pathlib import Path

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.atomic import refuse_inputs
from ntype_phd_ros.formats.bags.paths import METADATA, listed_files
from ntype_phd_ros.formats.guard import Guard
from ntype_phd_ros.formats.paths import AnyPath, user_path


def files_to_replace(folder: Path, guard: Guard, inputs: Iterable[AnyPath | None]) -> list[Path]:
    """Return the old bag's files that the new one will not overwrite, to remove once it is there.

    A bag may replace another, but must not mix with other files, nor with a second bag.
    """
    found = set(folder.glob("[!.]*"))
    split = re.compile(rf"{re.escape(folder.name)}(_\d+)?\.(mcap|db3)(\.zstd|-wal|-shm)?")
    old_bag = {file for file in found if split.fullmatch(file.name) or file.name == METADATA}
    old_bag |= found.intersection(listed_files(folder))
    if others := found - old_bag:
        raise InputError(
            f"{folder} holds {min(others).name}, but a bag needs a folder of its own: "
            "name a new one, or end the name in .csv"
        )
    protected = [user_path(path) for path in inputs if path is not None]
    for file in sorted(old_bag):
        refuse_inputs(file, protected)
    for file in sorted(old_bag):
        guard.check(file)
    return sorted(old_bag - {folder / METADATA, folder / f"{folder.name}.mcap"})
