"""Runs the simulator and a tracker for each filter over DDS, then scores and draws the tracks."""

import argparse
import signal
import sys
from itertools import compress
from pathlib import Path

import numpy as np
from vision_msgs.msg import Detection3DArray

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.atomic import atomic_output
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.formats.guard import Guard
from ntype_phd_ros.interrupts import STOP_SIGNALS
from ntype_phd_ros.nodes.demo.graph import Graph, GraphError
from ntype_phd_ros.nodes.launching import tracker_parameters
from ntype_phd_ros.nodes.simulator.scores import HeardTracks, score_table
from ntype_phd_ros.plots import save_trajectories
from ntype_phd_ros.simulation.scenario import PARAMETERS, Scenario, truth_table

FILTERS = {"independent": "Independent GM-PHD", "phd": "N-type GM-PHD", "fused": "Fused"}
_SPEED = 20.0
_SECONDS_BETWEEN_REPORTS = 20


def track_live(scenario: Scenario) -> dict[str, ObjectTable]:
    """Returns the tracks that each filter's node published, by the filter's title."""
    # Only noted here: raised inside rclpy, a KeyboardInterrupt can turn into another error.
    received: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda number, _: received.append(number))
    with Graph(interrupted=lambda: bool(received)) as graph:
        heard = {name: graph.record(Detection3DArray, f"/{name}/tracks") for name in FILTERS}
        for name in FILTERS:
            parameters = tracker_parameters(scenario, name)
            graph.start("tracker_node", parameters, ros_args=["-r", f"__node:={name}"])
        for name in FILTERS:
            graph.connect(f"/{name}")
        graph.start("simulator_node", {**vars(scenario), "speed": _SPEED, "trackers": len(FILTERS)})

        end = int(scenario.duration)
        for second in [*range(_SECONDS_BETWEEN_REPORTS, end, _SECONDS_BETWEEN_REPORTS), end]:
            counts = [f"{name} {_count_at(graph, got, second):2}" for name, got in heard.items()]
            print(f"  {second:3} of {end} s, tracks: {', '.join(counts)}", flush=True)
    return {title: HeardTracks(heard[name]).table() for name, title in FILTERS.items()}


def _count_at(graph: Graph, arrays: list[Detection3DArray], second: int) -> int:
    reached = graph.wait_for(
        lambda: [array for array in arrays if array.header.stamp.sec >= second],
        f"the tracks at {second} s",
    )
    return len(reached[0].detections)


def _in_scene(table: ObjectTable, scenario: Scenario) -> ObjectTable:
    """Crops to the cluttered square, or one target that runs off would shrink all the others."""
    reach = np.maximum(np.abs(table.columns["x"]), np.abs(table.columns["y"]))
    inside = reach <= scenario.side / 2
    return ObjectTable(
        times_ns=table.times_ns[inside],
        ids=list(compress(table.ids, inside)),
        types=list(compress(table.types, inside)),
        columns={name: values[inside] for name, values in table.columns.items()},
    )


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    for name in ("confusion", "seed"):
        declared = PARAMETERS[name]
        parser.add_argument(
            f"--{name}", default=declared.default, help=f"{declared.help} Default: %(default)s."
        )
    parser.add_argument("--out", type=Path, default="demo.png", help="Default: %(default)s.")
    arguments = parser.parse_args()
    if arguments.out.suffix.lower() not in (".png", ".svg", ".pdf"):
        parser.error(f"--out is {arguments.out}, but must end in .png, .svg or .pdf")
    return arguments


def main() -> int:
    arguments = _parse_arguments()
    try:
        scenario = Scenario(confusion=arguments.confusion, seed=arguments.seed)
        with atomic_output(arguments.out, guard=Guard("demo", print)) as picture:
            print(
                f"Starting {len(FILTERS)} trackers and the simulator: {scenario.targets} targets "
                f"of {scenario.types} types, confusion {scenario.confusion:g}.",
                flush=True,
            )
            results, truth = track_live(scenario), truth_table(scenario.frames())
            print(f"\n{score_table(results, truth, 'Filter')}")
            panels = {title: _in_scene(tracks, scenario) for title, tracks in results.items()}
            save_trajectories(picture, panels, _in_scene(truth, scenario))
    except (InputError, GraphError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(f"The tracks are drawn in {arguments.out.absolute()}")
    return 0
