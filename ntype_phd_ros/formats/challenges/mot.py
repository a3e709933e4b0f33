"""MOTChallenge's det.txt, gt.txt and results, and the seqinfo.ini that goes with them."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ntype_phd_ros.core.arrays import Mask
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.formats.challenges.boxes import Boxes, image_boxes
from ntype_phd_ros.formats.challenges.layouts import BOXES, MOT, layout_of
from ntype_phd_ros.formats.challenges.names import as_expected
from ntype_phd_ros.formats.challenges.rows import MAX_FRAME, Rows
from ntype_phd_ros.formats.csv.tables import Frames
from ntype_phd_ros.formats.text import GuessWarning, folded, read_text

FIRST_FRAME = 1
USUAL_RATE = 30.0
SEQUENCE_INFO = "seqinfo.ini"
DISTRACTOR = "distractor"
_PEDESTRIAN = 1
# A person on a vehicle, a static person, a distractor, a reflection: a track on one is no error.
_DISTRACTORS = (2, 7, 8, 12)
_NON_MOTORISED_VEHICLE = 6  # is one too, from MOT20 on
_EDITION = re.compile(r"MOT[-_ ]?(?:20)?(1[567]|20)(?!\d)", re.IGNORECASE)
_SLOWEST, _FASTEST = 0.01, 1000.0  # Hz
_RESULT = "%d,%d" + ",%.6f" * 4 + ",%.9f,-1,-1,-1\n"
_SETTING = re.compile(r"^[ \t]*(\w+)[ \t]*[=:][ \t]*(.*?)[ \t]*$", re.MULTILINE)


def read_boxes(rows: Rows, expected: Sequence[str], is_truth: bool) -> tuple[Boxes, Mask]:
    """Return the boxes, and which of them count. Rows name no type, so they are people."""
    frames = rows.whole("frame", FIRST_FRAME, MAX_FRAME) - FIRST_FRAME
    values = image_boxes(rows.numbers("bb_left", "bb_top"), rows.numbers("bb_width", "bb_height"))
    scores = rows.numbers("conf")[:, 0]
    types, counts = [person_name(expected)] * len(rows), np.ones(len(rows), dtype=bool)
    if is_truth:
        counts = scores != 0
        if rows.has("class") and not rows.has("z"):  # Ten columns end in a place, not a class.
            classes = rows.whole("class")
            is_distractor = np.isin(classes, _distractors(rows.path))
            types = np.where(is_distractor, DISTRACTOR, types).tolist()
            counts = is_distractor | (counts & (classes <= _PEDESTRIAN))
    if is_truth or (scores == -1).all():  # -1 stands for a value that is not given.
        scores = np.full(len(rows), np.nan)
    return Boxes(frames, rows.whole("id"), types, values, scores), counts


def person_name(expected: Sequence[str]) -> str:
    (kind,) = expected if len(expected) == 1 else as_expected(["person"], expected)
    return folded(kind)


def _distractors(path: Path) -> tuple[int, ...]:
    """Go by the edition in the sequence's name, or else in the path. By default, the latest."""
    info = find_sequence_info(path)
    names = [_settings(info).get("name", "") if info else "", *path.absolute().parts[::-1]]
    edition = next((found[1] for found in map(_EDITION.search, names) if found), "20")
    return (*_DISTRACTORS, _NON_MOTORISED_VEHICLE) if edition == "20" else _DISTRACTORS


def warn_of_unused(rows: Rows, detections: Boxes) -> None:
    """Some detectors put a class in column 2 or 8, and a CSV may just have lost its header."""
    for name in ("id", "class"):
        values = rows.numbers(name)[:, 0]
        if (values == values.round()).all() and (values != values[0]).any():
            problem = (
                f"{rows.path} is read as MOTChallenge's detections, all of the type "
                f"{detections.types[0]}: column {rows.layout.columns.index(name) + 1} is not used"
            )
            warnings.warn(problem, GuessWarning, 3)


def find_sequence_info(path: Path) -> Path | None:
    """Look beside a file, and above its folder if that is the download's det/ or gt/."""
    folder = path.absolute().parent
    homes = [folder, folder.parent] if folder.name in ("det", "gt") else [folder]
    return next((home / SEQUENCE_INFO for home in homes if (home / SEQUENCE_INFO).is_file()), None)


def warn_of_stated_rate(path: Path, rate: float, option: str) -> None:
    """Say so if the user's `option` yields to the seqinfo.ini of a file or a sequence's folder."""
    info = find_sequence_info(path / "det" if path.is_dir() else path)
    is_sequence = path.is_dir() or layout_of(path, BOXES) is MOT
    if info and is_sequence and (stated := read_sequence_info(info).rate) != rate:
        problem = f"{option} is not used for {path}: {info} gives its frameRate as {stated:g}"
        warnings.warn(f"{problem}. To use {rate:g} Hz, change it there", GuessWarning, 3)


def _settings(path: Path) -> dict[str, str]:
    return {key.lower(): value for key, value in _SETTING.findall(read_text(path)[0])}


def read_sequence_info(path: Path) -> Frames:
    given = _settings(path)

    def number(key: str, low: float, high: float) -> float:
        text = given.get(key.lower())
        if text is None or not re.fullmatch(r"\d+(\.\d*)?", text) or not low <= float(text) <= high:
            found = "missing" if text is None else repr(text[:60])
            raise InputError(f"{path}: {key} is {found}, but must be from {low:g} to {high:g}")
        return float(text)

    count = int(number("seqLength", 1, MAX_FRAME)) if "seqlength" in given else None
    return Frames(number("frameRate", _SLOWEST, _FASTEST), count)


def result_lines(frame: int, tracks: Tracks) -> list[str]:
    sides = tracks.sizes[:, :2]
    corners = tracks.positions[:, :2] - sides / 2
    values = np.column_stack([tracks.ids, corners, sides, tracks.existence])
    return [_RESULT % (frame + FIRST_FRAME, *row) for row in values.tolist()]
