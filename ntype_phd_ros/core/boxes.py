"""One frame of image boxes as a detector's library gives them, checked."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE, Scan

# From left, top, right and bottom to a scan's position and size.
_CENTRES = np.array([[0.5, 0, 0], [0, 0.5, 0], [0.5, 0, 0], [0, 0.5, 0]])
_SIZES = np.array([[-1.0, 0, 0], [0, -1, 0], [1, 0, 0], [0, 1, 0]])


class Boxes(NamedTuple):
    corners: Floats  # [n, 4] left, top, right, bottom
    scores: Floats | None
    classes: list[str]

    def by_class(self, min_score: float) -> dict[str, Ints]:
        """Return the rows that count. Clipping to the image may have left a box with no area."""
        counts = (self.corners[:, 2] > self.corners[:, 0]) & (
            self.corners[:, 3] > self.corners[:, 1]
        )
        if self.scores is not None:
            counts &= self.scores >= min_score
        rows = defaultdict(list)
        for row in counts.nonzero()[0].tolist():
            rows[self.classes[row]].append(row)
        return {name: np.array(own) for name, own in rows.items()}

    def scan(self, detector: str, rows: Ints) -> Scan:
        corners, scan = self.corners.take(rows, 0), Scan(detector)  # which need no second check
        scan.positions, scan.sizes = corners.dot(_CENTRES), corners.dot(_SIZES)
        scan.scores = None if self.scores is None else self.scores[rows]
        return scan


def checked_boxes(xyxy: Any, scores: Any, classes: Any, is_unit: bool, no_class: str) -> Boxes:
    """Scores must be from 0 to 1 if `is_unit`. With no `classes`, all are `no_class`."""
    corners = _array("xyxy", xyxy, float)
    if corners.shape == (0,):
        corners = corners.reshape(0, 4)
    if corners.shape[1:] != (4,):
        raise InputError(f"xyxy has shape {corners.shape}, but must be (n, 4)")
    _require(np.abs(corners) <= MAX_COORDINATE, "xyxy", corners, "finite")
    in_order = corners[:, 2:] >= corners[:, :2]
    _require(in_order, "xyxy", corners, "left, top, right and bottom, not x, y, width and height")
    if scores is not None:
        scores = _column("scores", scores, float, len(corners))
        if is_unit:
            _require(np.abs(scores - 0.5) <= 0.5, "scores", scores, "from 0 to 1")
        else:
            _require(np.abs(scores) <= MAX_COORDINATE, "scores", scores, "finite")
    if classes is None:
        return Boxes(corners, scores, [no_class] * len(corners))
    values = _column("classes", classes, object, len(corners)).tolist()
    return Boxes(corners, scores, [_name(row, value) for row, value in enumerate(values)])


def checked_number(name: str, value: Any) -> float:
    try:
        if math.isfinite(value):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} is {value!r}, but must be a finite number")


def _array(name: str, values: Any, dtype: type) -> NDArray[Any]:
    if hasattr(values, "detach"):  # a tensor, which may carry gradients
        values = values.detach()
    try:
        return np.asarray(values, dtype=dtype if isinstance(values, list | tuple) else None).astype(
            dtype
        )
    except (TypeError, ValueError, RuntimeError, OverflowError) as error:
        raise InputError(f"{name} must be an array, a list or a CPU tensor: {error}") from None


def _column(name: str, values: Any, dtype: type, count: int) -> NDArray[Any]:
    column = _array(name, values, dtype)
    if column.shape != (count,):
        raise InputError(f"{name} has shape {column.shape}, but xyxy has {count} boxes")
    return column


def _require(is_right: NDArray[np.bool_], name: str, values: Floats, right: str) -> None:
    if np.count_nonzero(is_right) < is_right.size:
        row = int(np.argwhere(~is_right)[0, 0])
        raise InputError(f"{name}[{row}] is {values[row].tolist()}, but must be {right}")


def _name(row: int, value: Any) -> str:
    """Detectors give class 2 as 2 or as 2.0."""
    if isinstance(value, str):
        return str(value)
    try:
        if value == (number := int(value)):
            return str(number)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"classes[{row}] is {value!r}, but must be a name or a whole number")
