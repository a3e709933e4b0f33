"""JSON records as a table: COCO's results, Ultralytics' `summary()`, supervision's `JSONSink`."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.labels import frame_numbers
from ntype_phd_ros.formats.csv.source import Source
from ntype_phd_ros.formats.text import guess_text, head

_START = re.compile(r'\s*(\[\s*[\[{\]]|\{\s*")')
_SPACE = re.compile(r"\s*")
_LONGEST_BOX = 8  # A longer list is an outline, or key points.
_MOST_COLUMNS = 1000


def is_json(path: Path) -> bool:
    is_readable = os.path.isfile(path) and os.access(path, os.R_OK)  # A pipe is read only once.
    return is_readable and bool(_START.match(guess_text(head(path))))


def read_records(path: Path) -> Source:
    """The file holds a list of records, or one record or list after another."""
    records = []
    for number, record in enumerate(_records(path), start=1):
        if not isinstance(record, dict):
            raise InputError(f'{path}, record {number}: must have named values, as {{"x": 1}} has')
        records.append(dict(_cells(record)))
    header = list(dict.fromkeys(name for record in records for name in record))
    if not header or len(header) > _MOST_COLUMNS:
        raise InputError(f"{path} holds no list of records that each describe a detection")
    # Where an image's name is no number, Ultralytics gives the name as its id.
    images = {record["image_id"] for record in records if "image_id" in record}
    if not all(re.fullmatch(r"[-\d.]*", image) for image in images):
        numbers = frame_numbers(path, sorted(images))
        for record in records:
            record["image_id"] = str(numbers.get(record.get("image_id", ""), ""))
    rows = ([record.get(name, "") for name in header] for record in records)
    return Source(header, enumerate(rows, start=1), "record {}".format)


def _records(path: Path) -> Iterator[Any]:
    # Numbers stay text, so that a time keeps its nanoseconds.
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    text, end = guess_text(path.read_bytes()).rstrip(), 0
    while end < len(text):
        space = _SPACE.match(text, end)
        try:
            value, end = decoder.raw_decode(text, space.end() if space else end)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{path}, line {error.lineno}, character {error.colno}: "
                f"the JSON is cut off or damaged ({error.msg})"
            ) from None
        except RecursionError:
            raise InputError(f"{path}: the JSON is nested too deeply") from None
        # A list of each frame's list is as good as one list.
        for item in value if isinstance(value, list) else [value]:
            yield from item if isinstance(item, list) else [item]


def _cells(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested values get names such as `box.x1` and `bbox.0`."""
    for key, value in record.items():
        name = prefix + _one_line(key)
        if isinstance(value, list):
            is_box = len(value) <= _LONGEST_BOX and all(isinstance(part, str) for part in value)
            value = {str(place): part for place, part in enumerate(value)} if is_box else {}
        if not isinstance(value, dict):
            yield name, "" if value is None else _one_line(str(value))
        elif prefix.count(".") < 2:
            yield from _cells(value, f"{name}.")


def _one_line(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
