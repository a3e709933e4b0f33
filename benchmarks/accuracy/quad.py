"""The authors' recorded run."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.accuracy.entry import Changes, Entry, Figure
from benchmarks.accuracy.scoring import Writer
from benchmarks.accuracy.track_files import write_ours
from benchmarks.data import data_set
from ntype_phd_ros import Config
from ntype_phd_ros.tools.metrics import compare

GATE = 30.0  # metres, for id switches: five standard deviations of a detection


def entries(changes: Changes) -> Iterator[Entry]:
    yield ours("`quad`, `fused`", changes)
    yield ours("`quad`, `phd`", {**changes, "filter": "phd"})


def ours(label: str, changes: Changes) -> Entry:
    return Entry("quad", label, partial(_figures, changes))


def _figures(changes: Changes) -> list[Figure]:
    return figures(partial(write_ours, Config.load("quad", {"filter": "fused", **changes})))


def figures(write: Writer) -> list[Figure]:
    run = data_set("quad")
    with tempfile.TemporaryDirectory() as folder:
        tracks = Path(folder, "tracks.csv")
        write(run, tracks)
        found = compare(tracks, run / "truth.csv", gate=GATE)
    return [
        Figure("Position OSPA", found.ospa().mean(), switches=(found.clear_mot().id_switches,)),
        Figure("Typed OSPA", found.ospa(typed=True).mean()),
    ]
