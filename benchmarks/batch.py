"""`ntype-phd batch` on two cores against one, and what an hour of bag costs. Run it when idle."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.bag import drive_entries
from benchmarks.data import data_set
from benchmarks.live.drive import PERIOD, Drive
from benchmarks.table import Row, print_table
from ntype_phd_ros.formats.bags.writer import BagWriter

REPEATS = 3
HOUR = 3600
FLEET_HOURS = 10_000


def batch(inputs, config, out, cores):
    """Return the seconds of wall time and of CPU, start-up included."""
    command = [sys.executable, "-m", "ntype_phd_ros.cli", "batch", *inputs, "--config", config]
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(
        [*command, "--out", out, "--jobs", str(cores)],
        check=True,
        capture_output=True,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def scaling_rows(folder):
    scenes = sorted(data_set("nuscenes").glob("scene-*"))
    runs = {1: [], 2: []}
    for repeat in range(REPEATS):  # They take turns, so that load hits both alike.
        for cores, times in runs.items():
            times.append(batch(scenes, "nuscenes", folder / f"{cores}-{repeat}", cores))
    if contents(folder / "1-0") != contents(folder / "2-0"):
        raise SystemExit("two cores gave other tracks than one")
    (one, one_cpu), (two, two_cpu) = map(min, runs.values())
    rerun, _ = batch(scenes, "nuscenes", folder / "2-0", 2)
    work = f"`batch`, {len(scenes)} nuScenes scenes"
    for what, ours, baseline, ratio in [
        ("two cores against one", two, one, f"{one / two:.2f} times faster"),
        ("their CPU time", two_cpu, one_cpu, f"{two_cpu / one_cpu:.2f} times"),
        ("a rerun against the run", rerun, two, f"{two / rerun:.0f} times faster"),
    ]:
        yield Row(f"{work}: {what}", f"{ours:.1f} s", f"{baseline:.1f} s", ratio)


def fleet_rows(folder):
    path = folder / "hour.mcap"
    with BagWriter(path) as bag:
        for entry in drive_entries(Drive(data_set("kitti") / "0011"), HOUR * 10**9 // PERIOD):
            bag.write(*entry)
    _, cpu = batch([path], "kitti", folder / "hour", 1)
    read, written = path.stat().st_size, (folder / "hour/hour.csv").stat().st_size
    speed = f"{HOUR / cpu:.0f} times faster"
    yield Row("`batch`, an hour of KITTI bag: CPU time", f"{cpu:.0f} s", f"{HOUR} s", speed)
    yield Row(
        f"On paper, {FLEET_HOURS:,} such hours",
        f"{FLEET_HOURS * cpu / HOUR:.0f} core-hours, {FLEET_HOURS * read / 1e9:.0f} GB read, "
        f"{FLEET_HOURS * written / 1e9:.0f} GB written",
        f"{FLEET_HOURS:,} hours",
        speed,
    )


def rows():
    if len(os.sched_getaffinity(0)) < 2:
        raise SystemExit("this needs two cores")
    with tempfile.TemporaryDirectory() as folder:
        yield from scaling_rows(Path(folder))
        yield from fleet_rows(Path(folder))


if __name__ == "__main__":
    print_table(rows())
