"""A bag's images on the timeline, and which of them each camera's detectors belong on."""

import io
from collections.abc import Callable, Sequence
from typing import NamedTuple

import rerun as rr

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.bags.reader import Bag
from ntype_phd_ros.pipeline.locate.transforms import frame_name
from ntype_phd_ros.seeing.bag_images import BagCamera, Shot, info_topic_of, is_rectified, shots
from ntype_phd_ros.seeing.timeline.recording import Place, Recording

_JPEG = b"\xff\xd8"


class Pictures(NamedTuple):
    """What one topic has put on the timeline."""

    place: Place
    frame: str
    size: tuple[int, int]
    is_placed: bool  # in the 3D view


def place_of(name: str) -> Place:
    return Place("/cameras", True).child(name.strip("/"))


def detector_places(settings: Settings, bag: Bag | None, topics: Sequence[str]) -> dict[str, Place]:
    """Return the image of each calibrated camera's detector: its topic's, or else an empty one."""
    sources = bag.camera_topics(settings) if bag else {}
    shown = {
        (sources.get(info_topic_of(bag, topic) or ""), is_rectified(topic)): topic
        for topic in topics
        if bag
    }
    places, firsts = {}, dict[str, str]()
    for name, own in settings.detector.items():
        if own.camera:
            topic = shown.get((own.camera_info, own.rectified))
            topic = topic or shown.get((own.camera_info, not own.rectified))
            places[name] = place_of(topic or firsts.setdefault(own.camera, name))
    return places


def add_images(
    recording: Recording,
    bag: Bag,
    topics: Sequence[str],
    frame: str | None,
    warn: Callable[[str], None],
    progress: Callable[[float, float], None],
) -> list[Pictures]:
    """`frame` is that of tracks on the ground, in which each camera is then placed."""
    cameras = {topic: BagCamera(bag, topic, frame, None) for topic in topics} if frame else {}
    found: dict[str, Pictures] = {}
    for shot in shots(bag, topics, warn):
        topic, size = shot.topic, shot.picture.size
        camera = cameras[topic].of(shot) if cameras else None
        is_placed = camera is not None or (topic in found and found[topic].is_placed)
        found[topic] = Pictures(place_of(topic), frame_name(shot.message.frame), size, is_placed)
        recording.set_time(shot.message.stamp_ns)
        if camera:
            recording.camera(found[topic].place, camera, size)
        image = rr.EncodedImage(contents=_as_jpeg(shot), media_type="image/jpeg")
        recording.stream.log(found[topic].place.child("image").path, image)
        progress(shot.received_ns - bag.start_ns, bag.end_ns - bag.start_ns)
    return [found[topic] for topic in topics if topic in found]


def _as_jpeg(shot: Shot) -> bytes:
    """Raw images would fill the disk, and then the viewer's memory."""
    message = shot.message
    if (
        message.layout is None
        and message.data.startswith(_JPEG)
        and "bayer" not in message.encoding
    ):
        return message.data
    file = io.BytesIO()
    shot.picture.save(file, "JPEG", quality=85)
    return file.getvalue()
