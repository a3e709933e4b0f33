"""One pass over a bag, in bounded memory: what each topic holds, and how the frames hang."""

import math
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.formats.bags.reader import Bag
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.detections import Detections, Transform
from ntype_phd_ros.pipeline.transforms import frame_name

_MESSAGES_TIMED = 20_000  # of each topic
_TRANSFORMS_TIMED = 2_000  # of each frame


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
    messages: list[tuple[int, int, int]] = field(default_factory=list)  # stamp, receipt, size
    detections: int = 0
    with_box: int = 0
    with_pose: int = 0

    def add(self, message: Detections, receipt_ns: int) -> None:
        if len(self.messages) < _MESSAGES_TIMED:
            self.messages.append((message.stamp_ns, receipt_ns, len(message.class_ids)))
        frame = frame_name(message.frame)
        if frame in self.frames or len(self.frames) < limits.MAX_FRAMES:
            self.frames[frame] += 1
        for class_id, score in zip(message.class_ids, message.scores.tolist(), strict=True):
            key = class_id.strip().casefold()
            if key not in self.classes and len(self.classes) < limits.MAX_CLASS_IDS:
                self.classes[key], self.spellings[key] = ClassCensus(), class_id.strip()
            if key in self.classes:
                self.classes[key].add(score)
        self.detections += len(message.class_ids)
        self.with_box += int((np.abs(message.box_positions) > 0).any(axis=1).sum())
        # Some image detectors repeat the pixel in the pose. Only a depth makes it a position.
        axes = slice(2, 3) if self.kind == "Detection2DArray" else slice(3)
        self.with_pose += int((np.abs(message.pose_positions[:, axes]) > 0).any(axis=1).sum())

    @property
    def position_field(self) -> str:
        if self.kind == "Detection2DArray":
            return "pose" if 2 * self.with_pose > self.detections else "bbox"
        return "pose" if self.with_pose > 2 * self.with_box else "bbox"

    @property
    def in_pixels(self) -> bool:
        return self.kind == "Detection2DArray" and self.position_field == "bbox"

    @property
    def frame(self) -> str:
        """The frame of most messages."""
        return self.frames.most_common(1)[0][0]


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
    for record in bag.read([*topics, *bag.transform_topics]):
        progress(bag.progress, 1.0)
        if isinstance(record.content, Detections):
            by_topic[record.topic].add(record.content, record.time_ns)
        elif isinstance(record.content, list):
            for transform in record.content:
                frames.add(transform, record.static, record.time_ns)
    return by_topic, frames
