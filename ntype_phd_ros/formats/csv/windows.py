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

    def within(self, seconds: float, _name: str) -> bool:
        """A `KeepRow` for the detections."""
        if math.isnan(self._origin):
            self._origin = seconds - _ROUNDING
        return self.number(seconds) is not None

    def around(self, seconds: float, _name: str) -> bool:
        """A `KeepRow` for their poses and truth."""
        return self.number(seconds, _MARGIN) is not None

    def within_or_of_a_new_name(self) -> KeepRow:
        names: set[str] = set()

        def keep(seconds: float, name: str) -> bool:
            is_new = name not in names
            names.add(name)
            return self.within(seconds, name) or is_new

        return keep
