"""A KITTI drive with each detector, /tf and the tracker on a host of its own, over a bad network.

Needs iproute2 and nftables, and root or user namespaces. Takes a minute.

A scan spans several packets, so a tenth of the packets can take most of a detector's scans. A step
that waits for a lost scan may be overtaken by the next, and is then never published. So each frame
is judged by the newest tracks that are stamped no later, with no prediction. A track is found if it
is within 1 m of one from the faultless run.
"""

import math
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest.mock import patch

from benchmarks.data import shared_data
from benchmarks.live import network
from benchmarks.live.checks import SAME_OBJECT, ids_kept
from benchmarks.live.drive import PERIOD, TOPICS, Drive, start_kitti
from benchmarks.live.real_time import record_publication_times
from benchmarks.live.rig import SECOND, by_name, dropped, print_results, wait_until
from ntype_phd_ros.nodes.demo import loopback
from ntype_phd_ros.nodes.demo.graph import Graph

START_UP = 15 * SECOND
# Name, percentage of packets lost, first frame and the frame after the last.
PHASES = (
    ("No faults", 0, 0, 50),
    ("10% packet loss", 10, 50, 200),
    ("After the loss", 0, 200, 240),
    ("Partition", 100, 240, 290),
    ("After the partition", 0, 290, 370),
)


def play(graph, drive):
    """Return the time of the first frame, the rig, and when tracks were published."""
    published = record_publication_times(graph)
    _, rig, _ = start_kitti(graph, topics=(), use_sim_time=False)
    hosts, start_ns = network.Network(graph), time.time_ns() + START_UP
    for topic in TOPICS:
        detector = ["-m", "benchmarks.live.detector", str(drive.folder), topic, str(start_ns)]
        graph.run(topic, [*hosts.add_host(), sys.executable, *detector])
    graph.wait_for(lambda: all(map(graph.node.count_publishers, TOPICS)), "the detectors", 14)
    for _, percent, first, end in PHASES:
        wait_until(graph, start_ns + first * PERIOD - PERIOD // 2)
        hosts.lose(percent)
        wait_until(graph, start_ns + end * PERIOD - PERIOD)
    return start_ns, rig, published


def found(reference, tracks):
    """Count the reference's tracks that have a live one beside them."""
    return sum(
        any(math.dist(wanted[1:], track[1:]) < SAME_OBJECT for track in tracks.values())
        for wanted in reference.values()
    )


def results():
    drive = Drive(shared_data() / "kitti" / "0011")
    reference = drive.offline_tracks()
    network.Network.bring_up()
    with tempfile.TemporaryDirectory() as folder:
        profile = Path(folder, "hosts.xml")
        profile.write_text(network.PROFILE.format(peer=network.TRACKER_HOST))
        with patch.object(loopback, "PROFILE", profile), Graph() as graph:
            start_ns, rig, published = play(graph, drive)
            statuses = by_name(rig.diagnostics[-1])
            stamps = [start_ns + number * PERIOD for number in range(len(drive))]
            heard = set(rig.stamps)
            frames = [rig.tracks(max(s for s in heard if s <= stamp)) for stamp in stamps]

    for name, _, first, end in PHASES:
        seconds = (end - first) * PERIOD / SECOND
        outputs = sum(stamps[first] <= sent < stamps[end] for _, sent in published)
        wanted = sum(map(len, reference[first:end]))
        kept, lasting = ids_kept(reference, frames, max(first - 1, 10), end - 1)
        yield (
            f"{name}, {seconds:g} s",
            f"output at {outputs / seconds:.1f} Hz; "
            f"{len(heard.intersection(stamps[first:end]))} of {end - first} scan times published; "
            f"{sum(map(found, reference[first:end], frames[first:end])) / wanted:.0%} of the "
            f"faultless run's tracks; {kept} of {lasting} that last throughout keep their id",
        )

    healed = PHASES[-1][2]
    back = (
        n
        for n in range(healed, len(drive))
        if 2 * found(reference[n], frames[n]) > len(reference[n])
    )
    yield (
        "From the partition's end until most tracks are back",
        f"{(next(back, math.inf) - healed) / 10:.1f} s",
    )
    for name, status in statuses.items():
        faults = Counter({why: n for why, n in dropped(status).items() if "detections" not in why})
        listed = ", ".join(f"{count} {why}" for why, count in faults.most_common()) or "nothing"
        yield f"Diagnostics of {name} at the end", f"{status.message}; dropped: {listed}"


if __name__ == "__main__":
    network.enter_own_namespace("benchmarks.live_hosts")
    print_results(results())
