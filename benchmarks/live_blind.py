"""When the node says that it is blind, and how it keeps its rate on a coarse `/clock`.

python -m benchmarks.live_blind [--beside FOLDER] [--only WORD]

Three detectors play a KITTI drive at 10 Hz, and a fault begins after three seconds. A delay counts
as a fault from when it passes `sensor_timeout`. With `--beside`, the node of another checkout, such
as a release, hears the same messages in the same run.
"""

import argparse
import os
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from std_msgs.msg import Bool

from benchmarks.data import data_set
from benchmarks.live.drive import DETECTORS, PERIOD, START, TOPICS, Drive, publishers_of
from benchmarks.live.rig import SECOND, by_name, wait_until
from benchmarks.live_rate import MS, start_node
from ntype_phd_ros.formats.text_table import text_table
from ntype_phd_ros.nodes.demo.graph import Graph

ONSET = 30  # the frame at which a fault begins
USUAL_DELAY = 20 * MS
CLOCK_TICKS = 100


class Run(NamedTuple):
    change: Callable = lambda *columns: columns  # of positions, sizes, yaws and scores
    delay: Callable = lambda seconds: 0.0  # further seconds, by the time since the onset
    counts_from: float = 0.0  # seconds after the onset
    frames: int = ONSET + 50
    age: int = 0  # of the stamps
    publishers_go: bool = False


RUNS = {
    "Every position turns NaN": Run(lambda places, *rest: (places * np.nan, *rest)),
    # The scan of 1 s after the onset is 1 s late.
    "The delay grows to 5 s": Run(delay=lambda seconds: seconds, counts_from=2.0),
    "The delay leaps to 5 s": Run(delay=lambda seconds: 5.0, counts_from=1.0),
    "The publishers go, with silence_is_empty": Run(publishers_go=True),
    "A clean drive": Run(frames=370),
    "An empty road": Run(lambda *columns: (column[:0] for column in columns)),
    "Only clutter below min_score": Run(lambda *columns: (*columns[:3], columns[3] - 100)),
    "A drive under its old stamps": Run(age=86_400 * SECOND),
}


def record_blind(graph, name):
    """Return a list that fills with the time at which each `~/blind` was sent, and its value."""
    said = []
    graph.node.create_subscription(
        Bool,
        f"/{name}/blind",
        lambda message, info: said.append((info["source_timestamp"], message.data)),
        1000,
    )
    return said


def play(graph, publishers, drive, run):
    """Return the time of the onset, once all has been sent."""
    messages, start_ns = defaultdict(list), time.time_ns() + 2 * SECOND
    for number in range(ONSET if run.publishers_go else run.frames):
        now_ns = start_ns + number * PERIOD
        stamp_ns, own = now_ns - run.age, run if number >= ONSET else Run()
        messages[now_ns].append(("/tf", drive.message("/tf", number, stamp_ns)))
        delay = USUAL_DELAY + round(own.delay((number - ONSET) * PERIOD / SECOND) * SECOND)
        for topic in DETECTORS:
            data = drive.message(topic, number, stamp_ns, own.change)
            messages[now_ns + delay].append((topic, data))
    for sent_ns in sorted(messages):
        wait_until(graph, sent_ns)
        for topic, data in messages[sent_ns]:
            publishers[topic].publish(data)
    if run.publishers_go:
        wait_until(graph, start_ns + ONSET * PERIOD)
        for topic in DETECTORS:
            graph.node.destroy_publisher(publishers[topic])
        wait_until(graph, start_ns + run.frames * PERIOD)
    return start_ns + ONSET * PERIOD


def blindness(said, onset_ns, run):
    """Return how long it took to go blind and stay so, leaving out the wait for the first scan."""
    times, blind = np.array([each for each in said if each[0] > onset_ns - SECOND]).T
    if not blind.any():
        return "never"
    if not blind[-1]:
        return f"only for {blind.sum()} of {len(blind)} ticks"
    first = np.flatnonzero(np.diff(blind, prepend=0))[-1]
    return f"after {(times[first] - onset_ns) / SECOND - run.counts_from:.2f} s"


def worst_level(rig):
    reports = (each for each in rig.diagnostics if rig.tracker == f"/{each.status[0].hardware_id}")
    levels = (ord(status.level) for status in by_name(list(reports)[-1]).values())
    return ("OK", "WARN", "ERROR")[max(levels)]


def blind_rows(checkouts, drive, title, run):
    settings = ["all_detectors.min_score:=-10.0"]
    settings += ["all_detectors.silence_is_empty:=true"] * run.publishers_go
    with Graph() as graph:
        rigs = {n: start_node(graph, n, folder, *settings)[0] for n, folder in checkouts.items()}
        said = {name: record_blind(graph, name) for name in rigs}
        publishers = publishers_of(graph.node, TOPICS)
        for rig in rigs.values():
            rig.connect()
        onset_ns = play(graph, publishers, drive, run)
        return [
            [title, name, blindness(said[name], onset_ns, run), worst_level(rig)]
            for name, rig in rigs.items()
        ]


def clock_rows(checkouts, drive, title, topics):
    """Each tick of `/clock` comes with the scans of its time, and `topics` says in which order."""
    with Graph() as graph:
        rigs = [start_node(graph, *each, "use_sim_time:=true")[0] for each in checkouts.items()]
        publishers = publishers_of(graph.node, TOPICS)
        clock = rigs[0].with_clock()
        for rig in rigs:
            rig.connect()
        start_ns, counts = time.time_ns(), []
        for number in range(ONSET + CLOCK_TICKS + 1):
            for place, topic in enumerate(topics):
                wait_until(graph, start_ns + number * PERIOD + place * 5 * MS)
                if topic == "/clock":
                    clock.set_clock(START + number * PERIOD)
                else:
                    publishers[topic].publish(drive.message(topic, number, START + number * PERIOD))
            wait_until(graph, start_ns + (number + 1) * PERIOD - 10 * MS)
            counts.append([len(rig.stamps) for rig in rigs])
        rates = np.subtract(counts[-1], counts[ONSET]) / (CLOCK_TICKS * PERIOD / SECOND)
        return [[title, name, f"{rate:.1f}"] for name, rate in zip(checkouts, rates, strict=True)]


CLOCK_RUNS = {
    "/clock, then its scans": ("/clock", *TOPICS),
    "Scans, then their /clock": (*TOPICS, "/clock"),
    "/clock alone": ("/clock",),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, metavar="FOLDER")
    parser.add_argument(
        "--only", default="", metavar="WORD", help="the runs with it in their title"
    )
    arguments = parser.parse_args()
    checkouts = {"ours": Path(__file__).resolve().parents[1]}
    if arguments.beside:
        checkouts["other"] = arguments.beside.resolve()
    drive = Drive(data_set("kitti/0011"))
    for heads, measure, runs in (
        (["Blind", "Diagnostics at the end"], blind_rows, RUNS),
        (["Rate on a 10 Hz /clock (Hz)"], clock_rows, CLOCK_RUNS),
    ):
        chosen = (each for each in runs.items() if arguments.only in each[0])
        if rows := [row for each in chosen for row in measure(checkouts, drive, *each)]:
            print(text_table([["Run", "Node", *heads], *rows]), end="\n\n", flush=True)
    print(f"Load average: {os.getloadavg()[1]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
