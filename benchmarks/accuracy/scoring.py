"""A data set's sequences, and its own `score.py`."""

import runpy
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.accuracy.entry import Figure
from benchmarks.data import data_set

Scores = dict[str, dict[str, float]]  # by class, then by measure
Writer = Callable[[Path, Path], None]  # tracks a sequence's folder, into a CSV file


def sequences(folder: Path) -> list[Path]:
    return sorted(path.parent for path in folder.glob("*/detections.csv"))


@cache
def scorer(name: str) -> dict[str, Any]:
    """Return what the `score.py` in a data set's folder defines."""
    return runpy.run_path(str(data_set(name) / "score.py"))


@contextmanager
def tracked(folder: Path, write: Writer) -> Iterator[Path]:
    """Give a folder with the tracks of each sequence, named as the scorers want."""
    with tempfile.TemporaryDirectory() as tracks:
        for sequence in sequences(folder):
            write(sequence, Path(tracks, f"{sequence.name}.csv"))
        yield Path(tracks)


def mean_hota(scores: Scores) -> float:
    return mean(figures["HOTA"] for figures in scores.values())


def hota_figures(scores: Scores) -> list[Figure]:
    parts = {kind: figures["HOTA"] for kind, figures in scores.items()}
    false, switches = (tuple(int(f[key]) for f in scores.values()) for key in ("false", "switches"))
    return [Figure("HOTA", mean_hota(scores), parts, false, switches)]
