"""What a newcomer gets: `init`, and then `calibrate`, with no truth and no settings."""

import csv
import io
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import redirect_stderr, redirect_stdout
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
from ntype_phd_ros.cli import main
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.read import read_detections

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
    poses = ["--poses", sequence / "poses.csv"] if (sequence / "poses.csv").exists() else []
    return _written_by("init", sequence / "detections.csv", *poses)


def write_after_init(changes: Changes, sequence: Path, out: Path) -> None:
    write_ours(init_config(sequence).replace(changes), sequence, out)


def calibrated_config(sequence: Path) -> Config:
    """With no `--config`, `calibrate` starts from what `init` writes."""
    return _written_by("calibrate", sequence, "--no-truth")


def _written_by(*words: str | Path) -> Config:
    """Run an `ntype-phd` command in silence, and load its output."""
    with tempfile.TemporaryDirectory() as folder:
        out, said = Path(folder, "config.yaml"), io.StringIO()
        with redirect_stdout(said), redirect_stderr(said):
            status = main([*map(str, words), "--out", str(out)])
        if status:
            raise InputError(said.getvalue())
        return Config.load(out)


def entries(sets: Sequence[str], changes: Changes, conditions: Sequence[str]) -> Iterator[Entry]:
    """`conditions` are keys of `WORSENINGS`, or "" for the data as recorded."""
    for condition in conditions:
        for name in (name for name in sets if name in SETS):
            entry = partial(Entry, name, condition=condition)
            yield entry("Each recording alone", partial(_alone, name, changes, condition))
            if not condition:
                yield entry("All recordings together", partial(_together, name, changes))


def _alone(name: str, changes: Changes, condition: str) -> list[Figure]:
    first, then = (
        measure(name, lambda one, make=make: make(one).replace(changes), condition)
        for make in (init_config, calibrated_config)
    )
    gains = {one: then.by_recording[one] - hota for one, hota in first.by_recording.items()}
    worst = min(gains, key=gains.__getitem__)
    return [
        Figure("HOTA after `init`", first.hota, first.by_class),
        Figure("HOTA after `calibrate`", then.hota, then.by_class),
        Figure(f"Its worst change, in {worst}", gains[worst]),
    ]


def _together(name: str, changes: Changes) -> list[Figure]:
    figures = []
    for label, flags in (("no truth", ["--no-truth"]), ("truth", [])):
        config = _written_by("calibrate", *_recordings(name), *flags).replace(changes)
        outcome = measure(name, lambda _, config=config: config)
        figures.append(Figure(f"HOTA, calibrated with {label}", outcome.hota, outcome.by_class))
    return figures


def _recordings(name: str) -> list[Path]:
    return sequences(data_set(f"images/{name}" if name in images.SETS else name))


def measure(name: str, config_of: ConfigOf, condition: str = "") -> Outcome:
    """Track each recording of a set under its own config, and score them."""
    with tempfile.TemporaryDirectory() as folder:
        scored = []
        for sequence in _recordings(name):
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
