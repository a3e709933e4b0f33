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

CORES = sorted(os.sched_getaffinity(0))[:2]
REPEATS = 3
HOUR = 3600
FLEET_HOURS = 10_000


def start(inputs, config, out, cores):
    command = [sys.executable, "-m", "ntype_phd_ros.cli", "batch", *inputs, "--config", config]
    return subprocess.Popen(
        [*command, "--out", out, "--jobs", str(len(cores))],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: os.sched_setaffinity(0, cores),
    )


def timed(*batches):
    """Run these at once. Return the seconds of wall time and of CPU, start-up included."""
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    for process in [start(*batch) for batch in batches]:
        said = process.communicate()[1]
        if process.returncode:
            raise SystemExit(said)
    wall, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def scaling_rows(folder):
    scenes = sorted(data_set("nuscenes").glob("scene-*"))
    runs = {1: [], 2: []}
    for repeat in range(REPEATS):  # They take turns, so that load hits both alike.
        for cores, times in runs.items():
            times.append(timed((scenes, "nuscenes", folder / f"{cores}-{repeat}", CORES[:cores])))
    if contents(folder / "1-0") != contents(folder / "2-0"):
        raise SystemExit("two cores gave other tracks than one")
    (one, one_cpu), (two, two_cpu) = map(min, runs.values())
    rerun, _ = timed((scenes, "nuscenes", folder / "2-0", CORES))
    # Virtual cores may share a real one, and then no program gains twice.
    apart, _ = timed(*((scenes, "nuscenes", folder / f"apart-{core}", [core]) for core in CORES))
    work = f"`batch`, {len(scenes)} nuScenes scenes"
    for what, ours, baseline, ratio in [
        ("two cores against one", two, one, f"{one / two:.2f} times faster"),
        ("the limit, by two unrelated runs", apart / 2, one, f"{2 * one / apart:.2f} times"),
        ("CPU time, two against one", two_cpu, one_cpu, f"{two_cpu / one_cpu:.2f} times"),
        ("a rerun against the run", rerun, two, f"{two / rerun:.0f} times faster"),
    ]:
        yield Row(f"{work}: {what}", f"{ours:.1f} s", f"{baseline:.1f} s", ratio)


def fleet_rows(folder):
    path = folder / "hour.mcap"
    with BagWriter(path) as bag:
        for entry in drive_entries(Drive(data_set("kitti") / "0011"), HOUR * 10**9 // PERIOD):
            bag.write(*entry)
    _, cpu = timed(([path], "kitti", folder / "hour", CORES[:1]))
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
    if len(CORES) < 2:
        raise SystemExit("this needs two cores")
    with tempfile.TemporaryDirectory() as folder:
        yield from scaling_rows(Path(folder))
        yield from fleet_rows(Path(folder))


if __name__ == "__main__":
    print_table(rows())
