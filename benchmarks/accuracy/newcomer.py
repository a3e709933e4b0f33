"""What a newcomer gets: each recording taken alone, with no truth and no settings."""

import csv
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from benchmarks.accuracy import images
from benchmarks.accuracy.entry import Changes, Entry, Figure
from benchmarks.accuracy.newcomer_data import WORSENINGS, alias, write_worsened
from benchmarks.accuracy.scoring import scorer, sequences
from benchmarks.accuracy.track_files import write_ours
from benchmarks.data import data_set
from ntype_phd_ros import Config
from ntype_phd_ros.formats.csv_read import read_detections
from ntype_phd_ros.tools.survey import survey

SETS = ("kitti", *images.SETS, "nuscenes")

ConfigOf = Callable[[Path], Config]  # takes a sequence's folder
Hotas = dict[str, float]  # by class


class Outcome(NamedTuple):
    by_class: Hotas  # over the whole set
    by_recording: dict[str, float]  # the mean over the classes that its truth has

    @property
    def hota(self) -> float:
        return mean(self.by_class.values())


def init_config(sequence: Path) -> Config:
    """Return what `ntype-phd init` makes of one recording."""
    poses = sequence / "poses.csv"
    detections = sequence / "detections.csv"
    return survey(detections, poses if poses.exists() else None, (), _ignore, _ignore).config()


# The rows of each set. A `ConfigOf` goes to another process, so no lambda.
ROWS: dict[str, ConfigOf] = {"`init`": init_config}


def entries(sets: Sequence[str], changes: Changes, conditions: Sequence[str]) -> Iterator[Entry]:
    """`conditions` are keys of `WORSENINGS`, or "" for the data as recorded."""
    for condition in conditions:
        for name in (name for name in sets if name in SETS):
            group = images.GROUP if name in images.SETS else ""
            for label, config_of in ROWS.items():
                run = partial(figures, name, partial(_changed, config_of, changes), condition)
                yield Entry(name, label, run, group=group, condition=condition)


def figures(name: str, config_of: ConfigOf, condition: str = "") -> list[Figure]:
    outcome = measure(name, config_of, condition)
    worst = min(outcome.by_recording, key=outcome.by_recording.__getitem__)
    return [
        Figure("HOTA", outcome.hota, outcome.by_class),
        Figure(f"HOTA of the worst recording, {worst}", outcome.by_recording[worst]),
    ]


def measure(name: str, config_of: ConfigOf, condition: str = "", every: int = 1) -> Outcome:
    """Track one recording in `every` of a set, each under its own config, and score them."""
    recorded = sequences(data_set(f"images/{name}" if name in images.SETS else name))[::every]
    with tempfile.TemporaryDirectory() as folder:
        scored = []
        for sequence in recorded:
            given, tracks = sequence, Path(folder, f"{sequence.name}.csv")
            if condition:
                given = Path(folder, sequence.name)
                write_worsened(WORSENINGS[condition], sequence, given)
            write_ours(config_of(given), given, tracks)
            if condition and WORSENINGS[condition].is_renamed:
                _restore_names(sequence, tracks)
                given = sequence
            scored.append(given)
        score = _nuscenes_hotas if name == "nuscenes" else partial(_box_hotas, name)
        alone = {one.name: score([one], Path(folder)) for one in scored}
        by_recording = {one: mean(hotas.values()) for one, hotas in alone.items() if hotas}
        return Outcome(score(scored, Path(folder)), by_recording)


def _box_hotas(name: str, scored: Sequence[Path], tracks: Path) -> Hotas:
    with tempfile.TemporaryDirectory() as folder:  # These scorers take all that a folder holds.
        for sequence in scored:
            Path(folder, sequence.name).symlink_to(sequence)
        scores = scorer("images" if name in images.SETS else name)["score"](Path(folder), tracks)
    return {kind: own["HOTA"] for kind, own in scores.items() if own["HOTA"] or own["missed"]}


def _nuscenes_hotas(scored: Sequence[Path], tracks: Path) -> Hotas:
    own = scorer("nuscenes")
    scenes = [own["load"](scene, tracks / f"{scene.name}.csv") for scene in scored]
    kinds = sorted({box.type for truth, _ in scenes for box in truth})
    return {kind: 100 * own["hota"](scenes, kind) for kind in kinds}


def _restore_names(sequence: Path, tracks: Path) -> None:
    names = set(read_detections(sequence / "detections.csv").detectors)
    real: Mapping[str, str] = {alias(name): name for name in names}
    with tracks.open(newline="") as file:
        rows = [[real.get(cell, cell) for cell in row] for row in csv.reader(file)]
    with tracks.open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def _changed(config_of: ConfigOf, changes: Changes, sequence: Path) -> Config:
    return config_of(sequence).replace(changes)


def _ignore(*_: object) -> None:
    pass
