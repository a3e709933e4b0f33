"""One frame of image boxes as a detector's library gives them, checked."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE, Scan

# From left, top, right and bottom to a scan's position, and its size.
_CENTRES = np.array([[0.5, 0, 0], [0, 0.5, 0], [0.5, 0, 0], [0, 0.5, 0]])
_SIZES = np.array([[-1.0, 0, 0], [0, -1, 0], [1, 0, 0], [0, 1, 0]])


class Boxes(NamedTuple):
    centres: Floats  # [n, 3]
    sizes: Floats  # [n, 3]
    scores: Floats | None
    classes: dict[str, Ints]  # the rows of each

    def scan(self, name: str, empty: Scan, min_score: float) -> tuple[Scan, Ints]:
        """Fill a copy of `empty` with those of a class that count, and return their rows too."""
        counts = self.sizes[:, 0] * self.sizes[:, 1] > 0  # Clipping may have left a box no area.
        if self.scores is not None:
            counts &= self.scores >= min_score
        rows, scan = self.classes[name][counts[self.classes[name]]], empty._select(NO_ROWS)
        scan.positions, scan.sizes = self.centres.take(rows, 0), self.sizes.take(rows, 0)
        scan.scores = None if self.scores is None else self.scores[rows]
        return scan, rows


def checked_boxes(xyxy: Any, scores: Any, classes: Any, is_unit: bool, no_class: str) -> Boxes:
    """Scores must be from 0 to 1 if `is_unit`. With no `classes`, all are `no_class`."""
    corners = _array("xyxy", xyxy, float)
    if corners.shape == (0,):
        corners = corners.reshape(0, 4)
    if corners.shape[1:] != (4,):
        raise InputError(f"xyxy has shape {corners.shape}, but must be (n, 4)")
    _require(np.abs(corners) <= MAX_COORDINATE, "xyxy", corners, "finite")
    count, sizes = len(corners), corners.dot(_SIZES)
    _require(sizes >= 0, "xyxy", corners, "left, top, right and bottom, not x, y, width and height")
    if scores is not None:
        scores = _column("scores", scores, float, count)
        if is_unit:
            _require(np.abs(scores - 0.5) <= 0.5, "scores", scores, "from 0 to 1")
        else:
            _require(np.abs(scores) <= MAX_COORDINATE, "scores", scores, "finite")
    values = (
        [no_class] * count if classes is None else _column("classes", classes, None, count).tolist()
    )
    return Boxes(corners.dot(_CENTRES), sizes, scores, _rows_by_class(values))


def checked_number(name: str, value: Any) -> float:
    try:
        if math.isfinite(value):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} is {value!r}, but must be a finite number")


def _array(name: str, values: Any, dtype: type | None) -> NDArray[Any]:
    if hasattr(values, "detach"):  # a tensor, which may carry gradients
        values = values.detach()
    try:
        is_list = isinstance(values, (list, tuple))  # whose numbers and names must stay as they are
        return np.asarray(values, dtype or (object if is_list else None))
    except (TypeError, ValueError, RuntimeError, OverflowError) as error:
        raise InputError(f"{name} must be an array, a list or a CPU tensor: {error}") from None


def _column(name: str, values: Any, dtype: type | None, count: int) -> NDArray[Any]:
    column = _array(name, values, dtype)
    if column.shape != (count,):
        raise InputError(f"{name} has shape {column.shape}, but xyxy has {count} boxes")
    return column


def _require(is_right: NDArray[np.bool_], name: str, values: Floats, right: str) -> None:
    if np.count_nonzero(is_right) < is_right.size:
        row = int(np.argwhere(~is_right)[0, 0])
        raise InputError(f"{name}[{row}] is {values[row].tolist()}, but must be {right}")


def _rows_by_class(values: list[Any]) -> dict[str, Ints]:
    if (
        values
        and isinstance(first := values[0], (str, float, int))
        and values.count(first) == len(values)
    ):
        return {_name(0, first): np.arange(len(values))}
    rows = defaultdict(list)
    for row, value in enumerate(values):
        rows[_name(row, value)].append(row)
    return {name: np.array(own) for name, own in rows.items()}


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
