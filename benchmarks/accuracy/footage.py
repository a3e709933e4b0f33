"""One sequence of image boxes, frame by frame."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.formats.csv.read import read_detections


class Camera(NamedTuple):
    rate: float
    frames: int


class Boxes(NamedTuple):
    corners: Floats  # [n, 4] left, top, right, bottom
    scores: Floats  # [n]


class Frame(NamedTuple):
    time: float
    boxes: dict[str, Boxes]  # for every class that the sequence has


def camera_of(sequence: Path) -> Camera:
    with (sequence / "camera.csv").open(newline="") as file:
        row = next(csv.DictReader(file))
    return Camera(float(row["rate"]), int(row["frames"]))


def frames_of(sequence: Path, min_score: float, stride: int = 1) -> list[Frame]:
    """Return every `stride`th frame, be it empty or not."""
    camera, table = camera_of(sequence), read_detections(sequence / "detections.csv")
    centres, halves = table.positions[:, :2], table.sizes[:, :2] / 2
    corners = np.hstack([centres - halves, centres + halves])
    numbers = np.rint(table.times_ns / 1e9 * camera.rate)
    usable = {
        kind: (np.array(table.detectors) == kind) & (table.scores >= min_score)
        for kind in sorted(set(table.detectors))
    }
    frames = []
    for number in range(0, camera.frames, stride):
        rows = {kind: own & (numbers == number) for kind, own in usable.items()}
        boxes = {kind: Boxes(corners[own], table.scores[own]) for kind, own in rows.items()}
        frames.append(Frame(number / camera.rate, boxes))
    return frames
