"""The tracks that a node published in a simulated run, and their scores."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from rclpy.time import Time
from vision_msgs.msg import Detection3DArray

from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.scoring import compare


class HeardTracks:
    def __init__(self, arrays: Iterable[Detection3DArray] = ()) -> None:
        # Each track's id, type, x and y. A tick with no new scans repeats the last stamp.
        self.by_stamp: dict[int, list[tuple[str, str, float, float]]] = {}
        self.count = 0  # in the latest message
        for array in arrays:
            self.add(array)

    def add(self, array: Detection3DArray) -> None:
        self.count = len(array.detections)
        self.by_stamp[Time.from_msg(array.header.stamp).nanoseconds] = [
            (track.id, track.results[0].hypothesis.class_id if track.results else "", at.x, at.y)
            for track in array.detections
            for at in [track.bbox.center.position]
        ]

    def table(self) -> ObjectTable:
        rows: list[Any] = [(ns, *track) for ns, tracks in self.by_stamp.items() for track in tracks]
        stamps, ids, types, x, y = ([row[column] for row in rows] for column in range(5))
        columns = {"x": np.array(x), "y": np.array(y)}
        return ObjectTable(np.array(stamps, dtype=np.int64), ids, types, columns)


def score_table(results: Mapping[str, ObjectTable], truth: ObjectTable, heading: str) -> str:
    width = max(20, *map(len, results))
    lines = [f"{heading:{width}}{'OSPA (m)':>10}{'Count error':>14}{'Id switches':>14}"]
    for title, tracks in results.items():
        comparison = compare(tracks, truth)
        counts, switches = comparison.cardinality(), comparison.clear_mot().id_switches
        ospa, count_error = comparison.ospa().mean(), np.abs(counts.tracks - counts.truth).mean()
        lines.append(f"{title:{width}}{ospa:10.1f}{count_error:14.2f}{switches:14}")
    lines += ["", "Lower is better. OSPA is over position, with order 1 and a cut-off of 100 m."]
    return "\n".join(lines)
