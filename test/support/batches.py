"""Inputs for `ntype-phd batch`, and a way to catch a worker at work."""

import time
from contextlib import suppress
from pathlib import Path

import psutil

from ntype_phd_ros.cli import main

OPTIONS = ["--config", "config.yaml", "--out", "out"]


def drive(name, steps=10, y=2.0):
    """Write a folder with one car, and return its name."""
    Path(name).mkdir(parents=True, exist_ok=True)
    rows = (f"{step / 10},car,{step / 10},{y}\n" for step in range(steps))
    Path(name, "detections.csv").write_text("time,detector,x,y\n" + "".join(rows))
    return name


def by_track(source, *more):
    """Return what a single `track` writes."""
    assert main(["track", str(source), *OPTIONS[:2], "--out", "single.csv", *more]) == 0
    return Path("single.csv").read_bytes()


def table(printed):
    """Return the cells of each row of the final table, by its first."""
    lines = printed[printed.rindex("| Input") :].splitlines()[2:]
    rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines if line[:1] == "|")
    return {row[0]: row[1:] for row in rows}


def scratch_folders():
    return list(Path("out").rglob(".ntype-phd-*"))


def caught_writing(candidates, name):
    """Return the process, of those that `candidates()` gives, that has `name` half written."""
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        for process in candidates():
            with suppress(psutil.Error):
                for file in map(Path, (entry.path for entry in process.open_files())):
                    if file.name == name and file.parent.name.startswith(".ntype-phd-"):
                        return process
        time.sleep(0.005)
    raise TimeoutError(f"nobody wrote {name}")
