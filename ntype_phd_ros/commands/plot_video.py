"""`ntype-phd plot --video`: tracks over a video file or a bag's images."""

from __future__ import annotations

import argparse
import math
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from PIL import Image

from ntype_phd_ros.commands import options
from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.reader import is_bag, open_bag
from ntype_phd_ros.formats.csv.tables import ObjectTable, PoseTable
from ntype_phd_ros.formats.csv.times import format_time
from ntype_phd_ros.formats.expected import Expected
from ntype_phd_ros.formats.paths import user_path
from ntype_phd_ros.formats.readers import read_poses
from ntype_phd_ros.formats.scratch import scratch_folder
from ntype_phd_ros.formats.video import SUFFIXES, Video, open_video, write_video
from ntype_phd_ros.pipeline.clock import SECOND
from ntype_phd_ros.scoring.alignment import ROUNDING_NS
from ntype_phd_ros.scoring.sources import in_fixed_frame, load_objects
from ntype_phd_ros.seeing import footage, looks
from ntype_phd_ros.seeing.bag_images import BagCamera, info_topic_of
from ntype_phd_ros.seeing.footage import Frame
from ntype_phd_ros.seeing.long_table import LongTable
from ntype_phd_ros.seeing.overlay import Overlay

_STILLS = (".png", ".jpg", ".jpeg")
_LEAST_SHARED = 0.5  # of the tracks' time or of the video's, below which their clocks are doubted


def run(arguments: argparse.Namespace) -> None:
    _check(arguments)
    config = options.load_config(arguments) if arguments.config else None
    inputs = [*arguments.tracks, arguments.truth, arguments.video, arguments.poses, arguments.calib]
    with options.output(arguments, "out", inputs) as path, ExitStack() as stack:
        drawing = _Drawing(arguments, config, stack)
        progress = stack.enter_context(options.Progress("drawing"))
        if arguments.at is None:
            count = write_video(path, drawing.pictures(progress))
        else:
            drawing.still().save(path)
    print(f"Wrote {f'{count} frames to ' if arguments.at is None else ''}{arguments.out}")


def _check(arguments: argparse.Namespace) -> None:
    suffixes = SUFFIXES if arguments.at is None else _STILLS
    if arguments.out.suffix.lower() not in suffixes:
        raise InputError(
            f"--out is {arguments.out}, but with --video must end in {', '.join(SUFFIXES)}, or for "
            f"the one frame of --at in {', '.join(_STILLS)}"
        )
    if len(arguments.tracks) > 1:
        raise InputError(f"--video takes one tracks file, but {len(arguments.tracks)} are given")
    if arguments.detections:
        raise InputError("--detections are not drawn on a video: ntype-phd view shows them")
    if arguments.view:
        raise InputError("--view does not crop a video: leave it out")
    if not (arguments.start <= arguments.end and arguments.start < math.inf):
        raise InputError("--start and --end must be times in seconds, in that order")
    if not is_bag(arguments.video):
        if arguments.image_topic:
            raise InputError(f"--image-topic is for a bag, but {arguments.video} is none")
    elif arguments.video_start is not None or arguments.calib:
        raise InputError(
            f"--video-start and --calib are for a video file, but {arguments.video} is a bag: "
            "its own stamps and CameraInfo are used"
        )


