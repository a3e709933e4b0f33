"""The image sets made worse, to show whether settings fit cameras or only these recordings."""

import re
import shutil
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy import images
from benchmarks.accuracy.entry import Changes, Entry, Figure
from benchmarks.accuracy.footage import camera_of
from benchmarks.accuracy.scoring import Writer, sequences
from benchmarks.data import data_set
from ntype_phd_ros.core.arrays import Mask
from ntype_phd_ros.formats.csv.read import read_detections
from ntype_phd_ros.formats.csv.tables import DetectionTable
from ntype_phd_ros.formats.csv.write import write_detections

FIRST_FRAME = {"gt.txt": 1, "label.txt": 0}  # each line of these starts with its frame


class Hardship(NamedTuple):
    stride: int = 1  # one frame in so many is kept
    contrast: float = 1.0  # multiplies each score's log-odds
    noise: float = 0.0  # each edge's standard deviation, as a share of the box's size


HARDSHIPS = {
    "every 2nd frame": Hardship(stride=2),
    "every 3rd frame": Hardship(stride=3),
    "flat scores": Hardship(contrast=0.5),
    "noisy boxes": Hardship(noise=0.05),
}


def entries(sets: Sequence[str], changes: Changes) -> Iterator[Entry]:
    for condition, hardship in HARDSHIPS.items():
        for name in sets:
            for entry in images.entries(name, changes, partial(_judge, hardship), hardship.stride):
                yield entry._replace(condition=condition)


def _judge(hardship: Hardship, name: str, write: Writer) -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for sequence in sequences(data_set(f"images/{name}")):
            write_worse(hardship, sequence, Path(folder, sequence.name))
        return images.figures(Path(folder), write)


def write_worse(hardship: Hardship, sequence: Path, copy: Path) -> None:
    """Frames keep their numbers. One that is dropped has no truth, and so does not count."""
    copy.mkdir()
    shutil.copyfile(sequence / "camera.csv", copy / "camera.csv")
    for name, first in FIRST_FRAME.items():
        if (sequence / name).exists():
            lines = (sequence / name).read_text().splitlines(keepends=True)
            frames = (int(re.split("[, ]", line)[0]) - first for line in lines)
            kept = (line for line, k in zip(lines, frames, strict=True) if k % hardship.stride == 0)
            (copy / name).write_text("".join(kept))
    table = read_detections(sequence / "detections.csv")
    table = thinned(table, camera_of(sequence).rate, hardship.stride)
    if hardship.contrast != 1:
        yes, no = table.scores**hardship.contrast, (1 - table.scores) ** hardship.contrast
        table = replace(table, scores=yes / (yes + no))
    if hardship.noise:
        table = _shaken(table, hardship.noise, seed=zlib.crc32(sequence.name.encode()))
    write_detections(copy / "detections.csv", table)


def thinned(table: DetectionTable, rate: float, stride: int) -> DetectionTable:
    return only(table, np.rint(table.times_ns / 1e9 * rate) % stride == 0)


def only(table: DetectionTable, kept: Mask) -> DetectionTable:
    rows = np.flatnonzero(kept)
    arrays = {name: v[rows] for name, v in vars(table).items() if isinstance(v, np.ndarray)}
    return replace(table, detectors=[table.detectors[row] for row in rows], **arrays)


def _shaken(table: DetectionTable, noise: float, seed: int) -> DetectionTable:
    shares = np.random.default_rng(seed).normal(0, noise, (2, len(table), 2))
    low, high = shares * table.sizes[:, :2]  # how far each edge moves
    positions, sizes = table.positions.copy(), table.sizes.copy()
    positions[:, :2] += (low + high) / 2
    sizes[:, :2] += high - low
    return replace(table, positions=positions, sizes=sizes)
