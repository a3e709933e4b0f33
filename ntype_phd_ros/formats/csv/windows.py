"""Which rows of a long CSV to read, where a sample from all through it will do."""

import math
from pathlib import Path

from ntype_phd_ros.formats.csv.sheet import KeepRow

MAX_BYTES = 2_000_000
_WINDOW = 20.0  # seconds
_MARGIN = 2.0  # seconds of poses and truth on either side, to interpolate in
_ROUNDING = 0.0005  # seconds


class Windows:
    """One stretch of time in every `stride`. The first begins at the first row that is read."""

    def __init__(self, detections: Path) -> None:
        size = detections.stat().st_size if detections.is_file() else 0
        self.stride = max(math.ceil(size / MAX_BYTES), 1)
        self._origin = math.nan

    def number(self, seconds: float, margin: float = 0.0) -> int | None:
        """Return which window holds a time, if any does."""
        if self.stride == 1 or not math.isfinite(seconds - self._origin):
            return 0
        number, within = divmod(seconds - self._origin + margin, self.stride * _WINDOW)
        return int(number) if within < _WINDOW + 2 * margin else None

    def within(self, time: str, _name: str) -> bool:
        """A `KeepRow` for the detections."""
        seconds = _seconds(time)
        if math.isnan(self._origin):
            self._origin = seconds - _ROUNDING
        return self.number(seconds) is not None

    def around(self, time: str, _name: str) -> bool:
        """A `KeepRow` for their poses and truth."""
        return self.number(_seconds(time), _MARGIN) is not None

    def within_or_of_a_new_name(self) -> KeepRow:
        names: set[str] = set()

        def keep(time: str, name: str) -> bool:
            is_new = name not in names
            names.add(name)
            return self.within(time, name) or is_new

        return keep


def _seconds(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:  # A date, or a fault. The row is kept, for the real reader to judge.
        return math.nan
