"""What ten times the recording costs `ntype-phd calibrate`: one KITTI drive, played in a loop."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from benchmarks.accuracy.scoring import sequences
from benchmarks.data import data_set
from benchmarks.table import Row, print_table

PAUSE = 0.1  # seconds between two passes: one scan


class Cost(NamedTuple):
    minutes: float  # of recording
    seconds: float  # of CPU
    megabytes: float  # at the peak


def write_repeated(drive: Path, passes: int, folder: Path) -> float:
    """Return the seconds that the copy lasts."""
    span = float((drive / "poses.csv").read_text().splitlines()[-1].split(",")[0]) + PAUSE
    for name in ("detections.csv", "poses.csv"):
        header, *lines = (drive / name).read_text().splitlines()
        rows = [line.split(",", 1) for line in lines]
        with (folder / name).open("w") as file:
            print(header, file=file)
            for done in range(passes):
                file.writelines(f"{float(time) + done * span:.3f},{rest}\n" for time, rest in rows)
    return passes * span


def cost(drive: Path, passes: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        seconds = write_repeated(drive, passes, Path(folder))
        words = ["-m", "ntype_phd_ros.cli", "calibrate", folder, "--out", f"{folder}/out.yaml"]
        with subprocess.Popen([sys.executable, *words], stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"calibrate failed on {passes} passes")
        return Cost(seconds / 60, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def rows(tenfolds: int) -> Iterator[Row]:
    drive = max(sequences(data_set("kitti")), key=lambda d: (d / "detections.csv").stat().st_size)
    for short, long in pairwise(cost(drive, 10**power) for power in range(tenfolds + 1)):
        work = f"`calibrate` on {long.minutes:.3g} minutes, against {short.minutes:.3g}"
        for name, unit, what in (("seconds", "s", "time"), ("megabytes", "MB", "memory")):
            ours, base = getattr(long, name), getattr(short, name)
            ratio = f"{ours / base:.2f} times the {what}"
            yield Row(work, f"{ours:.0f} {unit}", f"{base:.0f} {unit}", ratio)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tenfolds", type=int, default=2, choices=(1, 2, 3))
    print_table(rows(parser.parse_args().tenfolds))
