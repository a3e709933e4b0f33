"""The node's rate and gaps on the system clock, with every output subscribed and a crowd to track.

python -m benchmarks.live_outputs [--tracks N] [--seconds N]

Half are cars at 8 m/s and half are people, in lanes. Times are those at which DDS was given each
message. The last row hears `~/obstacles` as Nav2 does: on a socket of its own, and best effort.
"""

import argparse
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy

from benchmarks.live.drive import PERIOD
from benchmarks.live.rig import BEST_EFFORT, SECOND, TRACKER, cpu_seconds, scan_bytes, wait_until
from ntype_phd_ros import Config
from ntype_phd_ros.formats.messages import definitions
from ntype_phd_ros.formats.messages.cdr import Reader
from ntype_phd_ros.formats.messages.layout import message_class
from ntype_phd_ros.formats.messages.outputs import step_outputs
from ntype_phd_ros.formats.text_table import text_table
from ntype_phd_ros.nodes.demo.graph import Graph

MS = 1_000_000
WARM_UP = 60  # scans, after which the markers' trails are at their longest
CROWD = {"car": (8.0, (4.5, 1.8, 1.5)), "pedestrian": (1.4, (0.6, 0.6, 1.7))}  # speed and size
CONFIG = Config(
    filter="fused",
    types=list(CROWD),
    type={"car": {"motion": "drives"}, "pedestrian": {"motion": "walks"}},
    all_detectors={"measurement_noise": 0.1},
    publish_objects=True,
    publish_people=True,
    publish_obstacle_array=True,
)


def listen(node, topic, type_name, qos=100):
    """Return a list that fills with each message's time, its size and its first bytes."""
    heard = []
    node.create_subscription(
        message_class(type_name),
        topic,
        lambda data, info: heard.append((info["source_timestamp"], len(data), data[:64])),
        qos,
        raw=True,
    )
    return heard


@contextmanager
def as_nav2(graph):
    """Yield a list that has the clouds afterwards. Until then, DDS keeps them."""
    context = rclpy.Context()
    context.init(args=[], domain_id=graph.node.context.get_domain_id())
    try:
        node = rclpy.create_node("planner", context=context)
        qos = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
        yield listen(node, f"{TRACKER}/obstacles", definitions.CLOUD_TYPE, qos)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        for _ in range(2 * qos.depth):  # Every other call only ends the wait of the one before.
            executor.spin_once(timeout_sec=0)
        executor.shutdown()
        node.destroy_node()
    finally:
        context.try_shutdown()


def send_scans(publishers, count, number, stamp_ns):
    random, places = np.random.default_rng(number), np.arange(count)
    for row, (name, (speed, size)) in enumerate(CROWD.items()):
        x, y = 20.0 * (places % 10) + speed * number / 10, 8.0 * (places // 10) + 4 * row
        positions = np.column_stack([x, y, np.zeros(count)]) + random.normal(0, 0.05, (count, 3))
        sizes = np.tile(size, (count, 1))
        publishers[name].publish(scan_bytes(stamp_ns, CONFIG.frame, positions, sizes))


def row_of(name, heard, start_ns, end_ns):
    during = np.array([(sent, size) for sent, size, _ in heard if start_ns <= sent < end_ns])
    if len(during) < 2:
        return [name, str(len(during)), *["-"] * 4]
    gaps = np.diff(during[:, 0]) / MS
    spans = ("{:.0f} to {:.0f}".format(*np.percentile(gaps, at)) for at in ([1, 99], [0, 100]))
    size = f"{during[:, 1].mean() / 1000:.0f}"
    return [name, str(len(during)), size, f"{1000 / gaps.mean():.2f}", *spans]


def seconds_used(process):
    """Return its time on a core, and how long its main thread had to wait for one."""
    waited_ns = int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[1])
    return np.array([cpu_seconds(process), waited_ns / SECOND])


def track_count(start):
    reader = Reader(start + bytes(100_000))
    reader.header()
    return reader.length(1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tracks", type=int, default=200)
    parser.add_argument("--seconds", type=int, default=30, help="up to 90")
    arguments = parser.parse_args()
    types = {output.name: output.type_name for output in step_outputs(CONFIG)}
    types["blind"] = definitions.BLIND_TYPE
    with Graph() as graph, as_nav2(graph) as clouds:
        node = graph.start("tracker_node", CONFIG.to_dict())
        heard = {
            name: listen(graph.node, f"{TRACKER}/{name}", kind) for name, kind in types.items()
        }
        heard["obstacles, best effort"] = clouds
        listen(graph.node, "/diagnostics", definitions.DIAGNOSTICS_TYPE)
        scans = message_class(types["tracks"])
        publishers = {
            name: graph.node.create_publisher(scans, f"/detections/{name}", BEST_EFFORT)
            for name in CROWD
        }
        graph.connect(TRACKER)
        first_ns, count = time.time_ns(), WARM_UP + arguments.seconds * SECOND // PERIOD
        for number in range(count):
            wait_until(graph, stamp_ns := first_ns + number * PERIOD)
            send_scans(publishers, arguments.tracks // len(CROWD), number, stamp_ns)
            if number == WARM_UP:
                start_ns, before = stamp_ns, seconds_used(node)
        wait_until(graph, end_ns := first_ns + count * PERIOD)
        ran, waited = (seconds_used(node) - before) / arguments.seconds
        wait_until(graph, end_ns + 3 * PERIOD)

    rows = [["Output", "Messages", "kB", "Rate (Hz)", "Gaps, 1% to 99% (ms)", "All gaps (ms)"]]
    print(text_table(rows + [row_of(name, got, start_ns, end_ns) for name, got in heard.items()]))
    counts = [track_count(start) for sent, _, start in heard["tracks"] if start_ns <= sent < end_ns]
    print(f"\n{min(counts)} to {max(counts)} tracks.")
    print(f"The node used {ran:.0%} of one core, and waited for one {waited:.0%} of the time.")


if __name__ == "__main__":
    main()
