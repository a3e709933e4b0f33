"""Write tracks, truth and detections as CSV, in UTF-8. Wrap a call in `atomic_output`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import TYPE_CHECKING, TextIO

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.formats.csv.tables import (
    DETECTION_COLUMNS,
    LINK_COLUMNS,
    POSE_COLUMNS,
    VELOCITY_COLUMNS,
    DetectionTable,
    ObjectTable,
    PoseTable,
    last_of_each_stamp,
    track_column_names,
    track_values,
)
from ntype_phd_ros.formats.csv.text import to_cell
from ntype_phd_ros.formats.csv.times import format_time
from ntype_phd_ros.formats.paths import AnyPath

if TYPE_CHECKING:
    from ntype_phd_ros.pipeline.links import Links
    from ntype_phd_ros.pipeline.pipeline import Step

# A micrometre at map coordinates of 5,000 km.
_TRACK_NUMBER = ",%.13g"


def write_tracks(
    path: AnyPath, steps: Iterable[Step], type_names: Sequence[str] = (), climbs: bool = False
) -> None:
    """Write each step as it comes. `type_names` gives the header in case there is no step."""
    remaining = last_of_each_stamp(steps)
    first = next(remaining, None)
    if first is not None:
        type_names, remaining = first.tracks.type_names, chain([first], remaining)
    names = track_column_names(type_names, climbs)
    type_cells = {name: to_cell(name) for name in type_names}
    row_format = "%s,%d,%s" + _TRACK_NUMBER * len(names) + "\n"
    with _create(path, ["time", "id", "type", *names]) as file:
        for step in remaining:
            tracks, time = step.tracks, format_time(step.stamp_ns)
            values = (track_values(tracks, climbs) + 0.0).tolist()  # The sum turns -0.0 into 0.0.
            file.writelines(
                row_format % (time, number, type_cells[kind], *row)
                for number, kind, row in zip(tracks.ids.tolist(), tracks.types, values, strict=True)
            )


@contextmanager
def links_writer(path: AnyPath) -> Iterator[Callable[[Iterable[Links]], None]]:
    """Give a function that writes a row for each detection of some links."""

    def write(links: Iterable[Links]) -> None:
        scans: defaultdict[tuple[int, str], list[tuple[int, int | str, str]]] = defaultdict(list)
        for some in links:
            count = len(some.indices)
            ids = [""] * count if some.ids is None else some.ids.tolist()
            rows = zip(some.indices.tolist(), ids, [some.outcome] * count, strict=True)
            scans[some.stamp_ns, some.detector] += rows
        for (stamp_ns, detector), own in sorted(scans.items()):
            start = f"{format_time(stamp_ns)},{to_cell(detector)}"
            own.sort(key=lambda row: row[0])
            file.write("".join([f"{start},{index},{track},{word}\n" for index, track, word in own]))

    with _create(path, list(LINK_COLUMNS)) as file:
        yield write


def write_detections(path: AnyPath, table: DetectionTable) -> None:
    """Write a table that reads back exactly, without the optional columns that it never fills."""
    values = np.column_stack([table.positions, table.sizes, table.yaws, table.scores])
    columns = {
        name: column
        for name, column in zip(DETECTION_COLUMNS, values.T, strict=True)
        if name in ("x", "y") or not np.isnan(column).all()
    }
    if table.velocities is not None and not np.isnan(table.velocities).all():
        columns.update(zip(VELOCITY_COLUMNS, table.velocities.T, strict=True))
    _write_table(path, table.times_ns, {"detector": table.detectors}, columns | table.further)


def write_poses(path: AnyPath, table: PoseTable) -> None:
    values = np.column_stack([table.translations, table.rotations])
    _write_table(path, table.times_ns, {}, dict(zip(POSE_COLUMNS, values.T, strict=True)))


def write_objects(path: AnyPath, table: ObjectTable) -> None:
    """Write truth or tracks so that they read back exactly."""
    columns = {"x": table.columns["x"], "y": table.columns["y"], **table.columns}
    _write_table(path, table.times_ns, {"id": table.ids, "type": table.types}, columns)


def _create(path: AnyPath, header: list[str]) -> TextIO:
    file = open(path, "w", encoding="utf-8", newline="")  # noqa: SIM115
    file.write(",".join(map(to_cell, header)) + "\n")
    return file


def _write_table(
    path: AnyPath, times_ns: Ints, texts: Mapping[str, list[str]], numbers: Mapping[str, Floats]
) -> None:
    columns: list[Iterable[str]] = [map(format_time, times_ns.tolist())]
    columns += [map(to_cell, column) for column in texts.values()]
    columns += [map(_exact, column.tolist()) for column in numbers.values()]
    with _create(path, ["time", *texts, *numbers]) as file:
        file.writelines(",".join(cells) + "\n" for cells in zip(*columns, strict=True))


def _exact(value: float) -> str:
    return "" if math.isnan(value) else repr(value)
