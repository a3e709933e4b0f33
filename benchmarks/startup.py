"""How long the command takes to start, beside what Python needs to import its dependencies."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.table import Row, best_times, milliseconds, print_table


def children_cpu_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def compared(work: str, arguments: list[str], modules: str) -> Row:
    def job(*words: str):
        return lambda: subprocess.run([sys.executable, *words], check=True, capture_output=True)

    ours, floor = best_times(
        job("-m", "ntype_phd_ros.cli", *arguments),
        job("-c", f"import {modules}"),
        clock=children_cpu_time,
    )
    return Row(
        f"{work}, against `import {modules}`",
        milliseconds(ours),
        milliseconds(floor),
        f"{ours / floor:.1f} times the time",
    )


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        detections, tracks = Path(folder, "detections.csv"), Path(folder, "tracks.csv")
        detections.write_text("time,detector,x,y\n1,type1,0,0\n", encoding="utf-8")
        track = ["track", str(detections), "--config", "quad", "--out", str(tracks)]
        return [
            compared("Start-up: `ntype-phd --help`", ["--help"], "numpy"),
            compared("Start-up: `ntype-phd track` on one row", track, "scipy.optimize"),
        ]


if __name__ == "__main__":
    print_table(rows())
