"""One pass over a bag, in bounded memory: what each topic holds, and how the frames hang."""

import math
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.core.settings.pipeline import IMAGE_MESSAGES
from ntype_phd_ros.formats.bags.reader import Bag
from ntype_phd_ros.formats.messages.catalogue import RADAR_MOTION_CLASSES
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.detections import DetectionMessage, Transform
from ntype_phd_ros.pipeline.locate.transforms import frame_name

_MESSAGES_TIMED = 20_000  # of each topic
_TRANSFORMS_TIMED = 2_000  # of each frame
_RAYS_KEPT = 2_000  # of each topic
_FLAT = 0.011  # depthai gives its image boxes a height of 0.01
_CLEAR_CORRELATION = 0.5
_LEAST_SPREAD = 1e-9  # more than rounding gives for an object that stands still


@dataclass
class ClassCensus:
    """What one detector reported."""

    count: int = 0
    lowest_score: float = math.inf
    highest_score: float = -math.inf

    def add(self, score: float) -> None:
        self.count += 1
        if abs(score) <= MAX_COORDINATE:
            self.lowest_score = min(self.lowest_score, score)
            self.highest_score = max(self.highest_score, score)

    @property
    def scores(self) -> str:
        has_scores = self.lowest_score <= self.highest_score
        return f"{self.lowest_score:.3g} to {self.highest_score:.3g}" if has_scores else "none"


@dataclass
class TopicCensus:
    kind: str
    classes: dict[str, ClassCensus] = field(default_factory=dict)  # by folded class id
    spellings: dict[str, str] = field(default_factory=dict)
    frames: Counter[str] = field(default_factory=Counter)
    box_frames: Counter[str] = field(default_factory=Counter)  # where 3D boxes name their own
    messages: list[tuple[int, int, int]] = field(default_factory=list)  # stamp, receipt, size
    detections: int = 0
    with_box: int = 0
    with_pose: int = 0
    with_depth: int = 0  # an image box, and a pose in front of the camera
    rays: list[tuple[float, float]] = field(default_factory=list)  # their row, and their y / z

    def add(self, message: DetectionMessage, receipt_ns: int) -> None:
        if len(self.messages) < _MESSAGES_TIMED:
            self.messages.append((message.stamp_ns, receipt_ns, len(message.class_ids)))
        _count_frame(self.frames, message.frame)
        for class_id, score in zip(message.class_ids, message.scores.tolist(), strict=True):
            # A car that stops must keep its type.
            says_nothing = self.kind == "RadarTracks" and class_id in RADAR_MOTION_CLASSES
            spelling = "" if says_nothing else class_id.strip()
            key = spelling.casefold()
            if key not in self.classes and len(self.classes) < limits.MAX_CLASS_IDS:
                self.classes[key], self.spellings[key] = ClassCensus(), spelling
            if key in self.classes:
                self.classes[key].add(score)
        self.detections += len(message.class_ids)
        self.with_box += _count_set(message.box_positions)
        if message.in_metres is not None:
            self.with_pose += _count_set(message.in_metres.pose_positions)
            if message.in_metres.frame:
                _count_frame(self.box_frames, message.in_metres.frame)
            return
        # Some image detectors repeat the pixel in the pose. Only a depth makes it a position.
        axes = slice(2, 3) if self.kind in IMAGE_MESSAGES else slice(3)
        self.with_pose += _count_set(message.pose_positions[:, axes])
        self._add_rays(message)

    def _add_rays(self, message: DetectionMessage) -> None:
        boxes, poses, sizes = message.box_positions, message.pose_positions, message.sizes
        is_flat = (sizes[:, 0] > 0) & ~(np.abs(boxes[:, 2]) > 0) & ~(sizes[:, 2] > _FLAT)
        has_depth = is_flat & (poses[:, 2] > 0) & (boxes[:, 0] != poses[:, 0])
        self.with_depth += int(has_depth.sum())
        if len(self.rays) < _RAYS_KEPT:
            rows, (_, ys, zs) = boxes[has_depth, 1].tolist(), poses[has_depth].T.tolist()
            rays = ((row, y / z) for row, y, z in zip(rows, ys, zs, strict=True))
            self.rays += [ray for ray in rays if all(abs(v) <= MAX_COORDINATE for v in ray)]

    @property
    def position_field(self) -> str:
        if self.kind in IMAGE_MESSAGES:
            return "pose" if 2 * self.with_pose > self.detections else "bbox"
        has_image_boxes = 4 * self.with_depth > self.detections
        return "pose" if has_image_boxes or self.with_pose > 2 * self.with_box else "bbox"

    @property
    def in_pixels(self) -> bool:
        return self.kind in IMAGE_MESSAGES and self.position_field == "bbox"

    @property
    def y_points_up(self) -> bool | None:
        """Whether y falls down the image's rows, or None if the data does not show it.

        In an optical frame it should rise.
        """
        if self.position_field != "pose" or not self.rays:
            return None
        rows, slopes = (values - values.mean() for values in np.array(self.rays).T)
        spread = np.linalg.norm(rows) * np.linalg.norm(slopes)
        is_clear = spread > _LEAST_SPREAD and abs(rows @ slopes) > _CLEAR_CORRELATION * spread
        return bool(rows @ slopes < 0) if is_clear else None

    @property
    def frame(self) -> str:
        """The frame of most messages."""
        frames = self.frames if self.in_pixels else self.box_frames or self.frames
        return frames.most_common(1)[0][0]


def _count_frame(frames: Counter[str], frame_id: str) -> None:
    frame = frame_name(frame_id)
    if frame in frames or len(frames) < limits.MAX_FRAMES:
        frames[frame] += 1


def _count_set(positions: Floats) -> int:
    return int((np.abs(positions) > 0).any(axis=1).sum())


@dataclass
class FrameCensus:
    parents: dict[str, str] = field(default_factory=dict)
    motions: dict[str, list[tuple[int, int]]] = field(default_factory=dict)  # stamp, receipt

    def add(self, transform: Transform, static: bool, receipt_ns: int) -> None:
        child = frame_name(transform.child)
        if child not in self.parents and len(self.parents) >= limits.MAX_FRAMES:
            return
        self.parents[child] = frame_name(transform.parent)
        if not static and len(times := self.motions.setdefault(child, [])) < _TRANSFORMS_TIMED:
            times.append((transform.stamp_ns, receipt_ns))

    def chain(self, frame: str) -> list[str]:
        """Return `frame` and the frames above it, up to the root."""
        frames = [frame]
        while (parent := self.parents.get(frames[-1])) and parent not in frames:
            frames.append(parent)
        return frames


def take_census(
    bag: Bag, topics: Collection[str], progress: Callable[[float, float], None]
) -> tuple[dict[str, TopicCensus], FrameCensus]:
    by_topic = {topic: TopicCensus(bag.detection_topics[topic]) for topic in sorted(topics)}
    frames = FrameCensus()
    for record in bag.read([*topics, *bag.transforms_for(topics)]):
        progress(bag.progress, 1.0)
        if isinstance(record.content, DetectionMessage):
            by_topic[record.topic].add(record.content, record.time_ns)
        elif isinstance(record.content, list):
            for transform in record.content:
                frames.add(transform, record.static, record.time_ns)
    return by_topic, frames
