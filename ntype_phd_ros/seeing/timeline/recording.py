"""Writes shapes to a Rerun file, in an image or in 3D."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rerun as rr
from rerun.chunk import RrdReader

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.pipeline.locate.geometry import yaw_quaternions
from ntype_phd_ros.seeing.looks import origin_of

TIMELINE = "time"
# Rerun's own default sends a chunk for each entity many times a second, and keeps an index entry
# for each until the file is closed.
_BATCHES = {"flush_tick": 3600.0, "flush_num_bytes": 2_000_000, "flush_num_rows": 300}
_FAR = 10_000.0  # from the origin; Rerun's 32-bit numbers still resolve a millimetre here


class Place(NamedTuple):
    """Where shapes go."""

    path: str
    is_flat: bool  # in an image, and not in 3D

    def child(self, *names: str) -> "Place":
        return Place("/".join([self.path, *map(rr.escape_entity_path_part, names)]), self.is_flat)


ROOT = Place("", False)


@contextmanager
def new_recording(path: Path, subject: str) -> Iterator["Recording"]:
    """The viewer keeps the user's layout for each `subject`, and shows that in place of ours."""
    name = f"ntype-phd-{zlib.crc32(subject.encode(errors='replace')):08x}"
    batches: dict[str, Any] = _BATCHES
    stream = rr.RecordingStream(name, batcher_config=rr.ChunkBatcherConfig(**batches))
    try:
        try:
            stream.set_log_time_enabled(False)
            stream.save(path)
            yield Recording(stream)
            stream.flush()
        finally:
            stream.disconnect()
        if path.is_file():
            RrdReader(path).store()  # A failure to write the file's end shows only so.
    except RuntimeError as error:  # how Rerun reports a full disk
        raise InputError(f"the recording cannot be written. Is the disk full? ({error})") from None


class Recording:
    """Each shape stays until the next of its place. Colours are [3] or [n, 3], from 0 to 1."""

    def __init__(self, stream: rr.RecordingStream) -> None:
        self.stream = stream
        self.origin: Floats | None = None  # of the 3D view, in the tracking frame
        self._is_wall_clock: bool | None = None
        self._shown: set[str] = set()

    def set_time(self, time_ns: int) -> None:
        if self._is_wall_clock is None:
            self._is_wall_clock = origin_of(time_ns) != 0
        if self._is_wall_clock:
            self.stream.set_time(TIMELINE, timestamp=np.datetime64(time_ns, "ns"))
        else:
            self.stream.set_time(TIMELINE, duration=np.timedelta64(time_ns, "ns"))

    def event(self, text: str, level: str = "INFO") -> None:
        self.stream.log("events", rr.TextLog(text, level=level))

    def points(
        self,
        place: Place,
        points: Floats,
        colours: Any,
        radius: float,
        labels: Sequence[str],
        show_labels: bool = False,
    ) -> None:
        """Labels that are not shown appear when the mouse is on their point."""
        if self._has_content(place, len(points)):
            kind = rr.Points2D if place.is_flat else rr.Points3D
            look = _look(colours, radius, labels=labels, show_labels=show_labels)
            self.stream.log(place.path, kind(self.local(place, points), **look))

    def lines(
        self, place: Place, lines: Sequence[Floats] | Floats, colours: Any, radius: float = 0.5
    ) -> None:
        if self._has_content(place, len(lines)):
            kind = rr.LineStrips2D if place.is_flat else rr.LineStrips3D
            strips = [self.local(place, line) for line in lines]
            self.stream.log(place.path, kind(strips, **_look(colours, radius)))

    def boxes(
        self,
        place: Place,
        centres: Floats,
        sizes: Floats | None,
        yaws: Floats | None,
        colours: Floats,
        radius: float,
    ) -> None:
        """Draw those that have a size."""
        sizes = np.zeros_like(centres) if sizes is None else np.nan_to_num(sizes)
        rows = np.flatnonzero(sizes.any(axis=1))
        if not self._has_content(place, len(rows)):
            return
        look = _look(colours[rows], radius, centers=self.local(place, centres[rows]))
        if place.is_flat:
            self.stream.log(place.path, rr.Boxes2D(sizes=sizes[rows, :2], **look))
        else:
            look["fill_mode"] = rr.components.FillMode.MajorWireframe
            turns = yaw_quaternions(np.zeros(len(sizes)) if yaws is None else np.nan_to_num(yaws))
            self.stream.log(
                place.path, rr.Boxes3D(sizes=sizes[rows], quaternions=turns[rows], **look)
            )

    def camera(self, place: Place, camera: Camera, size: Sequence[float] | Floats) -> None:
        """Put a camera whose images have this size into the 3D view."""
        matrix = np.diag([*np.divide(size, camera.size), 1.0]) @ camera.matrix
        self.stream.log(
            place.path,
            rr.Transform3D(
                translation=self.local(ROOT, camera.position[None])[0], mat3x3=camera.rotation
            ),
            rr.Pinhole(image_from_camera=matrix, resolution=list(size), image_plane_distance=1.0),
        )

    def local(self, place: Place, points: Floats) -> Floats:
        """Return points [n, 3] as Rerun gets them. An unknown z is 0."""
        points = np.where(np.isfinite(points), points, 0.0)
        if place.is_flat:
            return points[:, :2]
        if self.origin is None:
            self.origin = np.zeros(3)
            if np.abs(middle := np.median(points[:, :2], axis=0)).max() > _FAR:
                self.origin[:2] = middle.round(-3)
                self.event(
                    "0, 0 in this view is {:.0f}, {:.0f} in the tracks' frame".format(*self.origin)
                )
        return points - self.origin

    def _has_content(self, place: Place, count: int) -> bool:
        """If there is nothing to draw, take away what was drawn before."""
        if count:
            self._shown.add(place.path)
        elif place.path in self._shown:
            self._shown.remove(place.path)
            self.stream.log(place.path, rr.Clear(recursive=False))
        return count > 0


def _look(colours: Any, radius: float, **more: Any) -> dict[str, Any]:
    """The radius is in points on the screen, so that it suits any unit of length."""
    levels = np.rint(255 * np.reshape(colours, (-1, 3))).astype(np.uint8)
    return {"colors": levels, "radii": np.array([-radius], np.float32), **more}
