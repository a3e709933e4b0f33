"""Each miss, false track and id switch that CLEAR MOT counts, as a row of a CSV file."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ntype_phd_ros.formats.csv.text import to_cell
from ntype_phd_ros.formats.csv.times import format_time
from ntype_phd_ros.scoring.comparison import Comparison

_HEADER = "time,error,type,true_id,track_id,previous_track_id,x,y,tracks\n"


def write_errors(path: Path, comparisons: Mapping[str, Comparison]) -> None:
    """Write the errors of each tracks file in turn, under its title."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write(_HEADER)
        for title, comparison in comparisons.items():
            end = f",{to_cell(title)}\n"
            file.writelines(line + end for line in _lines(comparison))


def _lines(comparison: Comparison) -> list[str]:
    scene, matches = comparison._scene, comparison._matches
    truth, tracks = scene.truth, scene.tracks
    # The last name of each list is for -1, which is none.
    true_names, track_names = ([*map(to_cell, side.id_names), ""] for side in (truth, tracks))
    types = list(map(to_cell, scene.type_names))
    their_tracks = np.append(tracks.ids, -1)[matches.tracks]
    is_false = ~np.isin(np.arange(len(tracks.ids)), matches.tracks)
    none = np.full(len(tracks.ids), -1)
    true_rows = truth, truth.ids, their_tracks, matches.switched_from
    errors = {
        "switch": (matches.switched_from >= 0, *true_rows),
        "miss": (matches.tracks < 0, *true_rows),
        "false": (is_false, tracks, none, tracks.ids, none),
    }
    lines = []
    for error, (is_error, side, *ids) in errors.items():
        columns = scene.times_ns[side.instants], side.types, *ids, *side.points().T
        for time, kind, true, track, before, x, y in zip(
            *(column[is_error].tolist() for column in columns), strict=True
        ):
            names = types[kind], true_names[true], track_names[track], track_names[before]
            lines.append((time, f"{format_time(time)},{error},{','.join(names)},{x:.10g},{y:.10g}"))
    return [line for _, line in sorted(lines, key=lambda pair: pair[0])]