class _Drawing:
    def __init__(
        self, arguments: argparse.Namespace, config: Config | None, stack: ExitStack
    ) -> None:
        self._arguments, self._config, self._stack = arguments, config, stack
        self._is_cut = math.isfinite(arguments.start) or math.isfinite(arguments.end)
        source = user_path(arguments.video)
        self._video = None if is_bag(source) else stack.enter_context(open_video(source))
        # A file that counts in frames counts in those of the video.
        clock = self._video or config
        rate = arguments.rate or (clock.rate if clock else None)
        self._poses: PoseTable | None = None
        if arguments.poses:
            self._poses = read_poses(arguments.poses, None, rate, arguments.calib)
        in_image = arguments.pixels
        if in_image is None and (config or arguments.poses or arguments.calib):
            in_image = bool(config and config.in_pixels)
        scratch = stack.enter_context(scratch_folder(Path(tempfile.gettempdir())))

        def table(name: str, path: str, expected: Expected) -> LongTable:
            return LongTable(user_path(path), partial(self._read, name, expected), scratch)

        self._tracks = table("tracks", arguments.tracks[0], Expected((), in_image, rate))
        sample = self._tracks.sample
        if not len(sample):
            raise InputError(f"there is nothing to draw: {arguments.tracks[0]} has no rows")
        self._in_image = looks.are_image_boxes([sample]) if in_image is None else in_image
        self._in_shares = looks.are_shares(sample.columns["x"], sample.columns["y"])
        self._origin_ns = looks.origin_of(self._tracks.first_ns)
        self._truth = None
        if arguments.truth:
            self._truth = table("truth", arguments.truth, Expected((), self._in_image, rate))

    def pictures(self, progress: options.Progress) -> Iterator[tuple[int, Image.Image]]:
        first_ns, last_ns = math.inf, -math.inf
        for frame in self._frames(self._arguments.start, self._arguments.end):
            progress(frame.progress, 1.0)
            first_ns, last_ns = min(first_ns, frame.time_ns), max(last_ns, frame.time_ns)
            yield frame.time_ns, self._drawn(frame)
        if first_ns > last_ns:
            start, end = self._arguments.start, self._arguments.end
            where = f" from --start {start:g} to --end {end:g}" * self._is_cut
            raise InputError(f"{self._arguments.video} has no frames{where}")
        self._check_clocks(int(first_ns), int(last_ns))

    def still(self) -> Image.Image:
        at = self._arguments.at
        time_ns = self._origin_ns + round(at * SECOND)
        frames = self._frames(at - 1, at + 1)
        nearest = min(frames, key=lambda frame: abs(frame.time_ns - time_ns), default=None)
        if nearest is None:
            raise InputError(f"{self._arguments.video} has no frame within 1 s of --at {at:g}")
        return self._drawn(nearest)

    def _read(self, name: str, expected: Expected, path: Path) -> ObjectTable:
        table = load_objects(name, path, expected)
        is_moving = name == "truth" or table.on_vehicle
        return in_fixed_frame(table, self._poses) if self._poses and is_moving else table

    def _frames(self, start: float, end: float) -> Iterator[Frame]:
        """Yield those between two times of the picture's axis."""
        origin_ns = self._origin_ns
        span = origin_ns + start * SECOND - ROUNDING_NS, origin_ns + end * SECOND + ROUNDING_NS
        return self._of_video(self._video, span) if self._video else self._of_bag(span)

    def _of_video(self, video: Video, span: tuple[float, float]) -> Iterator[Frame]:
        arguments, camera = self._arguments, None
        if not self._in_image:
            camera = footage.MountedCamera(arguments.calib, self._config, self._poses)
        first_ns = self._origin_ns
        if arguments.video_start is not None:
            first_ns = round(arguments.video_start * SECOND)
        elif first_ns:
            options.warn(
                f"the video is taken to start with the first track, at {format_time(first_ns)} s. "
                "If the boxes run ahead, give the time of its first frame with --video-start"
            )
        return footage.video_frames(video, first_ns, camera, span)

    def _of_bag(self, span: tuple[float, float]) -> Iterator[Frame]:
        bag = self._stack.enter_context(open_bag(self._arguments.video, options.warn))
        topic, camera = footage.only_image_topic(bag, self._arguments.image_topic), None
        if not self._in_image:
            filed = None if info_topic_of(bag, topic) else footage.calibration_in(self._config)
            frame = self._config.frame if self._config else None
            camera = BagCamera(bag, topic, frame, filed[1] if filed else None)
        yield from footage.bag_frames(bag, topic, camera, span, options.warn)
        if camera and camera.frame and not self._config:
            options.note(f"The tracks are taken to be in {camera.frame}. If not, give --config")

    def _drawn(self, frame: Frame) -> Image.Image:
        overlay, time_ns = Overlay(frame.picture, self._in_shares, frame.camera), frame.time_ns
        if self._in_image or frame.camera:
            if self._truth:
                overlay.add_truth(self._truth.around(time_ns), time_ns)
            overlay.add_tracks(self._tracks.around(time_ns), time_ns)
        overlay.add_caption(f"{(time_ns - self._origin_ns) / SECOND:.2f} s")
        return frame.picture

    def _check_clocks(self, first_ns: int, last_ns: int) -> None:
        tracks = self._tracks
        spans = (
            f"the tracks run from {format_time(tracks.first_ns)} to {format_time(tracks.last_ns)} "
            f"s, and the frames from {format_time(first_ns)} to {format_time(last_ns)} s"
        )
        cure = "Their stamps must be on one clock"
        if self._video:
            cure = (
                f"The video has {self._video.rate:.4g} frames a second: if the tracks' times come "
                "from frame numbers, track with that rate. --video-start moves the video in time"
            )
        shared = min(last_ns, tracks.last_ns) - max(first_ns, tracks.first_ns)
        whole = max(last_ns, tracks.last_ns) - min(first_ns, tracks.first_ns)
        if shared < -ROUNDING_NS:
            raise InputError(f"no track would be drawn: {spans}. {cure}")
        if self._video and not self._is_cut and shared < _LEAST_SHARED * whole:
            options.warn(f"{spans}. {cure}")
