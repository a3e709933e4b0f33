"""How long the command and the node take to start, and what many classes add to that.

Each run is a new process. The node's start is on the wall clock, and lasts until it answers a
service. Most of `track`'s is importing SciPy. With many classes, the largest part of a step is a
detection probability for each object, scan and type.
"""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.table import Row, best_times, milliseconds, print_table
from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.formats.configs.file import NODE_NAME, write_config

MANY, FEW = 80, 3
STEPS = 100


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


def detector_config(classes: int) -> dict:
    """One image detector, as `init` describes it: shared values, and a few of each class's own."""
    names = [f"class_{number}" for number in range(classes)]
    values = Config.load("camera").to_dict()
    values = {key: value for key, value in values.items() if not key.startswith("detector.")}
    values.update(types=names, detectors=names)
    for number, name in enumerate(names):
        values[f"detector.{name}.classes"] = [name, str(number)]
        values[f"detector.{name}.score_midpoint"] = round(0.4 + number / 400, 3)
        values[f"type.{name}.box_speed"] = 2.0 + number % 4
        if number % 4 == 1:
            values[f"detector.{name}.detection_probability.{names[number - 1]}"] = 0.15
    return values


def node_start(config: Path) -> float:
    """Return the seconds on the wall from a new process to its first answer."""
    from ntype_phd_ros.nodes.demo.graph import Graph

    with Graph() as graph:
        start = time.perf_counter()
        process = graph.start("tracker_node", config=config)
        graph.wait_for(lambda: "tracking" in process.output(), "the tracker to start")
        graph.connect(f"/{NODE_NAME}")
        return time.perf_counter() - start


def tracking(config: Config) -> Callable[[], object]:
    """Return a job that follows nine boxes of three classes. The other scans are empty."""
    noise, steps = np.random.default_rng(0), []
    for step in range(STEPS):
        scans = [Scan(name) for name in config.detectors]
        for row, name in enumerate(config.detectors[:FEW]):
            places = noise.normal([(100 * column + step, 100 * row) for column in range(3)], 0.5)
            scans[row] = Scan(name, places, sizes=[(20, 40, 0)] * 3, scores=[0.9] * 3)
        steps.append(scans)

    def job() -> None:
        tracker = Tracker(config)
        for step, scans in enumerate(steps):
            tracks = tracker.update(step / config.rate, scans)
        assert len(tracks) == 9

    return job


def class_row(work: str, many: float, few: float) -> Row:
    return Row(
        f"{work}, {MANY} classes against {FEW}",
        milliseconds(many),
        milliseconds(few),
        f"{many / few:.1f} times the time",
    )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        detections, tracks = Path(folder, "detections.csv"), Path(folder, "tracks.csv")
        detections.write_text("time,detector,x,y\n1,type1,0,0\n", encoding="utf-8")
        track = ["track", str(detections), "--config", "quad", "--out", str(tracks)]
        yield compared("Start-up: `ntype-phd --help`", ["--help"], "numpy")
        yield compared("Start-up: `ntype-phd track` on one row", track, "scipy.optimize")

        configs = {Path(folder, f"{count}.yaml"): detector_config(count) for count in (MANY, FEW)}
        for path, values in configs.items():
            write_config(path, values, {}, "")
        builds = (partial(Config, values) for values in configs.values())
        yield class_row("`Config(...)`", *best_times(*builds))
        times = best_times(*(tracking(Config(values)) for values in configs.values()))
        yield class_row("`camera` step on 9 objects", *(seconds / STEPS for seconds in times))
        starts = [[node_start(path) for path in configs] for _ in range(5)]
        yield class_row("Start-up: the node", *map(min, zip(*starts, strict=True)))


if __name__ == "__main__":
    print_table(rows())
