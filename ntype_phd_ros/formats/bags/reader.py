"""A bag as a stream of detections and transforms, in the order of their receipt."""

import tempfile
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.settings.resolve import default_topics
from ntype_phd_ros.formats.bags.paths import is_bag
from ntype_phd_ros.formats.bags.storage import Message, StorageFile, merge
from ntype_phd_ros.formats.configs.file import NODE_NAME
from ntype_phd_ros.formats.extras import require_extra
from ntype_phd_ros.formats.messages.definitions import (
    CAMERA_INFO_TYPE,
    INPUT_TYPES,
    TF_TYPE,
    under_former_name,
)
from ntype_phd_ros.formats.paths import user_path
from ntype_phd_ros.formats.scratch import scratch_folder
from ntype_phd_ros.pipeline.detections import CameraInfo, DetectionMessage, Transform

__all__ = ["Bag", "Record", "is_bag", "open_bag"]

_KINDS = {type_name: kind for kind, type_name in INPUT_TYPES.items()}
_KINDS |= {under_former_name(type_name): kind for type_name, kind in _KINDS.items()}
_TF_TYPES = (TF_TYPE, "tf/msg/tfMessage")
_TF_NAMES = ("/tf", "/tf_static")
_MAX_TOPICS_LISTED = 40

Content = (
    DetectionMessage | CameraInfo | list[Transform] | InputError
)  # the error, if it is undecodable


class Record(NamedTuple):
    topic: str
    time_ns: int  # of receipt
    static: bool  # whether the topic is /tf_static
    content: Content
    data: bytes | None  # the message in today's layout, if it was recorded or rewritten so


@contextmanager
def open_bag(path: Path | str, warn: Callable[[str], None]) -> Iterator["Bag"]:
    require_extra("bags")
    from ntype_phd_ros.formats.bags.files import open_files

    with scratch_folder(Path(tempfile.gettempdir())) as scratch:
        with _naming(path):
            files = open_files(user_path(path), scratch, warn)
            if not any(file.channels for file in files):
                raise InputError("it holds no topics: the recording ended before any was written")
        yield Bag(path, files, warn)


