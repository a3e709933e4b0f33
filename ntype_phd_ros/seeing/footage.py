"""The frames of a video file or of a bag's image topic, on the tracks' clock."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from PIL import Image

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.reader import Bag
from ntype_phd_ros.formats.challenges.kitti_calibration import TO_CAMERA, read_projection
from ntype_phd_ros.formats.configs.camera_file import read_calibrations
from ntype_phd_ros.formats.csv.tables import PoseTable
from ntype_phd_ros.formats.paths import user_path
from ntype_phd_ros.formats.poses import poses_at
from ntype_phd_ros.formats.video import Video
from ntype_phd_ros.pipeline.detections import CameraInfo
from ntype_phd_ros.pipeline.prepare.cameras import Cameras, lens_of
from ntype_phd_ros.seeing.bag_images import BagCamera, image_topics, shots


class Frame(NamedTuple):
    time_ns: int
    picture: Image.Image
    camera: Camera | None  # for 3D tracks, if it is known at this time
    progress: float  # through the file, from 0 to 1


def only_image_topic(bag: Bag, named: str | None) -> str:
    topics = image_topics(bag, [named] if named else [])
    if not topics:
        raise InputError(
            "the bag has no camera's topic of Image or CompressedImage. Depth images are used only "
            f"if --image-topic names them. {bag.listing()}"
        )
    if len(topics) > 1:
        raise InputError(f"the bag has images on {', '.join(topics)}: choose with --image-topic")
    return topics[0]


def bag_frames(
    bag: Bag,
    topic: str,
    camera: BagCamera | None,
    span: tuple[float, float],
    warn: Callable[[str], None],
) -> Iterator[Frame]:
    """Yield the images that are stamped within `span`."""
    count = blind = 0
    for shot in shots(bag, [topic], warn, lambda stamp_ns: span[0] <= stamp_ns <= span[1]):
        placed = camera.of(shot) if camera else None
        count, blind = count + 1, blind + (placed is None)
        share = (shot.received_ns - bag.start_ns) / max(bag.end_ns - bag.start_ns, 1)
        yield Frame(shot.message.stamp_ns, shot.picture, placed, share)
    if camera and blind:
        if blind == count:
            raise InputError(
                f"3D tracks cannot be drawn on {topic}: {camera.fault}. Give the --config that "
                "made them or, if they are image boxes, add --pixels"
            )
        warn(f"{blind} of {count} images have no tracks on them. The last: {camera.fault}")


def video_frames(
    video: Video,
    first_ns: int,
    camera: Callable[[int, tuple[int, int]], Camera | None] | None,
    span: tuple[float, float],
) -> Iterator[Frame]:
    """Yield the frames within `span`. The video's first is at `first_ns`."""
    length = min(video.seconds * 1e9, span[1] - first_ns)
    for since_ns, picture in video.frames(span[0] - first_ns):
        if (time_ns := first_ns + since_ns) > span[1]:
            return
        placed = camera(time_ns, picture.size) if camera else None
        yield Frame(time_ns, picture, placed, since_ns / length if length > 0 else 0.0)


def calibration_in(config: Config | None) -> tuple[str, CameraInfo] | None:
    """Return a detector's name and its calibration file's content, if there is one such camera."""
    named = {} if config is None else config.detector
    cameras = {own.camera: name for name, own in named.items() if own.camera_calibration}
    if config is None or len(cameras) != 1:
        return None
    (name,) = cameras.values()
    return name, read_calibrations(config)[named[name].camera_calibration]


class MountedCamera:
    """The camera of a video file: KITTI's or the config's, on a vehicle with these `poses`."""

    def __init__(self, kitti: str | None, config: Config | None, poses: PoseTable | None) -> None:
        self._poses, self._mounted = poses, None
        if kitti:
            self._projection = read_projection(user_path(kitti))
        elif config and (found := calibration_in(config)):
            name, info = found
            cameras = Cameras(config)
            cameras.add(config.detector[name].camera_calibration, info)
            self._mounted = cameras.placed(name, "", None, is_table=True)
        else:
            raise InputError(
                "these are not image boxes, so drawing them needs the camera's calibration: give "
                "KITTI's with --calib, or a --config in which one camera has camera_calibration "
                "and camera_pose (--set detector.NAME.camera_calibration= leaves out another). "
                "If they are in pixels, add --pixels"
            )

    def __call__(self, time_ns: int, size: tuple[int, int]) -> Camera:
        if self._mounted is None:  # KITTI's file does not give the image's size.
            k, p = (tuple(self._projection[:, :columns].ravel().tolist()) for columns in (3, 4))
            lens = lens_of(CameraInfo("", size, k, p), True)
            self._mounted = lens._moved(TO_CAMERA.T @ lens.position, TO_CAMERA.T)
        camera = self._mounted
        if self._poses is None:
            return camera
        turns, shifts = poses_at(self._poses, np.array([time_ns]))
        turn = turns.as_matrix()[0]
        return camera._moved(shifts[0] + turn @ camera.position, turn @ camera.rotation)
