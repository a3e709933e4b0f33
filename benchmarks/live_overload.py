"""Sends the node ten times what it can process, between two spells of ordinary load."""

import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus

from benchmarks.live.drive import DETECTORS, PERIOD, start_kitti
from benchmarks.live.real_time import record_publication_times
from benchmarks.live.rig import (
    SECOND,
    cpu_seconds,
    dropped,
    print_results,
    scan_bytes,
    scans_used,
    wait_until,
)
from benchmarks.memory import megabytes
from ntype_phd_ros.formats.messages.cdr import time_bytes
from ntype_phd_ros.nodes.demo.graph import Graph

OBJECTS = 50  # for each detector
OVERLOAD = 10
FLOOD_SECONDS = 10
RECOVERED = 0.05 * SECOND  # the age of published tracks, which ordinary load stays under


class Load:
    """Objects that stand still, so that a message need only be stamped anew."""

    def __init__(self, graph):
        self._graph = graph
        self.process, self.rig, publishers = start_kitti(graph, DETECTORS, use_sim_time=False)
        row = np.outer(np.arange(OBJECTS), [10.0, 0, 0])
        self._scans = [
            (publisher, scan_bytes(0, "odom", row + np.array([0, 20.0 * lane, 0])))
            for lane, publisher in enumerate(publishers.values())
        ]
        self.frames = 0
        self.memory = []

    def send(self, period_ns, seconds):
        """Return the frames a second that were really sent."""
        start_ns, before = time.time_ns(), self.frames
        for due_ns in range(start_ns, start_ns + seconds * SECOND, period_ns):
            if time.time_ns() > start_ns + seconds * SECOND:
                break
            wait_until(self._graph, due_ns)
            stamp = time_bytes(time.time_ns())
            for publisher, data in self._scans:
                publisher.publish(data[:4] + stamp + data[12:])
            self.frames += 1
            if self.frames % 100 == 0:
                self.memory.append(megabytes(self.process.pid).resident)
        return (self.frames - before) * SECOND / (time.time_ns() - start_ns)

    def capacity(self):
        """Return the frames a second that would fill one core, by the CPU time of a light load."""
        used, cpu = scans_used(self.rig.statuses()["car"]), cpu_seconds(self.process)
        self.send(PERIOD // 5, 4)
        cpu = cpu_seconds(self.process) - cpu
        return (scans_used(self.rig.statuses()["car"]) - used) / cpu


def results():
    with Graph() as graph:
        published = record_publication_times(graph)
        load = Load(graph)
        capacity = load.capacity()
        load.send(PERIOD, 1)
        memory_before, start_ns = megabytes(load.process.pid).resident, time.time_ns()
        rate = load.send(round(SECOND / (OVERLOAD * capacity)), FLOOD_SECONDS)
        end_ns = time.time_ns()
        load.send(PERIOD, 4)
        statuses = load.rig.statuses()

    yield "Capacity", f"{capacity:.0f} frames a second of {len(DETECTORS)} x {OBJECTS} detections"
    yield f"Sent for {FLOOD_SECONDS} s", f"{rate:.0f} a second, {rate / capacity:.1f} times as many"

    stamps, times = np.array(published).T
    ages, flooded = times - stamps, (times > start_ns) & (times < end_ns)
    yield "Output in the flood", f"{flooded.sum() * SECOND / (end_ns - start_ns):.1f} Hz"
    median, longest = np.percentile(ages[flooded], [50, 100]) / SECOND
    yield "Age of the published tracks", f"{median:.2f} s median, {longest:.2f} s at most"
    yield "Resident memory", f"{memory_before:.0f} MB before, {max(load.memory):.0f} MB at most"

    car = statuses["car"]
    counts = {"used": scans_used(car), **dropped(car)}
    counts["not accounted for"] = load.frames - sum(counts.values())
    listed = ", ".join(f"{count} {reason}" for reason, count in counts.items())
    yield f"One detector's {load.frames} scans", listed

    fresh = times[(stamps >= end_ns) & (ages < RECOVERED)]
    recovery = f"{(fresh[0] - end_ns) / SECOND:.2f} s" if len(fresh) else "never"
    yield f"From the flood's end to tracks under {RECOVERED / 1e6:.0f} ms old", recovery
    warned = any(
        status.level == DiagnosticStatus.WARN for a in load.rig.diagnostics for status in a.status
    )
    cleared = all(status.level == DiagnosticStatus.OK for status in statuses.values())
    yield "Diagnostics", f"warned: {warned}; all OK 4 s later: {cleared}"


if __name__ == "__main__":
    print_results(results())
