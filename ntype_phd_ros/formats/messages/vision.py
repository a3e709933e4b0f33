"""`vision_msgs/Detection3DArray` and `Detection2DArray` on the wire."""

import math
from collections.abc import Iterable, Sequence
from struct import Struct

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.formats.messages import rows
from ntype_phd_ros.formats.messages.cdr import (
    PADDING,
    Reader,
    Writer,
    padded,
    row_bytes,
    string_bytes,
)
from ntype_phd_ros.pipeline.detections import DetectionMessage

# A hypothesis is its class id, already through `string_bytes`, and its score.
Hypothesis = tuple[bytes, float]

_POSE_SIZE = 8 * rows.POSE
_NO_POSE = {order: np.full(rows.POSE, np.nan, order + "f8").tobytes() for order in "<>"}
_pack_count = Struct("<I").pack
_pack_score = Struct("<d").pack


def read_array(reader: Reader, box_columns: int) -> DetectionMessage:
    header = reader.header()
    box_size = 8 * box_columns
    score_and_pose = f"d{_POSE_SIZE}s"
    nothing = "", math.nan, _NO_POSE[reader.order]
    class_ids, scores, poses, boxes = [], [], [], []
    for _ in range(reader.length(box_size)):
        # Only the array's header counts. A box ends with a string, so the stamp's 8 bytes
        # start at the next multiple of 4, as the length after them does.
        reader.at += 8
        reader.skip_string()
        best = nothing
        for _ in range(reader.length(_POSE_SIZE)):
            class_id = reader.string()
            score, pose = reader.numbers(score_and_pose, 8)
            if best is nothing or rows.beats(score, best[1]):
                best = class_id, score, pose
        class_ids.append(best[0])
        scores.append(best[1])
        poses.append(best[2])
        boxes.append(reader.block(box_size, 8))
        reader.skip_string()
    return rows.as_detections(
        header, class_ids, scores, reader.table(poses, rows.POSE), reader.table(boxes, box_columns)
    )


def write_array(
    header: bytes,
    ids: Iterable[str],
    hypotheses: Iterable[Sequence[Hypothesis]],
    poses: Floats,
    boxes: Floats,
) -> bytes:
    """Return either kind of array, by the width of `boxes`. A row's hypotheses share its pose."""
    header = padded(header)
    out = Writer(header + _pack_count(len(boxes)))
    # Padded in place, as a call to `Writer.block` for each field would take most of the time.
    for label, results, pose, box in zip(
        ids, hypotheses, row_bytes(poses), row_bytes(boxes), strict=True
    ):
        out += PADDING[-len(out) % 4] + header + _pack_count(len(results))
        for class_id, score in results:
            out += class_id + PADDING[-(len(out) + len(class_id)) % 8] + _pack_score(score)
            out += pose
        out += PADDING[-len(out) % 8] + box + string_bytes(label)
    return out.message()
