"""Write the tracks CSV of one sequence: ours, or a peer's."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from ntype_phd_ros import Config
from ntype_phd_ros.formats.csv.write import write_tracks
from ntype_phd_ros.hindsight.run import HindsightRun
from ntype_phd_ros.offline import track_input


def write_ours(config: Config, sequence: Path, out: Path, hindsight: bool = False) -> None:
    """Make the calls that `ntype-phd track` makes."""
    poses = sequence / "poses.csv"
    run = track_input(config, sequence / "detections.csv", poses if poses.exists() else None)
    write_tracks(out, HindsightRun(run, config) if hindsight else run, config.types)


def write_rows(out: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row has a time, an id and a type, and then `columns`."""
    with out.open("w", newline="") as file:
        csv.writer(file).writerows([["time", "id", "type", *columns], *rows])
