"""A stranger's sensors, mostly several at once: `init` on each recording, and then `track`."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

from benchmarks.accuracy.entry import Changes, Entry, Figure, Role
from benchmarks.accuracy.newcomer import write_after_init
from benchmarks.accuracy.scoring import Writer, scorer, sequences, tracked
from benchmarks.data import data_set
from ntype_phd_ros.formats.csv.read import read_detections

SETS = ("two_cars", "ferry", "room_points", "square_points")


def entries(name: str, changes: Changes) -> Iterator[Entry]:
    yield Entry(name, "`init`", partial(_ours, name, changes))
    yield Entry(name, "`init`, each sensor alone", partial(_each_alone, name, changes))
    yield Entry(name, "Norfair, tuned", partial(_norfair, name), Role.PEER)


def figure(name: str, write: Writer, measure: str = "HOTA") -> Figure:
    folder = data_set(f"sensors/{name}")
    with tracked(folder, write) as tracks:
        scores = scorer("sensors")["score"](folder, tracks)
    parts = {key: scores[key] for key in ("DetA", "AssA")}
    return Figure(measure, scores["HOTA"], parts, (scores["false"],), (scores["switches"],))


def _ours(name: str, changes: Changes) -> list[Figure]:
    return [figure(name, partial(write_after_init, changes))]


def _each_alone(name: str, changes: Changes) -> list[Figure]:
    """Each gets its own `init`. A sensor that has no scan at the truth's instants scores 0."""

    def write(sensor: str, sequence: Path, out: Path) -> None:
        alone = out.with_suffix("")
        alone.mkdir()
        header, *rows = (sequence / "detections.csv").read_text().splitlines(keepends=True)
        own = (row for row in rows if row.split(",")[1] == sensor)
        (alone / "detections.csv").write_text(header + "".join(own))
        write_after_init(changes, alone, out)

    sensors = sensors_of(name)
    return [figure(name, partial(write, s), f"HOTA, {s}") for s in sensors if len(sensors) > 1]


@cache
def sensors_of(name: str) -> list[str]:
    first = sequences(data_set(f"sensors/{name}"))[0]
    return sorted(set(read_detections(first / "detections.csv").detectors))


def _norfair(name: str) -> list[Figure]:
    from benchmarks.accuracy import norfair_points

    return [figure(name, partial(norfair_points.write, norfair_points.TUNED[name]))]


def tune_norfair(name: str) -> Entry:
    return Entry(name, "Norfair, tuned anew", partial(_tune_norfair, name), Role.PEER)


def _tune_norfair(name: str) -> list[Figure]:
    from benchmarks.accuracy import norfair_points

    return [norfair_points.tune(norfair_points.TUNED[name], partial(figure, name))]
