"""Video files, one frame at a time, on PyAV."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import chain, islice, pairwise
from pathlib import Path
from statistics import median
from typing import Any

import av
from PIL import Image

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.pipeline.clock import SECOND

SUFFIXES = (".mp4", ".mkv", ".mov")
_USUAL_RATE = 30
_TICKS = 90_000  # in a second
_LONGEST_PAUSE = 10 * SECOND
_FRAMES_FOR_A_RATE = 4
_STATE_THEIR_LENGTH = ("avi", "mov", "matroska")  # Of others, FFmpeg guesses it.
_LEAST_LENGTH = 0.9  # of the stated one
_BT601 = 6  # FFmpeg's number for the colours that it converts RGB to


class Video:
    def __init__(self, path: Path, container: Any) -> None:
        self._path, self._container = path, container
        # FFmpeg would also play a text file, as a terminal shows it.
        if not container.streams.video or container.format.name == "tty":
            raise InputError(f"{path} has no video in it")
        self._stream = stream = container.streams.video[0]
        self.rate = float(stream.guessed_rate or stream.average_rate or _USUAL_RATE)
        self.seconds = 0.0  # as the file states it, if it does
        if container.format.name == "avi":  # FFmpeg would shorten it to fit a file that is cut off.
            self.seconds = stream.frames * float(stream.time_base)
        elif stream.duration:
            self.seconds = float(stream.duration * stream.time_base)
        elif container.duration and len(container.streams) == 1:
            self.seconds = (container.duration - (container.start_time or 0)) / av.time_base

    def frames(self, start_ns: float) -> Iterator[tuple[int, Image.Image]]:
        """Yield upright pictures from `start_ns` on, each with its time since the first frame."""
        first, time_ns, period = None, None, round(SECOND / self.rate)
        fault, last_lasts = "", 0.0
        try:
            for frame in self._container.decode(self._stream):
                if frame.pts is None:  # a bare H.264 stream has no times
                    time_ns = 0 if time_ns is None else time_ns + period
                else:
                    first = frame.pts if first is None else first
                    time_ns = round((frame.pts - first) * self._stream.time_base * SECOND)
                last_lasts = float((getattr(frame, "duration", 0) or 0) * self._stream.time_base)
                if time_ns >= start_ns:
                    # A phone stores its frames on their side, and players and OpenCV turn them.
                    yield time_ns, frame.to_image().rotate(frame.rotation, expand=True)
        except av.FFmpegError as error:
            fault = f"is damaged ({error.strerror})"
        if time_ns is None:
            raise InputError(f"{self._path} {fault or 'has no frame that can be decoded'}")
        seconds = time_ns / SECOND
        is_short = seconds + last_lasts + 2 / self.rate < _LEAST_LENGTH * self.seconds
        if fault or (is_short and self._container.format.name.startswith(_STATE_THEIR_LENGTH)):
            raise InputError(
                f"{self._path} {fault or 'is cut off'} after {seconds:.1f} s. To draw what comes "
                "before that, give an earlier --end"
            )


@contextmanager
def open_video(path: Path) -> Iterator[Video]:
    try:
        # Only files: FFmpeg would fetch a name that looks like a URL, or those in a playlist.
        container = av.open(
            f"file:{path}", options={"protocol_whitelist": "file"}, metadata_errors="replace"
        )
    except av.FFmpegError as error:
        raise InputError(f"{path} cannot be read as a video or a bag: {error.strerror}") from None
    with container:
        yield Video(path, container)


def write_video(path: Path, frames: Iterable[tuple[int, Image.Image]]) -> int:
    """Write H.264 at the frames' own times, in the first one's size. Return how many there were."""
    frames = iter(frames)
    firsts = list(islice(frames, _FRAMES_FOR_A_RATE))
    if not firsts:
        return 0
    gaps = [b - a for (a, _), (b, _) in pairwise(firsts) if 0 < b - a <= _LONGEST_PAUSE]
    period = round(median(gaps)) if gaps else SECOND // _USUAL_RATE
    size, last_ns = firsts[0][1].size, firsts[0][0] - period
    even = size[0] + size[0] % 2, size[1] + size[1] % 2  # as colours come for pairs of pixels
    try:
        with av.open(f"file:{path}", "w") as container:
            stream = _add_stream(container, even, Fraction(SECOND, max(period, SECOND // 1000)))
            shown_ns, ticks, count = -period, -_TICKS, 0
            for time_ns, picture in chain(firsts, frames):
                # A bag's stamps may repeat, go back or leap, and a video must go on.
                shown_ns += time_ns - last_ns if 0 < time_ns - last_ns <= _LONGEST_PAUSE else period
                ticks = max(round(shown_ns * _TICKS / SECOND), ticks + _TICKS // 1000)
                frame = av.VideoFrame.from_image(picture.resize(size).crop((0, 0, *even)))
                frame.pts, frame.time_base = ticks, Fraction(1, _TICKS)
                container.mux(stream.encode(frame))
                last_ns, count = time_ns, count + 1
            container.mux(stream.encode())
    except av.FFmpegError as error:
        raise InputError(
            f"a video of {size[0]} by {size[1]} pixels cannot be written: {error.strerror}"
        ) from None
    return count


def _add_stream(container: Any, size: tuple[int, int], rate: Fraction) -> Any:
    # PyAV's wheels have x264, but an FFmpeg that is built without GPL code does not.
    has_x264 = "libx264" in av.codecs_available
    options = {"preset": "veryfast", "crf": "20"} if has_x264 else {"b": "8M"}
    codec = "libx264" if has_x264 else "mpeg4"
    stream = container.add_stream(codec, rate.limit_denominator(1001), options=options)
    stream.width, stream.height = size
    stream.pix_fmt = "yuv420p"
    stream.codec_context.time_base = Fraction(1, _TICKS if has_x264 else 1000)
    stream.codec_context.colorspace = _BT601
    return stream
