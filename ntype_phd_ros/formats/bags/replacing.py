"""Writing a bag into a folder that exists."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.atomic import refuse_inputs
from ntype_phd_ros.formats.bags.paths import METADATA, listed_files
from ntype_phd_ros.formats.guard import KEPT, Guard
from ntype_phd_ros.formats.paths import AnyPath, user_path


@contextmanager
def replacing_bag(folder: Path, guard: Guard, inputs: Iterable[AnyPath | None]) -> Iterator[None]:
    """Clear away the old bag's files that the new one did not overwrite, once it is there.

    A bag may replace another, but must not mix with other files, nor with a second bag.
    """
    found = {file for file in folder.glob("[!.]*") if not KEPT.fullmatch(file.name)}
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
    outdated = sorted(old_bag - {folder / METADATA, folder / f"{folder.name}.mcap"})
    yield
    for file in outdated:
        if guard.must_keep(file):
            guard.keep(file)
        else:
            file.unlink(missing_ok=True)
