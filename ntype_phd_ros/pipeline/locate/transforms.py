"""A small transform buffer that answers as tf2 does, with no ROS.

It differs in four ways. Time zero is a time, and not "the latest". History counts back from the
scans in use. One transform stamped far ahead is discarded. Gaps are interpolated up to 60 s.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.clock import SECOND, nanoseconds
from ntype_phd_ros.pipeline.detections import Transform
from ntype_phd_ros.pipeline.locate.geometry import IDENTITY, Pose

_NORM_TOLERANCE = 0.01  # on a quaternion's squared length, as in tf2
_OTHER_CLOCK = 3600 * SECOND
_HISTORY = nanoseconds(limits.TRANSFORM_HISTORY)
_MAX_SPAN = nanoseconds(limits.MAX_TRANSFORM_SPAN)


class NoTransformError(LookupError):
    """The buffer cannot join two frames at a time. The message says why."""


def frame_name(frame_id: str) -> str:
    """Drop the leading slash of ROS 1."""
    return frame_id.removeprefix("/")


class _Sample(NamedTuple):
    parent: str
    pose: Pose
    lap: int  # how often its source had gone back in time before


class _Link:
    """Where one frame is in its parent, over time."""

    def __init__(self, static: bool) -> None:
        self.static = static
        self.stamps: list[int] = []
        self.samples: list[_Sample] = []
        self._latest: int | None = None  # the stamp that arrived last
        self.lap = 0

    def add(self, stamp: int, parent: str, pose: Pose, in_use: int | None) -> None:
        if self.static:
            self.stamps, self.samples = [stamp], [_Sample(parent, pose, 0)]
            return
        previous, self._latest = self._latest, stamp
        if previous is not None and stamp < previous - SECOND // 2:
            self.lap += 1
        place = slice(bisect_left(self.stamps, stamp), bisect_right(self.stamps, stamp))
        self.stamps[place], self.samples[place] = [stamp], [_Sample(parent, pose, self.lap)]
        if previous is None:
            return
        # The window follows the last two arrivals, so that one wild stamp cannot empty it.
        first, last = sorted((stamp, previous))
        oldest = first - _MAX_SPAN
        if in_use is not None:
            oldest = max(oldest, min(first, in_use) - _HISTORY)
        start = max(bisect_right(self.stamps, oldest) - 1, 0)
        self.keep(start, bisect_right(self.stamps, last + _HISTORY))

    def keep(self, start: int, end: int) -> None:
        del self.stamps[end:], self.samples[end:], self.stamps[:start], self.samples[:start]

    def keep_last_lap(self) -> None:
        rows = [row for row, sample in enumerate(self.samples) if sample.lap == self.lap]
        self.stamps, self.samples = [self.stamps[r] for r in rows], [self.samples[r] for r in rows]

    def at(self, stamp: int) -> _Sample | None:
        if self.static:
            return self.samples[0]
        after = bisect_left(self.stamps, stamp)
        if after == len(self.stamps):
            return None
        if self.stamps[after] == stamp:
            return self.samples[after]
        gap = self.stamps[after] - self.stamps[after - 1]
        if after == 0 or gap > _MAX_SPAN:
            return None
        older, newer = self.samples[after - 1 : after + 1]
        if older.parent != newer.parent:
            return older
        share = (stamp - self.stamps[after - 1]) / gap
        return _Sample(older.parent, older.pose.towards(newer.pose, share), older.lap)


class OtherClockError(NoTransformError):
    """The stamp is so far from the transforms' that no wait would help."""


