"""Four cameras' boxes in a room, through a real bag: `init`, and then `track`."""

import csv
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.accuracy import sensors
from benchmarks.accuracy.entry import Changes, Entry, Figure
from ntype_phd_ros.formats.bags.writer import BagWriter
from ntype_phd_ros.formats.csv.write import write_tracks
from ntype_phd_ros.hindsight.run import HindsightRun
from ntype_phd_ros.learning.survey import survey
from ntype_phd_ros.offline import track_input
from ntype_phd_ros.pipeline.detections import CameraInfo, Transform
from ntype_phd_ros.simulation.street_sensors import Box, message_of

NAME = "room_boxes"


def entries(changes: Changes) -> Iterator[Entry]:
    def entry(label: str, topics: Sequence[str] = (), hindsight: bool = False) -> Entry:
        return Entry(NAME, label, partial(_figures, changes, topics, hindsight))

    yield entry("`init`")
    yield entry("`init`, hindsight", hindsight=True)
    yield entry("`init`, two cameras", ["/camera1/detections", "/camera2/detections"])
    yield entry("`init --ground`, one camera", ["/camera2/detections"])


def write_bag(sequence: Path, path: Path) -> None:
    """The boxes have no class and no score. A stamp of 0 would mean none, so it is 1 ns."""
    scans: dict[int, dict[str, list[Box]]] = defaultdict(lambda: defaultdict(list))
    for row in _rows(sequence / "detections.csv"):
        x, y, width, height = (float(row[key]) for key in ("x", "y", "length", "width"))
        stamp = max(round(float(row["time"]) * 1e9), 1)
        scans[stamp][row["detector"]].append(Box("", 0.0, (x, y, 0), (width, height, 0)))
    infos, mounts = {}, []
    for row in _rows(sequence / "cameras.csv"):
        name = row.pop("detector")
        width, height, fx, fy, cx, cy, x, y, z, qx, qy, qz, qw = map(float, row.values())
        k = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
        matrices = tuple(k.flat), tuple(np.column_stack([k, np.zeros(3)]).flat)
        infos[name] = CameraInfo(f"{name}_optical", (int(width), int(height)), *matrices)
        mounts.append(Transform(0, "room", infos[name].frame, (x, y, z), (qx, qy, qz, qw)))
    with BagWriter(path) as bag:
        bag.write_transforms(mounts, 0, static=True)
        for stamp, boxes in sorted(scans.items()):
            for name, info in infos.items():
                bag.write_camera_info(f"/{name}/camera_info", info, stamp)
                message = message_of(stamp, info.frame, boxes[name])
                bag.write_detections(f"/{name}/detections", "Detection2DArray", message, stamp)


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _figures(changes: Changes, topics: Sequence[str], hindsight: bool) -> list[Figure]:
    def write(sequence: Path, out: Path) -> None:
        with tempfile.TemporaryDirectory() as folder:
            write_bag(sequence, bag := Path(folder, "room.mcap"))
            draft = survey(bag, None, topics, print, lambda *_: None, on_ground=len(topics) == 1)
            config = draft.config().replace(changes)
            run = track_input(config, bag, None)
            write_tracks(out, HindsightRun(run, config) if hindsight else run, config.types)

    return [sensors.figure(NAME, write)]
