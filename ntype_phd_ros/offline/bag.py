"""A bag's messages, fed to the pipeline in the order and at the times of their receipt."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.bags.reader import Record, open_bag
from ntype_phd_ros.offline.run import Input, Run
from ntype_phd_ros.pipeline.detections import CameraInfo, DetectionMessage
from ntype_phd_ros.pipeline.ledger import UNDECODABLE
from ntype_phd_ros.pipeline.pipeline import Step


class BagRun(Run):
    def __init__(
        self, settings: Settings, path: Path, warn: Callable[[str], None], scans_only: bool
    ) -> None:
        super().__init__(settings, warn, scans_only)
        self._path = path

    def _inputs(self) -> Iterator[Input]:
        with open_bag(self._path, self._warn) as bag:
            topics = bag.detector_topics(self._settings)
            # Pixels are never transformed, and /tf can be most of a bag's messages.
            transforms = [] if self._settings.in_pixels else bag.transforms_for(topics)
            topics |= bag.camera_topics(self._settings)
            for record in bag.read([*topics, *transforms]):
                self.progress = bag.progress
                topic = topics.get(record.topic, record.topic)
                yield record.time_ns, partial(self._feed, topic, record)

    def _feed(self, topic: str, record: Record) -> list[Step]:
        content, now_ns = record.content, record.time_ns
        if isinstance(content, DetectionMessage):
            self._pipeline.add_detections(topic, content, now_ns)
        elif isinstance(content, CameraInfo):
            self._pipeline.add_camera_info(topic, content)
        elif isinstance(content, InputError):
            self._pipeline.count_drop(topic, UNDECODABLE, str(content))
        else:
            for transform in content:
                self._pipeline.add_transform(transform, record.static, now_ns)
        return self._pipeline.advance(now_ns)