class Bag:
    def __init__(
        self, path: Path | str, files: Sequence[StorageFile], warn: Callable[[str], None]
    ) -> None:
        self._path, self._warn = path, warn
        self._blocks = [block for file in files for block in file.blocks]
        self._channels = sorted({channel for file in files for channel in file.channels.values()})
        self.topics = {channel.topic: channel.type_name for channel in self._channels}
        self.detection_topics = {
            topic: _KINDS[name] for topic, name in self.topics.items() if name in _KINDS
        }
        self.camera_info_topics = [t for t, name in self.topics.items() if name == CAMERA_INFO_TYPE]
        self.start_ns = min((block.start_ns for block in self._blocks), default=0)
        self.end_ns = max((block.end_ns for block in self._blocks), default=0)
        self._time_ns = self.start_ns

    @property
    def progress(self) -> float:
        """How far `read` has come, from 0 to 1."""
        return (self._time_ns - self.start_ns) / max(self.end_ns - self.start_ns, 1)

    @cached_property
    def transform_topics(self) -> list[str]:
        return self.transforms_for(self.detection_topics)

    def transforms_for(self, topics: Collection[str]) -> list[str]:
        """Return the tf topics of the namespace that these share, as when a bag has two robots."""
        found, spaces = [], set(map(self.namespace_of, topics))
        space = spaces.pop() if len(spaces) == 1 else ""
        for name in ("tf", "tf_static"):
            topic = f"{space}/{name}" if f"{space}/{name}" in self.topics else f"/{name}"
            topic = topic if space or topic in self.topics else self._resolve(name)
            if self.topics.get(topic) in _TF_TYPES:
                found.append(topic)
            elif not space and (rivals := [t for t in self.topics if t.endswith(f"/{name}")]):
                self._warn(
                    f"{', '.join(rivals)} not used: transforms need one {name} topic of {TF_TYPE}"
                )
        return found

    def namespace_of(self, topic: str) -> str:
        """Return the innermost namespace round a topic that has transforms of its own."""
        spaces = (name.rpartition("/")[0] for name in self.topics if name.endswith(_TF_NAMES))
        return max((s for s in spaces if topic.startswith(f"{s}/")), key=len, default="")

    def detector_topics(self, settings: Settings) -> dict[str, str]:
        """Map the bag's name for each detector's topic to the config's."""
        found: dict[str, str] = {}
        defaults = default_topics(settings.detectors)
        for name, detector in settings.detector.items():
            topic = self._resolve(detector.topic)
            # A bag that ROS did not write may have a name that ROS refuses, such as vehicle.car.
            if topic not in self.topics and detector.topic == defaults[name]:
                unchanged = self._resolve(f"detections/{name}")
                topic = unchanged if unchanged in self.topics else topic
            if topic not in self.topics and not detector.enabled:
                continue
            if topic not in self.topics and detector.camera:
                self._warn(f"bag {self._path} has no topic {topic}, so {name} is not used")
                continue
            if topic not in self.topics:
                raise InputError(
                    f"bag {self._path} has no topic {topic} for detector {name}: set "
                    f"detector.{name}.topic, or run `ntype-phd init` on the bag. {self.listing()}"
                )
            if self.detection_topics.get(topic) != detector.message:
                kind = self.detection_topics.get(topic)
                advice = f"Set detector.{name}.message to {kind}." if kind else self.listing()
                raise InputError(
                    f"bag {self._path}: {topic} has the type {self.topics[topic]}, but detector "
                    f"{name} reads {INPUT_TYPES[detector.message]}. {advice}"
                )
            if found.setdefault(topic, detector.topic) != detector.topic:
                raise InputError(
                    f"the config calls {topic} both {found[topic]} and {detector.topic}: "
                    "use one spelling"
                )
        return found

    def camera_topics(self, settings: Settings) -> dict[str, str]:
        """The same for the `camera_info` topics that the bag has. The pipeline misses the rest."""
        named = {self._resolve(topic): topic for topic in settings.camera_info_topics}
        return {topic: name for topic, name in named.items() if topic in self.camera_info_topics}

    def listing(self) -> str:
        """Return the topics and their types for an error message, detections first."""
        names = sorted(self.topics, key=lambda topic: topic not in self.detection_topics)
        shown = [f"{topic} ({self.topics[topic]})" for topic in names[:_MAX_TOPICS_LISTED]]
        more = f" and {len(names) - len(shown)} more" if len(names) > len(shown) else ""
        return f"The bag has {', '.join(shown)}{more}."

    def read(self, topics: Collection[str], rewrite: bool = False) -> Iterator[Record]:
        """Yield the messages of some topics of the three kinds. It may be called again.

        With `rewrite`, messages in an old layout come with their bytes in today's.
        """
        from ntype_phd_ros.formats.bags.decoders import Decoder

        with _naming(self._path):
            decoders = {
                channel: Decoder(channel, rewrite)
                for channel in self._channels
                if channel.topic in topics and channel.type_name == self.topics[channel.topic]
            }
            for time_ns, channel, data in merge(self._blocks, set(topics)):
                self._time_ns = time_ns
                content: Content
                try:
                    if channel not in decoders:
                        raise InputError(f"a message has another type, {channel.type_name}")
                    content, current = decoders[channel].decode(data)
                except InputError as error:
                    content, current = error, None
                static = channel.topic.endswith("/tf_static")
                yield Record(channel.topic, time_ns, static, content, current)

    def raw_messages(self, topics: Collection[str]) -> Iterator[Message]:
        """Yield the messages of topics of any type, as they are stored."""
        with _naming(self._path):
            for message in merge(self._blocks, set(topics)):
                self._time_ns = message.time_ns
                yield message

    def _resolve(self, topic: str) -> str:
        """Resolve a name as the node would: a relative one in whichever namespace has it."""
        if topic.startswith("/"):
            return topic
        name = "/" + topic.replace("~", NODE_NAME, 1)
        nested = [candidate for candidate in self.topics if candidate.endswith(name)]
        return nested[0] if len(nested) == 1 else name


@contextmanager
def _naming(path: Path | str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"bag {path}: {error}") from None
    except OSError as error:
        raise InputError(f"bag {path} cannot be read: {error}") from None
