"""The contents of our CSV files, as column arrays. Rows are sorted by time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.pipeline.clock import SECOND

if TYPE_CHECKING:
    from ntype_phd_ros.pipeline.pipeline import Step

DETECTION_COLUMNS = ("x", "y", "z", "length", "width", "height", "yaw", "score")
VELOCITY_COLUMNS = ("vx", "vy")
COVARIANCE_COLUMNS = ("cov_xx", "cov_xy", "cov_yy")
SENSOR_COLUMNS = ("sensor_x", "sensor_y", "sensor_yaw")
SCAN_SIZE = "scan_size"  # With it, a file lists every scan, and an empty one has a row with 0.
FURTHER_COLUMNS = (*COVARIANCE_COLUMNS, *SENSOR_COLUMNS, SCAN_SIZE)
POSE_COLUMNS = ("x", "y", "z", "qx", "qy", "qz", "qw")
TRACK_COLUMNS = ("x", "y", "z", "vx", "vy", "length", "width", "height", "yaw", "existence")
CLIMB_COLUMN = "vz"  # follows those, where a type climbs
LINK_COLUMNS = ("time", "detector", "index", "id", "outcome")
PROBABILITY_PREFIX = "p_"


@dataclass(frozen=True)
class Frames:
    """The clock of a file that counts in frames. The first frame is at time 0."""

    rate: float
    count: int | None = None  # if known, every detector has looked in every frame

    def times_ns(self, numbers: Ints) -> Ints:
        return np.rint(numbers * (SECOND / self.rate)).astype(np.int64)


@dataclass(frozen=True, eq=False)
class DetectionTable:
    """Detections as they were given, unchecked. NaN marks what is absent."""

    times_ns: Ints  # [n]
    detectors: list[str]  # [n]
    positions: Floats  # [n, 3]
    sizes: Floats  # [n, 3]
    yaws: Floats  # [n]
    scores: Floats  # [n]
    velocities: Floats | None = None  # [n, 2] over the ground, along the detections' axes
    frames: Frames | None = None
    further: dict[str, Floats] = field(default_factory=dict)  # those of FURTHER_COLUMNS it has

    def __len__(self) -> int:
        return len(self.times_ns)

    @property
    def frame_rate(self) -> float | None:
        return None if self.frames is None else self.frames.rate


@dataclass(frozen=True, eq=False)
class ObjectTable:
    """Tracks or truth. `columns` always has x and y, and others where they were given."""

    times_ns: Ints
    ids: list[str]
    types: list[str]
    columns: dict[str, Floats]
    on_vehicle: bool = False  # the format says so, as KITTI's does even of tracks

    def __len__(self) -> int:
        return len(self.times_ns)

    @classmethod
    def from_steps(cls, steps: Iterable[Step]) -> ObjectTable:
        """Return the rows that a tracks CSV of these steps would hold."""
        names = list(TRACK_COLUMNS)
        times: list[int] = []
        ids: list[str] = []
        types: list[str] = []
        blocks = []
        for step in last_of_each_stamp(steps):
            names = track_column_names(step.tracks.type_names)
            times += [step.stamp_ns] * len(step.tracks)
            ids += map(str, step.tracks.ids.tolist())
            types += step.tracks.types
            blocks.append(track_values(step.tracks))
        values = np.vstack(blocks) if blocks else np.empty((0, len(names)))
        columns = dict(zip(names, values.T.copy(), strict=True))
        return cls(np.array(times, dtype=np.int64), ids, types, columns)


@dataclass(frozen=True, eq=False)
class PoseTable:
    """The detections' frame in the fixed frame, at distinct times."""

    times_ns: Ints  # [n]
    translations: Floats  # [n, 3]
    rotations: Floats  # [n, 4] quaternions x, y, z, w

    def __len__(self) -> int:
        return len(self.times_ns)


def rows_by_time(times_ns: Ints) -> Iterator[tuple[int, slice]]:
    """Yield each distinct time of a table with its rows."""
    starts = np.flatnonzero(times_ns[1:] != times_ns[:-1]) + 1
    if len(times_ns):
        for start, end in pairwise([0, *starts.tolist(), len(times_ns)]):
            yield int(times_ns[start]), slice(start, end)


def last_of_each_stamp(steps: Iterable[Step]) -> Iterator[Step]:
    """Drop each step that the next one refines, so that a track has one row at each time."""
    held = None
    for step in steps:
        if held is not None and held.stamp_ns != step.stamp_ns:
            yield held
        held = step
    if held is not None:
        yield held


def track_column_names(type_names: Iterable[str], climbs: bool = False) -> list[str]:
    return [
        *TRACK_COLUMNS,
        *[CLIMB_COLUMN] * climbs,
        *(PROBABILITY_PREFIX + name for name in type_names),
    ]


def track_values(tracks: Tracks, climbs: bool = False) -> Floats:
    """Return [n, columns], in the order of `track_column_names`."""
    rates = np.zeros(len(tracks)) if tracks.climb_rates is None else tracks.climb_rates
    return np.column_stack(
        [
            tracks.positions,
            tracks.velocities,
            tracks.sizes,
            tracks.yaws,
            tracks.existence,
            *[rates] * climbs,
            tracks.type_probabilities,
        ]
    )
