"""Ten minutes of KITTI drives through the node in real time, with every output subscribed to."""

from itertools import cycle

from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from benchmarks.data import shared_data
from benchmarks.live.drive import Drive
from benchmarks.live.real_time import RealTime
from benchmarks.live.rig import TRACKER, print_results
from benchmarks.memory import megabytes
from ntype_phd_ros.nodes.demo.graph import Graph

MINUTES = 10
FRAMES_IN_A_MINUTE = 600


def results():
    drives = [Drive(path.parent) for path in sorted(shared_data().glob("kitti/*/poses.csv"))]
    frames = cycle([(drive, number) for drive in drives for number in range(len(drive))])
    with Graph() as graph:
        for kind, name in ((PointCloud2, "states"), (MarkerArray, "markers")):
            graph.node.create_subscription(kind, f"{TRACKER}/{name}", len, 10, raw=True)
        run, memory = RealTime(graph, use_sim_time=False), []
        for _ in range(MINUTES):
            for _ in range(FRAMES_IN_A_MINUTE):
                run.play(*next(frames))
            memory.append(megabytes(run.process.pid))
        for name, sizes in zip(("Resident", "Private"), zip(*memory, strict=True), strict=True):
            yield f"{name} memory after each minute", ", ".join(f"{m:.1f}" for m in sizes) + " MB"
        yield "With every output read", run.summary()


if __name__ == "__main__":
    print_results(results())
