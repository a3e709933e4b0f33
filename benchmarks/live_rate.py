"""How well the node keeps its rate on the system clock, while its detectors misbehave.

python -m benchmarks.live_rate [--beside FOLDER] [--seconds N]

Three detectors play a KITTI drive at 10 Hz, each scan 15 to 25 ms after its stamp. With `--beside`,
the node of another checkout, such as a release, hears the same messages in the same run.
"""

import argparse
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.data import data_set
from benchmarks.live.checks import against_offline, published_frames
from benchmarks.live.drive import DETECTORS, PERIOD, TOPICS, Drive, publishers_of
from benchmarks.live.real_time import record_publication_times
from benchmarks.live.rig import SECOND, Rig, wait_until
from ntype_phd_ros.formats.text_table import text_table
from ntype_phd_ros.nodes.demo.graph import Graph

MS = 1_000_000
VICTIM = DETECTORS[1]
# Each gives a scan's further delay in ms, or None if it is never sent. `part` runs from 0 to 1.
FAULTS = {
    "Clean": lambda topic, part, random: 0,
    "One detector 60 ms late": lambda topic, part, random: 60 * (topic == VICTIM),
    "One 0 to 150 ms late": lambda topic, part, random: random.uniform(0, 150) * (topic == VICTIM),
    "One dead for a while": lambda topic, part, random: _gap(topic == VICTIM, part),
    "All dead for a while": lambda topic, part, random: _gap(True, part),
    "10% of scans lost": lambda topic, part, random: None if random.random() < 0.1 else 0,
}


def _gap(is_hit, part):
    return None if is_hit and 0.3 < part < 0.7 else 0


def start_node(graph, name, checkout, *settings):
    """Start a checkout's own node, with its own `kitti` config and any `key:=value` settings."""
    code = f"import sys; sys.path.insert(0, {str(checkout)!r})\n"
    code += "from ntype_phd_ros.nodes.tracker import main; sys.exit(main())"
    arguments = ["--params-file", str(checkout / "config" / "kitti.yaml"), "-r", f"__node:={name}"]
    arguments += [word for setting in settings for word in ("-p", setting)]
    graph.run(name, [sys.executable, "-c", code, "--ros-args", *arguments])
    return Rig(graph, f"/{name}"), record_publication_times(graph, f"/{name}")


def play(graph, publishers, drive, count, fault):
    """Return the first scan's stamp, once all have been sent."""
    random, messages = np.random.default_rng(0), defaultdict(list)
    start_ns = time.time_ns() + 3 * SECOND
    for number in range(count):
        stamp_ns = start_ns + number * PERIOD
        messages[stamp_ns].append(("/tf", drive.message("/tf", number, stamp_ns)))
        for topic in DETECTORS:
            if (delay := fault(topic, number / count, random)) is not None:
                sent_ns = stamp_ns + round((random.uniform(15, 25) + delay) * MS)
                messages[sent_ns].append((topic, drive.message(topic, number, stamp_ns)))
    for sent_ns in sorted(messages):
        wait_until(graph, sent_ns)
        for topic, data in messages[sent_ns]:
            publishers[topic].publish(data)
    wait_until(graph, time.time_ns() + 3 * PERIOD)
    return start_ns


def timing(published, start_ns, count):
    stamps, times = np.array(published).T
    backwards = np.count_nonzero(np.diff(stamps) < 0)  # the wait for the first scan included
    during = (times >= start_ns) & (times < start_ns + count * PERIOD)
    stamps, times = stamps[during], times[during]
    gaps = np.diff(times)
    of_scans = (stamps - start_ns) % PERIOD == 0
    return [
        f"{SECOND / gaps.mean():.2f}",
        "{:.0f} to {:.0f}".format(*np.percentile(gaps, [1, 99]) / MS),
        str(backwards),
        f"{np.median((times - stamps)[of_scans]) / MS:.0f}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, metavar="FOLDER")
    parser.add_argument("--seconds", type=int, default=30, help="for each fault, up to 37")
    arguments = parser.parse_args()
    checkouts = {"ours": Path(__file__).resolve().parents[1]}
    if arguments.beside:
        checkouts["other"] = arguments.beside.resolve()
    drive = Drive(data_set("kitti/0011"))
    count = min(arguments.seconds * SECOND // PERIOD, len(drive))
    rows = [["Run", "Node", "Rate (Hz)", "Gaps, 1% to 99% (ms)", "Stamps back", "Median age (ms)"]]
    offline, notes = drive.offline_tracks(), []
    for title, fault in FAULTS.items():
        with Graph() as graph:
            nodes = {name: start_node(graph, name, folder) for name, folder in checkouts.items()}
            publishers = publishers_of(graph.node, TOPICS)
            for rig, _ in nodes.values():
                rig.connect()
            start_ns = play(graph, publishers, drive, count, fault)
            rows += [[title, n, *timing(times, start_ns, count)] for n, (_, times) in nodes.items()]
            if title in list(FAULTS)[:2]:  # no scan is dropped in these
                live = published_frames(nodes["ours"][0], start_ns, count)
                notes.append(f"{title}, {count} frames: {against_offline(live, offline)}")
    print(text_table(rows), *notes, sep="\n")


if __name__ == "__main__":
    main()