class TransformBuffer:
    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, transform: Transform, static: bool, in_use: int | None) -> None:
        """Store a transform, or raise `InputError` and change nothing.

        `in_use` is the time that lookups have reached, if any have been made.
        """
        parent, child = frame_name(transform.parent), frame_name(transform.child)
        pose = _checked_pose(transform, parent, child)
        link = self._links.get(child)
        if link is None and len(self._links) >= limits.MAX_FRAMES:
            self._forget_frame_older_than(transform.stamp_ns - _HISTORY, static, child)
        self._count -= len(link.stamps) if link else 0
        if link is None or link.static != static:
            link = self._links[child] = _Link(static)
        link.add(transform.stamp_ns, parent, pose, in_use)
        self._count += len(link.stamps)
        if self._count > limits.MAX_TRANSFORMS:
            fullest = max(self._links.values(), key=lambda other: len(other.stamps))
            held = len(fullest.stamps)
            fullest.keep(held // 2, held)
            self._count -= held // 2

    def forget_motion(self, until: int) -> None:
        """After a jump back, keep the static transforms, which are sent only once.

        Also keep what a source has sent since it made the jump itself, to before `until`.
        """
        for child, link in list(self._links.items()):
            if link.static:
                continue
            link.keep_last_lap()
            if not link.lap or not link.stamps or link.stamps[-1] >= until:
                del self._links[child]
        self._count = sum(len(link.stamps) for link in self._links.values())

    def lookup(self, target: str, source: str, stamp: int) -> Pose:
        """Return the pose of `source` in `target` at `stamp`. Never extrapolates."""
        source_in = {}
        for frame, pose in self._ancestors(source, stamp):
            if frame == target:
                return pose
            source_in[frame] = pose
        tops = [frame]
        for frame, pose in self._ancestors(target, stamp):
            if frame in source_in:
                return pose.inverse().after(source_in[frame])
        raise NoTransformError(self._why_apart([*tops, frame], stamp))

    def _ancestors(self, frame: str, stamp: int) -> Iterator[tuple[str, Pose]]:
        """Yield `frame` and those above it, each with the pose of `frame` in it."""
        pose, seen = IDENTITY, set()
        while frame not in seen:
            seen.add(frame)
            yield frame, pose
            link = self._links.get(frame)
            sample = link.at(stamp) if link else None
            if sample is None:
                return
            frame, pose = (
                sample.parent,
                sample.pose if pose is IDENTITY else sample.pose.after(pose),
            )

    def _why_apart(self, tops: list[str], stamp: int) -> str:
        for top in tops:
            link = self._links.get(top)
            if link is None:
                continue
            if link.at(stamp) is not None:
                return f"the frames above {top!r} form a loop"
            why = (
                f"the transforms of {top!r} in {link.samples[-1].parent!r}, from "
                f"{link.stamps[0] / SECOND:.3f} to {link.stamps[-1] / SECOND:.3f} s, do not cover "
                f"{stamp / SECOND:.3f} s"
            )
            if abs(stamp - link.stamps[-1]) > _OTHER_CLOCK:
                raise OtherClockError(why)
            return why
        if not self._links:
            return "nothing has come on /tf or /tf_static"
        return f"no transform joins {tops[0]!r} and {tops[1]!r}"

    def _forget_frame_older_than(self, stamp: int, static: bool, newcomer: str) -> None:
        """Make room for a frame. Some systems name a new one for each object that they see."""
        newest = {child: link.stamps[-1] for child, link in self._links.items() if not link.static}
        stalest = min(newest, key=newest.__getitem__, default=None)
        if stalest is None or (newest[stalest] >= stamp and not static):
            raise InputError(
                f"frame {newcomer!r} is past the limit of {limits.MAX_FRAMES} frames; remap /tf "
                "to a topic with only the frames that the tracker needs"
            )
        self._count -= len(self._links.pop(stalest).stamps)


def _checked_pose(transform: Transform, parent: str, child: str) -> Pose:
    qx, qy, qz, qw = transform.rotation
    squared_norm = qx * qx + qy * qy + qz * qz + qw * qw
    if not parent or not child or parent == child:
        fault = "needs two different frame names"
    elif max(len(parent), len(child)) > limits.MAX_FRAME_NAME_LENGTH:
        fault = f"has a frame name of more than {limits.MAX_FRAME_NAME_LENGTH} characters"
    elif not all(abs(value) <= MAX_COORDINATE for value in transform.translation):
        fault = f"has the translation {transform.translation}"
    elif not abs(squared_norm - 1) < _NORM_TOLERANCE:
        fault = f"has the rotation {transform.rotation}, which is not a unit quaternion"
    else:
        norm = math.sqrt(squared_norm)
        return Pose(transform.translation, (qx / norm, qy / norm, qz / norm, qw / norm))
    raise InputError(f"the transform of {child[:80]!r} in {parent[:80]!r} {fault}; mend its source")
