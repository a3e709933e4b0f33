"""A bag's image topics, and where the camera of each stood for each image."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from PIL import Image

from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.reader import Bag
from ntype_phd_ros.formats.challenges.kitti_calibration import TO_CAMERA
from ntype_phd_ros.formats.messages.images import (
    COMPRESSED_TYPE,
    RAW_TYPE,
    ImageMessage,
    decode_image,
    picture_of,
)
from ntype_phd_ros.pipeline.clock import SECOND
from ntype_phd_ros.pipeline.detections import CameraInfo
from ntype_phd_ros.pipeline.locate.transforms import NoTransformError, TransformBuffer, frame_name
from ntype_phd_ros.pipeline.prepare.cameras import lens_of

_READ_AHEAD = 2 * SECOND  # transforms and calibrations may come after their image
_FIXED_FRAMES = ("odom", "map", "world")  # in the order in which `init` prefers them
_UPRIGHT = 0.7  # the cosine of the tilt up to which a frame's z points up


class Shot(NamedTuple):
    topic: str
    received_ns: int
    message: ImageMessage  # with the time of receipt, if it had no stamp
    picture: Image.Image


def image_topics(bag: Bag, named: Sequence[str]) -> list[str]:
    """Return the `named` topics or, with none, one for each camera: no depths, and none twice."""
    found = [topic for topic, kind in bag.topics.items() if kind in (RAW_TYPE, COMPRESSED_TYPE)]
    wanted = ["/" + name.lstrip("/") for name in named]
    for topic in wanted:
        if topic not in found:
            has = (
                f"has the type {bag.topics[topic]}" if topic in bag.topics else "is not in the bag"
            )
            raise InputError(
                f"--image-topic {topic} {has}. Its topics of Image or CompressedImage are: "
                f"{', '.join(found) or 'none'}"
            )
    # Luxonis's and Orbbec's colour topics may be under /depthai or /depth_camera.
    plain = [t for t in found if "depth" not in t.lower() or "rgb" in t or "color" in t.split("/")]
    return wanted or [t for t in plain if f"{t}/compressed" not in plain]


def shots(
    bag: Bag,
    topics: Sequence[str],
    warn: Callable[[str], None],
    is_wanted: Callable[[int], bool] = lambda _: True,
) -> Iterator[Shot]:
    """Yield the images whose stamps are wanted. A bad one is counted, unless all are bad."""
    from ntype_phd_ros.formats.bags.compression import ZSTD_MAGIC, decompress

    faults: dict[str, tuple[int, str]] = {}
    sound = set()
    for received_ns, (topic, type_name, encoding, _), data in bag.raw_messages(topics):
        try:
            if encoding == "cdr" and data.startswith(ZSTD_MAGIC):
                data = decompress("zstd", data)  # rosbag2's compression by message
            message = decode_image(data, type_name, encoding == "ros1")
            message = message._replace(stamp_ns=message.stamp_ns or received_ns)
            if not is_wanted(message.stamp_ns):
                continue
            picture = picture_of(message)
        except InputError as error:
            count, first = faults.get(topic, (0, str(error)))
            faults[topic] = count + 1, first
            continue
        sound.add(topic)
        yield Shot(topic, received_ns, message, picture)
    for topic, (count, first) in faults.items():
        if topic not in sound:
            raise InputError(
                f"no image on {topic} can be read: {first}. --image-topic chooses another topic"
            )
        warn(f"{count} images on {topic} are left out. The first: {first}")


def info_topic_of(bag: Bag, topic: str) -> str | None:
    """Return the `CameraInfo` topic in the innermost namespace round an image topic."""
    around = [t for t in bag.camera_info_topics if topic.startswith(t.rpartition("/")[0] + "/")]
    return max(around, key=lambda t: (t.count("/"), t.endswith("/camera_info")), default=None)


def is_rectified(topic: str) -> bool:
    """By the names of image_pipeline, such as image_rect_color, and of the ZED's rect/image."""
    return any(word == "rect" or "rectified" in word for word in topic.replace("_", "/").split("/"))


class BagCamera:
    """Reads the transforms and the calibration a little ahead of the images of one topic."""

    def __init__(self, bag: Bag, topic: str, frame: str | None, info: CameraInfo | None) -> None:
        """`frame` is that of the tracks, and `info` stands in for the bag's own calibration."""
        self.frame, self._topic, self._info = frame and frame_name(frame), topic, info
        self._source = None if info else info_topic_of(bag, topic)
        self.fault = ""  # why the last image had no camera
        self._transforms = TransformBuffer()
        self._parents: dict[str, str] = {}
        sources = [self._source] if self._source else []
        self._records = bag.read([*sources, *bag.transforms_for([topic])])
        self._read_ns: int | None = None

    def of(self, shot: Shot) -> Camera | None:
        self._read_until(shot.received_ns + _READ_AHEAD)
        try:
            if self._info is None:
                raise InputError(f"the bag has no CameraInfo beside {self._topic}")
            own = frame_name(self._info.frame or shot.message.frame)
            lens = lens_of(self._info, is_rectified(self._topic), self._source or "")
            pose = self._transforms.lookup(self._fixed_frame(own), own, shot.message.stamp_ns)
        except (InputError, NoTransformError) as error:
            self.fault = str(error)
            return None
        rotation = pose.matrix()
        # Some drivers name the camera's body, whose z points up, and not its optical frame.
        if rotation[2, 2] > _UPRIGHT and "optical" not in own.lower():
            rotation = rotation @ TO_CAMERA.T
        return lens._moved(pose.translation + rotation @ lens.position, rotation @ lens.rotation)

    def _read_until(self, time_ns: int) -> None:
        while self._read_ns is None or self._read_ns <= time_ns:
            if (record := next(self._records, None)) is None:
                return
            self._read_ns = record.time_ns
            if isinstance(record.content, CameraInfo):
                self._info = record.content
            for transform in record.content if isinstance(record.content, list) else ():
                with suppress(InputError):
                    self._transforms.add(transform, record.static, None)
                    if self.frame is None:
                        self._parents[frame_name(transform.child)] = frame_name(transform.parent)

    def _fixed_frame(self, own: str) -> str:
        """With no config, take the frame that `init` would have chosen."""
        if self.frame is None:
            above = [own]
            while (parent := self._parents.get(above[-1], own)) not in above:
                above.append(parent)
            if len(above) == 1:
                raise InputError(f"no transform places the camera's frame {own!r}")
            named = [frame for word in _FIXED_FRAMES for frame in above if word in frame.lower()]
            self.frame = (named or above[::-1])[0]
        return self.frame
