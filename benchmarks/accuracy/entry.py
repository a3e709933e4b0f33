"""One tracker on one data set: the unit of work, and what it measures."""

from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

Changes = Mapping[str, Any]  # to a config, by dotted key


class Role(Enum):
    OURS = auto()
    CROSS_VALIDATED = auto()
    PEER = auto()


class Figure(NamedTuple):
    """One row of the table. Counts are by class, in the order of `parts`."""

    measure: str
    value: float
    parts: Mapping[str, float] = {}
    false_boxes: tuple[int, ...] = ()
    switches: tuple[int, ...] = ()


class Entry(NamedTuple):
    data: str
    tracker: str
    run: Callable[[], list[Figure]]  # goes to another process, so no lambda
    role: Role = Role.OURS
    group: str = ""  # a tracker's figures on the sets of one group are also averaged
    condition: str = ""  # what was done to the data
