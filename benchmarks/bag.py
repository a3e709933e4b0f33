"""`ntype-phd track` on a one-hour bag against a six-minute one: a KITTI drive, over and over."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.data import shared_data
from benchmarks.live.drive import PERIOD, START, TOPICS, Drive
from benchmarks.table import Row, print_table
from ntype_phd_ros.formats.bags.writer import BagWriter
from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES, TF_TYPE

SHORT, LONG = 360, 3600  # seconds


def drive_entries(drive, frames):
    """Yield topic, type, time and bytes. The drive plays forth and back, so that nothing leaps."""
    for frame in range(frames):
        lap, number = divmod(frame, len(drive))
        number = len(drive) - 1 - number if lap % 2 else number
        stamp_ns = START + frame * PERIOD
        for topic in TOPICS:
            type_name = TF_TYPE if topic == "/tf" else INPUT_TYPES["Detection3DArray"]
            yield topic, type_name, stamp_ns, drive.message(topic, number, stamp_ns)


def measure(bag, out, *more):
    return measure_command(["track", bag, "--config", "kitti", "--out", out, *more])


def measure_command(arguments):
    """Return the command's CPU seconds and peak megabytes, start-up included."""
    command = [Path(sys.executable).with_name("ntype-phd"), *arguments]
    # A child's peak starts at its parent's size, so a small process stands in between.
    report = "import os, sys; u = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)"
    report += "; print(u[2].ru_utime + u[2].ru_stime, u[2].ru_maxrss); sys.exit(bool(u[1]))"
    words = [sys.executable, "-S", "-c", report, *map(os.fspath, command)]
    seconds, kilobytes = subprocess.check_output(words, text=True).split()[-2:]
    return float(seconds), int(kilobytes) * 1024 / 1e6


def rows(*more: str) -> list[Row]:
    """`more` are further words for the command."""
    drive = Drive(shared_data() / "kitti" / "0011")
    table = []
    with tempfile.TemporaryDirectory() as folder:
        bags = [Path(folder, f"{seconds}.mcap") for seconds in (SHORT, LONG)]
        for path, seconds in zip(bags, (SHORT, LONG), strict=True):
            with BagWriter(path) as bag:
                for entry in drive_entries(drive, seconds * 10**9 // PERIOD):
                    bag.write(*entry)
        for name, out in [("a CSV", "tracks.csv"), ("a bag", "tracks.mcap")]:
            short, long = (measure(bag, Path(folder, out), *more) for bag in bags)
            work = f"One hour to {name}, against six minutes"
            table += [
                Row(f"{work}: {what}", *(f"{x:.0f} {unit}" for x in (a, b)), f"{a / b:.2f} times")
                for what, unit, a, b in zip(
                    ("time", "memory"), ("s", "MB"), long, short, strict=True
                )
            ]
            speed = f"{LONG / long[0]:.0f} times faster"
            table.append(
                Row(
                    f"One hour to {name}, against real time", f"{long[0]:.0f} s", f"{LONG} s", speed
                )
            )
    return table


if __name__ == "__main__":
    print_table(rows())
