"""Outputs that appear whole or not at all, and never in place of an input."""

import os
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats import scratch
from ntype_phd_ros.formats.guard import Guard
from ntype_phd_ros.formats.marks import add_mark
from ntype_phd_ros.formats.paths import AnyPath, names_a_file, user_path


@contextmanager
def atomic_output(
    path: AnyPath,
    inputs: Iterable[AnyPath | None] = (),
    *,
    folder: bool = False,
    guard: Guard | None = None,
) -> Iterator[Path]:
    """Yield a temporary path with the name of `path`, and move it into place on success.

    The caller creates a file there, or with `folder` a folder. The entries of a new folder join
    those of one that exists. No file in or under `inputs` is ever replaced, and the `guard` decides
    about any other that is in the way. The new files are marked as its maker's.
    """
    given = user_path(path)
    protected = [user_path(source) for source in inputs if source is not None]
    try:
        refuse_inputs(given, protected)
        if given.exists() and given.is_dir() != folder:
            found, wanted = ("file", "folder") if folder else ("folder", "file")
            raise InputError(f"{path} is a {found}, but the output is a {wanted}")
        if folder and names_a_file(path):
            raise InputError(
                f"{path} is named as a {given.suffix} file, but the output is a folder"
            )
        if given.exists() and not folder and not given.is_file():
            yield given  # A pipe or a device: renaming would replace it, not write to it.
            return
        target = Path(os.path.realpath(given))
        if given.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path} cannot be written: it is read-only")
        home = target if target.is_dir() else target.parent
        if not home.is_dir():
            raise InputError(f"{path} cannot be written: there is no folder {home}")
        if guard:
            guard.check(given)  # before the work, which may take hours
        name = given.name if given.name.strip(".") else target.name
        if home == target:  # A run that was killed before the folder existed worked beside it.
            scratch.remove_abandoned(target.parent, name)
        with signals_as_exit(), scratch.scratch_folder(home, name) as workplace:
            yield workplace / name
            _move(workplace / name, target, protected, guard)
    except OSError as error:
        named = str(error.filename or given)
        if named != str(given) and scratch.PREFIX not in named:
            raise  # It is about another file, such as an input that is read meanwhile.
        raise InputError(f"{path} cannot be written: {error.strerror or error}") from None


def refuse_inputs(output: Path, inputs: list[Path]) -> None:
    if not os.path.exists(output):
        return
    resolved = output.resolve()
    for source in inputs:
        if source.exists() and any(map(source.samefile, [output, *resolved.parents])):
            relation = "is" if source.samefile(output) else "is part of"
            raise InputError(
                f"{output} {relation} the input {source}, which is never overwritten: "
                "choose another output"
            )


def _move(temporary: Path, target: Path, inputs: list[Path], guard: Guard | None) -> None:
    moves = list(_moves(temporary, target))
    for source, destination in moves:
        refuse_inputs(destination, inputs)
        if destination.exists() and destination.is_dir() != source.is_dir():
            raise InputError(f"{destination} is in the way of the output")
        if guard:
            guard.check(destination)
        if source.is_file():
            # Without this, a power failure can leave the new name on an empty file.
            with source.open("rb+") as file:
                os.fsync(file.fileno())
            if destination.exists():
                shutil.copymode(destination, source)
    # All are judged before any moves, as a bag's metadata is judged by the file beside it.
    kept = [old for new, old in moves if guard and guard.must_keep(old, new)]
    for source, destination in moves:
        if guard and destination in kept:
            guard.keep(destination)
        files = [path for path in (source, *source.rglob("*")) if path.is_file()]
        source.replace(destination)
        if guard:
            for path in files:
                add_mark(destination / path.relative_to(source), guard.maker)


def _moves(source: Path, destination: Path) -> Iterator[tuple[Path, Path]]:
    if source.is_dir() and destination.is_dir():
        for entry in source.iterdir():
            yield from _moves(entry, destination / entry.name)
    else:
        yield source, destination


@contextmanager
def signals_as_exit() -> Iterator[None]:
    """Turn signals that would end the process at once into an exception, so clean-up runs."""

    def leave(number: int, _frame: object) -> None:
        raise SystemExit(128 + number)

    in_main_thread = threading.current_thread() is threading.main_thread()
    fatal = [
        number
        for number in signal.Signals
        if number.name in ("SIGTERM", "SIGHUP")
        and in_main_thread
        and signal.getsignal(number) == signal.SIG_DFL
    ]
    for number in fatal:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
