"""The node on a KITTI drive over DDS: agreement with the command, faults, CPU and latency."""

from statistics import median

from benchmarks.data import shared_data
from benchmarks.live import checks
from benchmarks.live.drive import Drive
from benchmarks.live.real_time import RealTime
from benchmarks.live.rig import print_results
from ntype_phd_ros.nodes.demo.graph import Graph


def results():
    kitti = shared_data() / "kitti"
    drive = Drive(kitti / "0011")
    offline = drive.offline_tracks()
    for lateness, delays in checks.LATENESS.items():
        with Graph() as graph:
            live = checks.live_tracks(graph, drive, len(drive), delays)
        yield f"{len(drive)} frames, {lateness}", checks.against_offline(live, offline)

    for name, with_transforms in (("with", True), ("without", False)):
        with Graph() as graph:
            speeds = checks.parked_speeds(graph, drive.folder, len(drive), with_transforms)
        speed = f"{median(speeds):.2f} m/s over {len(speeds)} sightings"
        yield f"Median speed of parked cars, {name} transforms", speed

    with Graph() as graph:
        outage = checks.outage(graph, drive, offline)
    yield (
        "Pedestrian detector killed for 2.5 s",
        f"{outage.cars_kept} of {outage.cars} cars keep their id; diagnostics name "
        f"{outage.named_while_dead}, then {outage.named_afterwards}",
    )

    for name, use_sim_time in (("system time", False), ("/clock at 40 Hz", True)):
        with Graph() as graph:
            run = RealTime(graph, use_sim_time)
            for number in range(len(drive)):
                run.play(drive, number)
            yield f"In real time, on {name}", run.summary()


if __name__ == "__main__":
    print_results(results())
