"""The image trackers in common use, one for each class. They see no images, and nor do we."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.accuracy.footage import Boxes, Frame, camera_of, frames_of
from benchmarks.accuracy.track_files import write_rows
from ntype_phd_ros.core.arrays import Floats

Update = Callable[[Boxes], Iterable[tuple[int, Floats]]]  # gives each track's id and corners


class Peer(NamedTuple):
    start: Callable[[float], Update]  # takes the frame rate
    min_score: float


def _from_trackers(class_name: str, rate: float) -> Update:
    import supervision
    import trackers

    tracker = getattr(trackers, class_name)(frame_rate=rate)

    def update(boxes: Boxes) -> Iterable[tuple[int, Floats]]:
        found = tracker.update(supervision.Detections(boxes.corners, confidence=boxes.scores))
        is_confirmed = found.tracker_id >= 0
        return zip(found.tracker_id[is_confirmed], found.xyxy[is_confirmed], strict=True)

    return update


def _norfair(rate: float) -> Update:
    """Matches by IoU, remembers for up to a second, and publishes only what it has just seen."""
    import norfair

    tracker = norfair.Tracker("iou", 0.8, hit_counter_max=round(rate), initialization_delay=1)

    def update(boxes: Boxes) -> Iterable[tuple[int, Floats]]:
        seen = [norfair.Detection(corners.reshape(2, 2), data=boxes) for corners in boxes.corners]
        return [
            (found.id, found.last_detection.points.ravel())
            for found in tracker.update(seen)
            if found.last_detection.data is boxes
        ]

    return update


PEERS = {
    "OC-SORT": Peer(partial(_from_trackers, "OCSORTTracker"), 0.1),
    "ByteTrack": Peer(partial(_from_trackers, "ByteTrackTracker"), 0.1),
    "C-BIoU": Peer(partial(_from_trackers, "CBIoUTracker"), 0.1),
    "BoT-SORT": Peer(partial(_from_trackers, "BoTSORTTracker"), 0.1),
    # It does not weigh scores, so it gets the floor above which the others trust a box.
    "Norfair": Peer(_norfair, 0.6),
}


def write_peer(name: str, stride: int, sequence: Path, out: Path) -> None:
    peer = PEERS[name]
    frames = frames_of(sequence, peer.min_score, stride)
    rows = _rows(peer, frames, camera_of(sequence).rate / stride)
    write_rows(out, ("x", "y", "length", "width"), rows)


def _rows(peer: Peer, frames: list[Frame], rate: float) -> Iterator[list[object]]:
    updates = {kind: peer.start(rate) for kind in frames[0].boxes}
    for frame in frames:
        for kind, boxes in frame.boxes.items():
            for number, corners in updates[kind](boxes):
                low, high = corners[:2], corners[2:]
                yield [frame.time, number, kind, *(low + high) / 2, *(high - low)]
