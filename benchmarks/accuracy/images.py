"""The three sets of image boxes."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.accuracy.entry import Changes, Entry, Figure, Role
from benchmarks.accuracy.footage import camera_of, frames_of
from benchmarks.accuracy.image_peers import PEERS, write_peer
from benchmarks.accuracy.scoring import Writer, hota_figures, scorer, tracked
from benchmarks.accuracy.track_files import write_ours, write_rows
from benchmarks.data import data_set
from ntype_phd_ros import BoxTracker, Config

SETS = ("mot17", "kitti_yolox", "kitti_rrc")
GROUP = "images"

Judge = Callable[[str, Writer], list[Figure]]  # takes the name of a set


def figures(folder: Path, write: Writer) -> list[Figure]:
    with tracked(folder, write) as tracks:
        return hota_figures(scorer("images")["score"](folder, tracks))


def _as_recorded(name: str, write: Writer) -> list[Figure]:
    return figures(data_set(f"images/{name}"), write)


def entries(
    name: str, changes: Changes, judge: Judge = _as_recorded, stride: int = 1
) -> Iterator[Entry]:
    """`stride` is for a `judge` that keeps only one frame in so many."""
    run = partial(judge, name, partial(_write_camera, changes, stride))
    yield Entry(name, "`camera`", run, group=GROUP)
    if not changes:
        run = partial(judge, name, partial(_write_box_tracker, stride))
        yield Entry(name, "`BoxTracker`", run, group=GROUP)
    for peer in PEERS:
        run = partial(judge, name, partial(write_peer, peer, stride))
        yield Entry(name, peer, run, Role.PEER, GROUP)


def ours(name: str, label: str, changes: Changes) -> Entry:
    return next(entries(name, changes))._replace(tracker=label)


def camera_writer(changes: Changes) -> Writer:
    return partial(_write_camera, changes, 1)


def _write_camera(changes: Changes, stride: int, sequence: Path, out: Path) -> None:
    rate = camera_of(sequence).rate / stride
    write_ours(Config.load("camera", {"rate": rate, **changes}), sequence, out)


def _write_box_tracker(stride: int, sequence: Path, out: Path) -> None:
    tracker, rows = BoxTracker(camera_of(sequence).rate / stride), []
    for frame in frames_of(sequence, 0.0, stride):
        corners, scores = map(np.concatenate, zip(*frame.boxes.values(), strict=True))
        classes = [kind for kind, own in frame.boxes.items() for _ in own.scores]
        tracker.update(corners, scores, classes)
        tracks = tracker.tracks
        boxes = np.hstack([tracks.positions[:, :2], tracks.sizes[:, :2]])
        for label, kind, box in zip(tracks.ids, tracks.types, boxes, strict=True):
            rows.append([frame.time, label, kind, *box])
    write_rows(out, ("x", "y", "length", "width"), rows)
