"""Plays drives at their own speed, and times the node's answers."""

import time

import numpy as np
from vision_msgs.msg import Detection3DArray

from benchmarks.live.drive import PERIOD, start_kitti
from benchmarks.live.rig import SECOND, TRACKER, cpu_seconds, stamp_of, wait_until

CLOCKS_IN_A_PERIOD = 4  # 40 Hz, the default of `ros2 bag play --clock`


def record_publication_times(graph, tracker=TRACKER):
    """Return a list that fills with each `~/tracks`' stamp and the time at which it was sent."""
    published = []
    graph.node.create_subscription(
        Detection3DArray,
        f"{tracker}/tracks",
        lambda data, info: published.append((stamp_of(data), info["source_timestamp"])),
        1000,
        raw=True,
    )
    return published


class RealTime:
    def __init__(self, graph, use_sim_time):
        self._graph, self._use_sim_time = graph, use_sim_time
        self._published = record_publication_times(graph)
        self.process, self.rig, self._publishers = start_kitti(graph, use_sim_time=use_sim_time)
        self._sent = {}
        self._start_ns = self._next_ns = time.time_ns()
        self._cpu_at_start = cpu_seconds(self.process)

    def play(self, drive, number):
        stamp_ns, self._next_ns = self._next_ns, self._next_ns + PERIOD
        messages = {topic: drive.message(topic, number, stamp_ns) for topic in self._publishers}
        self._reach(stamp_ns)
        for topic, data in messages.items():
            self._sent[stamp_ns] = time.time_ns()
            self._publishers[topic].publish(data)
        for tick in range(1, CLOCKS_IN_A_PERIOD):
            self._reach(stamp_ns + tick * PERIOD // CLOCKS_IN_A_PERIOD)

    def summary(self):
        """Return the share of one core, and the time from a step's last scan to its tracks."""
        seconds = (time.time_ns() - self._start_ns) / SECOND
        share = (cpu_seconds(self.process) - self._cpu_at_start) / seconds
        self.rig.settle()
        first = {}
        for stamp_ns, sent_ns in self._published:
            first.setdefault(stamp_ns, sent_ns)
        delays = [first[stamp] - sent for stamp, sent in self._sent.items() if stamp in first]
        median, worst = np.percentile(delays, [50, 99]) / 1e6
        return (
            f"{share:.1%} of one core; {median:.1f} ms median and {worst:.1f} ms 99th percentile "
            f"from last scan to tracks; {len(delays)} of {len(self._sent)} scan times published"
        )

    def _reach(self, now_ns):
        wait_until(self._graph, now_ns)
        if self._use_sim_time:
            self.rig.set_clock(now_ns)
