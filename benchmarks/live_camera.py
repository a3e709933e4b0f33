"""The node on a bag of MOT17 boxes over DDS: its tracks must be those of `ntype-phd track`."""

import math
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from rclpy.serialization import deserialize_message
from vision_msgs.msg import Detection2DArray

from benchmarks.accuracy.footage import camera_of
from benchmarks.data import data_set
from benchmarks.live.drive import START
from benchmarks.live.rig import TRACKER, Rig, print_results, stamp_of
from ntype_phd_ros.formats.bags.reader import open_bag
from ntype_phd_ros.formats.bags.writer import BagWriter
from ntype_phd_ros.formats.configs.file import find_config
from ntype_phd_ros.formats.csv.read import read_detections, read_objects
from ntype_phd_ros.formats.csv.tables import rows_by_time
from ntype_phd_ros.formats.messages.rows import quaternions
from ntype_phd_ros.nodes.demo.graph import Graph
from ntype_phd_ros.pipeline.detections import DetectionMessage

SEQUENCE = "10"  # from a moving camera
TOPIC = "/detections"
TOLERANCE = 1e-6  # pixels; a tracks CSV has 13 digits

# The centre, width and height of each box, by its time from the start, its id and its type.
Boxes = dict[tuple[int, str, str], tuple[float, ...]]
Player = Callable[[Graph, Rig, Path], None]


def write_bag(detections: Path, bag: Path) -> int:
    """Write a message for each time in a CSV, as a camera's detector would. Return the last."""
    table = read_detections(detections)
    with BagWriter(bag) as writer:
        for time_ns, rows in rows_by_time(table.times_ns):
            count = rows.stop - rows.start
            message = DetectionMessage(
                stamp_ns=START + time_ns,
                frame="camera",
                class_ids=table.detectors[rows],
                scores=table.scores[rows],
                box_positions=table.positions[rows],
                box_orientations=quaternions(np.zeros(count)),
                sizes=table.sizes[rows],
                pose_positions=np.zeros((count, 3)),
                covariances=np.zeros((count, 3, 3)),
            )
            writer.write_detections(TOPIC, "Detection2DArray", message, message.stamp_ns)
    return START + int(table.times_ns[-1])


def command_boxes(source: Path, rate: float, start_ns: int) -> Boxes:
    """Run the command, as a user would."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "tracks.csv")
        command = [sys.executable, "-m", "ntype_phd_ros.cli", "track", str(source)]
        options = ["--config", "camera", "--set", f"rate={rate}", "--out", str(out)]
        subprocess.run(command + options, check=True, capture_output=True)
        table = read_objects(out)
    keys = zip((table.times_ns - start_ns).tolist(), table.ids, table.types, strict=True)
    boxes = zip(*(table.columns[name] for name in ("x", "y", "length", "width")), strict=True)
    return dict(zip(keys, boxes, strict=True))


def node_boxes(graph: Graph, play: Player, bag: Path, rate: float, last_ns: int) -> Boxes:
    parameters = {"use_sim_time": True, "rate": rate}
    parameters["publish_at_once"] = True  # so that every step can be compared
    graph.start("tracker_node", parameters, config=find_config("camera"))
    heard = graph.record(Detection2DArray, f"{TRACKER}/tracks", raw=True)
    play(graph, Rig(graph, tracks_type=Detection2DArray), bag)
    graph.wait_for(lambda: heard and stamp_of(heard[-1]) >= last_ns, "the last tracks", 120)
    boxes = {}
    for stamp_ns, data in {stamp_of(data): data for data in heard}.items():
        for track in deserialize_message(data, Detection2DArray).detections:
            key = stamp_ns - START, track.id, track.results[0].hypothesis.class_id
            centre = track.bbox.center.position
            boxes[key] = centre.x, centre.y, track.bbox.size_x, track.bbox.size_y
    return boxes


def in_real_time(graph: Graph, rig: Rig, bag: Path) -> None:
    rig.connect()  # The replay node does the same for its own topics.
    graph.start("replay_node", {"bag": str(bag)})


def in_lockstep(graph: Graph, rig: Rig, bag: Path) -> None:
    """The tracker reads each message before the next is sent, however busy the machine is."""
    publisher = rig.with_clock().publisher(TOPIC, Detection2DArray)
    rig.connect()
    with open_bag(bag, print) as opened:
        for record in opened.read([TOPIC]):
            rig.set_clock(record.time_ns)
            publisher.publish(record.data)
            rig.settle()


def largest_difference(boxes: Boxes, others: Boxes) -> float:
    """It is infinite if times, ids or types ever differ, or if there is nothing to compare."""
    if not boxes or boxes.keys() != others.keys():
        return math.inf
    return float(np.abs([np.subtract(box, others[key]) for key, box in boxes.items()]).max())


def main() -> int:
    sequence = data_set("images/mot17") / SEQUENCE
    detections, rate = sequence / "detections.csv", camera_of(sequence).rate
    with tempfile.TemporaryDirectory() as folder:
        bag = Path(folder, "camera.mcap")
        last_ns = write_bag(detections, bag)
        offline = {
            "bag": command_boxes(bag, rate, START),
            "CSV": command_boxes(detections, rate, 0),
        }
        with Graph() as graph:
            live = node_boxes(graph, in_real_time, bag, rate, last_ns)
    frames, ids = (len({key[part] for key in live}) for part in (0, 1))
    differences = {name: largest_difference(live, boxes) for name, boxes in offline.items()}
    rows = [(f"MOT17-{SEQUENCE}, replayed", f"{len(live)} boxes of {ids} ids in {frames} frames")]
    for name, difference in differences.items():
        rows.append((f"Largest difference from the command on the {name}", f"{difference:.1g} px"))
    print_results(rows)
    return int(max(differences.values()) > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
