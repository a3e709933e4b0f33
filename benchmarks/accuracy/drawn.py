"""The drawn scenes, written in MOTChallenge's layout so that the images' scorer can judge them."""

import csv
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from benchmarks.accuracy import images, scenes
from benchmarks.accuracy.entry import Changes, Entry, Figure
from benchmarks.accuracy.scoring import Writer

# How each is drawn, its rate, and its number of sequences.
SETS = {"dancers": (scenes.dancers, 20, 6), "crowd": (scenes.crowd, 25, 1)}


def entries(name: str, changes: Changes) -> Iterator[Entry]:
    return (entry._replace(group="") for entry in images.entries(name, changes, judge))


def ours(name: str, label: str, changes: Changes) -> Entry:
    return next(entries(name, changes))._replace(tracker=label)


def judge(name: str, write: Writer) -> list[Figure]:
    draw, rate, count = SETS[name]
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            _write_sequence(Path(folder, str(seed)), draw(seed, rate), rate)
        return images.figures(Path(folder), write)


def _write_sequence(folder: Path, frames: list[scenes.Frame], rate: int) -> None:
    folder.mkdir()
    camera = [("rate", "frames", "width", "height"), (rate, len(frames), *map(int, scenes.IMAGE))]
    detections = [("time", "detector", "x", "y", "length", "width", "score")]
    truth = []
    for number, frame in enumerate(frames):
        for row in frame.detections:
            low, high, score = row[:2], row[2:4], row[4]
            detections.append((number / rate, "person", *(low + high) / 2, *(high - low), score))
        truth += [(number + 1, *row[:3], *(row[3:] - row[1:3]), 1, 1) for row in frame.truth]
    for name, rows in (("camera.csv", camera), ("detections.csv", detections), ("gt.txt", truth)):
        _write_rows(folder / name, rows)


def _write_rows(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
