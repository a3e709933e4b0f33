"""The tracks in a bag that `track` wrote, or that was recorded from the node."""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.formats.bags.reader import Bag, open_bag
from ntype_phd_ros.formats.configs.file import NODE_NAME
from ntype_phd_ros.formats.csv.tables import PROBABILITY_PREFIX, ObjectTable
from ntype_phd_ros.formats.csv.times import format_time
from ntype_phd_ros.formats.messages import rows
from ntype_phd_ros.formats.messages.cdr import Reader, read_message
from ntype_phd_ros.formats.paths import AnyPath, user_path
from ntype_phd_ros.formats.text import GuessWarning

_BOX_COLUMNS = {
    "Detection3DArray": ("x", "y", "z", "qx", "qy", "qz", "qw", "length", "width", "height"),
    "Detection2DArray": ("x", "y", "yaw", "length", "width"),
}


class _Message(NamedTuple):
    stamp_ns: int
    ids: list[str]
    probabilities: list[dict[str, float]]  # by type, likeliest first
    boxes: Floats


def read_tracks(path: AnyPath) -> ObjectTable:
    """Return the ids, types and boxes of `~/tracks`. The last message of a stamp counts."""
    warn = partial(warnings.warn, category=GuessWarning)
    with open_bag(user_path(path), warn) as bag:
        topic = _tracks_topic(bag, path)
        kind = bag.detection_topics[topic]
        names, by_stamp = _BOX_COLUMNS[kind], {}
        for record in bag.read([topic], rewrite=True):
            place = f"bag {path}: {topic} at {format_time(record.time_ns)} s"
            if record.data is None:
                raise InputError(f"{place}: {record.content}")
            message = read_message(kind, record.data, partial(_read, box_columns=len(names)))
            if not (all(message.ids) and all(message.probabilities)):
                raise InputError(f"{place} has an object with no id or no type, so is not tracks")
            if not (np.abs(message.boxes[:, :2]) <= MAX_COORDINATE).all():
                raise InputError(f"{place} has a track with no position")
            by_stamp[message.stamp_ns] = message
    messages = [by_stamp[stamp] for stamp in sorted(by_stamp)]
    boxes = np.vstack([np.empty((0, len(names))), *(message.boxes for message in messages)])
    columns = dict(zip(names, boxes.T, strict=True))
    if "qw" in columns:
        x, y, z, w = (columns.pop(f"q{axis}") for axis in "xyzw")
        columns["yaw"] = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    probabilities = [row for message in messages for row in message.probabilities]
    for name in sorted({name for row in probabilities for name in row}):
        columns[PROBABILITY_PREFIX + name] = np.array([row.get(name, 0.0) for row in probabilities])
    return ObjectTable(
        np.array([message.stamp_ns for message in messages for _ in message.ids], dtype=np.int64),
        [label for message in messages for label in message.ids],
        [max(row, key=row.__getitem__) for row in probabilities],
        columns,
    )


def _tracks_topic(bag: Bag, path: AnyPath) -> str:
    arrays = [topic for topic, kind in bag.detection_topics.items() if kind in _BOX_COLUMNS]
    found = [topic for topic in arrays if topic == f"/{NODE_NAME}/tracks"]
    found = found or [topic for topic in arrays if topic.endswith("/tracks")]
    if len(found) != 1:
        raise InputError(
            f"bag {path} must have one topic of tracks, such as the /{NODE_NAME}/tracks that "
            f"`ntype-phd track` writes, but has {len(found) or 'none'}. {bag.listing()}"
        )
    return found[0]


def _read(reader: Reader, box_columns: int) -> _Message:
    """Unlike a detector's message, this is read with its ids and all its hypotheses."""
    stamp_ns, _ = reader.header()
    ids, probabilities, boxes = [], [], []
    for _ in range(reader.length(8 * box_columns)):
        reader.header()
        hypotheses = {}
        for _ in range(reader.length(8 * rows.POSE)):
            name = reader.string()
            (hypotheses[name],) = reader.numbers("d", 8)
            reader.skip(8 * rows.POSE, 8)
        probabilities.append(hypotheses)
        boxes.append(reader.block(8 * box_columns, 8))
        ids.append(reader.string())
    return _Message(stamp_ns, ids, probabilities, reader.table(boxes, box_columns))
