"""Small scenes at 10 Hz that are given detection by detection, and `track` run on them."""

import numpy as np

from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.csv.read import read_objects

COLUMNS = ("x", "y", "z", "length", "width", "height", "yaw", "score")
CAR = {"z": 0.8, "length": 4.0, "width": 1.7, "height": 1.5, "yaw": 0.0, "score": 9.0}
PERSON_BOX = {"length": 40.0, "width": 100.0, "score": 0.9}
GROUND = ("--config", "kitti", "--set", "all_detectors.field_of_view=6.283")
IMAGE = ("--config", "camera", "--set", "rate=10")


def seconds(start, end):
    return np.arange(round(10 * start), round(10 * end)) / 10


def seen(detector, times, usual=CAR, **columns):
    """Return one object's rows. A column is a number, or has one for each time."""
    table = {name: np.broadcast_to(value, len(times)) for name, value in (usual | columns).items()}
    return [
        (time, detector, *(table[name][row] if name in table else "" for name in COLUMNS))
        for row, time in enumerate(times)
    ]


def write(rows):
    with open("in.csv", "w") as file:
        for row in [("time", "detector", *COLUMNS), *sorted(rows, key=lambda row: row[0])]:
            print(*row, sep=",", file=file)


def tracked(rows, *words):
    """Return the columns of the tracks by name."""
    write(rows)
    return track("in.csv", *words)


def track(source, *words):
    assert main(["track", str(source), "--out", "out.csv", *words]) == 0
    table = read_objects("out.csv")
    labels = {"id": np.array(table.ids, dtype=int), "type": np.array(table.types)}
    return {"time": table.times_ns / 1e9, **labels, **table.columns}


def only(tracks, chosen):
    return {name: column[chosen] for name, column in tracks.items()}
