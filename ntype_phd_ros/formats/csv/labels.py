"""A `labels/` folder, as Ultralytics' `save_txt` writes it, as one table.

Each frame with a detection has a file. A row is `class cx cy w h [confidence] [id]`, and its box is
in shares of the image.
"""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.source import Source
from ntype_phd_ros.formats.text import GuessWarning, read_text

_HEADER = ["frame", "class", "cx", "cy", "w", "h", "confidence", "track_id"]
_NUMBERED = re.compile(r"(.*?)(?<![0-9])([0-9]{1,18})")
_WHOLE = re.compile(r"\d+(\.0*)?|\d\.\d+e\+\d+")  # %g gives a large id an exponent.


def label_files(path: Path) -> list[Path]:
    """Return the numbered text files of a folder, or of the `labels/` in it."""
    folder = path / "labels" if (path / "labels").is_dir() else path
    return sorted(file for file in folder.glob("[!.]*.txt") if _NUMBERED.fullmatch(file.stem))


def frame_numbers(path: Path, names: Sequence[str]) -> dict[str, int]:
    """Return the frame, from 0, of each of one video's images: `walk_1`, `walk_2` and so on."""
    numbers: dict[str, int] = {}
    first = None
    for name in names:
        if not (match := _NUMBERED.fullmatch(name)):
            raise InputError(f"{path}: the image {name[:60]!r} has no frame number at its end")
        first = first or match
        if match[1] != first[1]:
            raise InputError(
                f"{path}: {first[0][:60]!r} and {name[:60]!r} are not frames of one video: "
                "keep each video's apart"
            )
        numbers[name] = int(match[2])
    start = 0 if 0 in numbers.values() else 1  # Ultralytics counts a video's frames from 1.
    return {name: number - start for name, number in numbers.items()}


def read_labels(path: Path) -> Source:
    files = label_files(path)
    frames = frame_numbers(path, [file.stem for file in files])
    if len(set(frames.values())) < len(files):
        raise InputError(f"{path} has two files for one frame: keep each video's apart")
    for other in sorted(set(files[0].parent.glob("[!.]*.txt")) - set(files))[:1]:
        if other.name != "classes.txt":
            warnings.warn(f"{other} is left out, as its name ends in no number", GuessWarning, 3)
    rows, places = [], []
    for file in sorted(files, key=lambda file: frames[file.stem]):
        for number, line in enumerate(read_text(file)[0].split("\n"), start=1):
            if not (cells := line.split()):
                continue
            if not 5 <= len(cells) <= 7 or (len(cells) == 7 and not _WHOLE.fullmatch(cells[6])):
                raise InputError(
                    f"{file}, line {number}: {line[:60]!r} is not a class and a box, with perhaps "
                    "a confidence and an id. Outlines, turned boxes and key points are not read"
                )
            rows.append([str(frames[file.stem]), *cells])
            places.append((file.name, number))
    header = _header([row[6] for row in rows if len(row) > 6], max(map(len, rows), default=6))
    whole_rows = (row + [""] * (len(header) - len(row)) for row in rows)

    def place(row: int) -> str:
        return "{}, line {}".format(*places[row - 1]) if places else files[0].name

    return Source(header, enumerate(whole_rows, start=1), place)


def _header(after_box: list[str], width: int) -> list[str]:
    """With `save_conf` off, a track's id follows its box at once."""
    if width == 7 and all(map(_WHOLE.fullmatch, after_box)):
        return [*_HEADER[:6], "track_id"]
    return _HEADER[:width]
