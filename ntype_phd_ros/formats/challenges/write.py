"""Write tracks as a challenge's results. Wrap a call in `atomic_output`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.times import format_time
from ntype_phd_ros.formats.paths import AnyPath
from ntype_phd_ros.pipeline.clock import SECOND

if TYPE_CHECKING:
    from ntype_phd_ros.pipeline.pipeline import Step

Lines = Callable[[int, "Step"], list[str]]  # takes a frame's number, from 0
# A run that starts later than this is on a wall clock, and its frames count from its start.
_LATEST_START_NS = 100_000 * SECOND


def write_results(path: AnyPath, steps: Iterable[Step], rate: float, lines: Lines) -> set[str]:
    """Write each frame as it comes, and return the types of the tracks."""
    types: set[str] = set()
    with open(path, "w", encoding="ascii", newline="") as file:
        for frame, step in _last_of_each_frame(steps, rate):
            file.writelines(lines(frame, step))
            types.update(step.tracks.types)
    return types


def _last_of_each_frame(steps: Iterable[Step], rate: float) -> Iterator[tuple[int, Step]]:
    """TrackEval refuses an id that is twice in one frame."""
    held: tuple[int, Step] | None = None
    origin_ns = 0
    for step in steps:
        if held is None and not 0 <= step.stamp_ns <= _LATEST_START_NS:
            origin_ns = step.stamp_ns
        frame = round((step.stamp_ns - origin_ns) / SECOND * rate)
        if held is not None and frame < held[0]:
            raise InputError(
                f"time jumps back to {format_time(step.stamp_ns)} s, but frames only count up: "
                "write a CSV"
            )
        if held is not None and frame > held[0]:
            yield held
        held = frame, step
    if held is not None:
        yield held
