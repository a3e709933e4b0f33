"""The usual baseline on nuScenes, after CenterPoint's tracker (Yin, Zhou and Krähenbühl)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.accuracy.track_files import write_rows
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.formats.csv.read import read_detections, read_poses
from ntype_phd_ros.formats.csv.tables import rows_by_time

GATES = {  # metres
    "bicycle": 3.0,
    "bus": 5.5,
    "car": 4.0,
    "motorcycle": 13.0,
    "pedestrian": 1.0,
    "trailer": 3.0,
    "truck": 4.0,
}
PATIENCE = 1.5  # seconds


@dataclass
class _Track:
    number: int
    seen: float
    position: Floats
    velocity: Floats


def write_greedy(min_score: float, scene: Path, out: Path) -> None:
    """Every detection is tracked, and those of `min_score` or more are published."""
    rows = (row for row in _rows(scene) if row[-1] >= min_score)
    write_rows(out, ("x", "y", "existence"), rows)


def _rows(scene: Path) -> Iterator[tuple[float, int, str, float, float, float]]:
    table, poses = read_detections(scene / "detections.csv"), read_poses(scene / "poses.csv")
    pose = poses.times_ns.searchsorted(table.times_ns)
    turned = Rotation.from_quat(poses.rotations[pose]).apply(table.positions)
    positions = (turned + poses.translations[pose])[:, :2]
    tracks: dict[str, list[_Track]] = {kind: [] for kind in GATES}
    numbers = count(1)
    for time_ns, rows in rows_by_time(table.times_ns):
        time = time_ns / 1e9
        tracks = {k: [t for t in own if time - t.seen <= PATIENCE] for k, own in tracks.items()}
        for row in rows.start + np.argsort(-table.scores[rows], kind="stable"):
            kind, position = table.detectors[row], positions[row]
            track = _nearest_free(tracks[kind], time, position, GATES[kind])
            if track is None:
                track = _Track(next(numbers), time, position, np.zeros(2))
                tracks[kind].append(track)
            else:
                track.velocity = (position - track.position) / (time - track.seen)
                track.seen, track.position = time, position
            yield time, track.number, kind, position[0], position[1], table.scores[row]


def _nearest_free(tracks: list[_Track], time: float, at: Floats, gate: float) -> _Track | None:
    free = [track for track in tracks if track.seen < time]
    if not free:
        return None
    expected = np.array([track.position + track.velocity * (time - track.seen) for track in free])
    distances = np.hypot(*(expected - at).T)
    return free[distances.argmin()] if distances.min() <= gate else None
