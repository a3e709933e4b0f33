"""What a planner wants to know of a track and no filter holds: its shape, its front, its rest.

It is gathered beside the tracker, by track id, so it is the same with every filter.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.record import PART, Record
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.pipeline.prepare.outlines import (
    AVAILABLE,
    BOX,
    POLYGON,
    SIGN_UNKNOWN,
    UNAVAILABLE,
)

_SHAPE_TIME = 0.5  # s for which a box is not given up for a cluster's outline

_VOTE_MEMORY = 0.97  # for each vote on which end is the front
_CLEAR_LEAD = 0.3  # as a share of the votes: two in three point one way
_FASTEST_REVERSE = 7.0  # m/s
_MOTION_VOTE = 3.0  # enough for a clear lead over a detector that always points backwards
_CLEARLY_MOVING = 1.0  # m/s

_REST_SPEED, _REST_MEAN_SPEED = 0.5, 0.2  # m/s: now, and as a mean over `_REST_TIME`
_REST_TIME = 0.5  # s
_REST_AGE = 0.25  # s; a new track has no speed only because none was seen yet


@dataclass(frozen=True, eq=False)
class Appearance:
    yaw: float  # the track's, or its opposite
    availability: int
    shape: int = BOX
    footprint: Floats | None = None  # [corners, 2] about the track, along the tracking frame's axes
    stationary: bool = False


class Appearances:
    def __init__(self, memory: float) -> None:
        """A track that is no longer published is remembered for `memory` seconds."""
        self._memory = memory
        self._histories: dict[int, _History] = {}

    def forget(self) -> None:
        self._histories = {}

    def update(self, record: Record, scans: Sequence[Scan]) -> list[Appearance]:
        """Return one for each track."""
        tracks, time, shown = record.tracks, record.tracks.time, {}
        for label, yaw, (vx, vy), position in zip(
            tracks.ids.tolist(),
            tracks.yaws.tolist(),
            tracks.velocities.tolist(),
            tracks.positions,
            strict=True,
        ):
            history = self._histories.get(label) or _History(time, yaw, complex(vx, vy))
            history.follow(time, yaw, complex(vx, vy))
            shown[label], self._histories[label] = (history, position[:2]), history
        self._histories = {
            k: h for k, h in self._histories.items() if time - h.time <= self._memory
        }
        for scan in (scan for scan in scans if not scan.camera):
            ids = record.ids[scan.detector]
            for row in np.flatnonzero(
                (ids > 0) & (record.outcomes[scan.detector] != PART)
            ).tolist():
                history, position = shown[ids[row]]
                history.see(scan, row, position)
        return [history.conclude() for history, _ in shown.values()]


class _History:
    """One track's history. Velocities are complex numbers, vx + i vy."""

    def __init__(self, time: float, yaw: float, velocity: complex) -> None:
        self.time = self._born = time
        self._yaw = yaw
        self._velocity = self._mean_velocity = velocity
        self._has_axis = False
        self._votes = self._lead = 0.0  # all votes, and those for `_yaw` less those against
        self._shape, self._boxed_at = BOX, -math.inf
        self._footprint: Floats | None = None

    def follow(self, time: float, yaw: float, velocity: complex) -> None:
        """Take the filter's estimate, but keep the end that was the front."""
        agreement = math.cos(yaw - self._yaw)
        self._yaw = yaw if agreement >= 0 else _opposite(yaw)
        self._lead *= abs(agreement)  # votes say nothing of an axis across theirs
        gain = -math.expm1((self.time - time) / _REST_TIME)
        self._mean_velocity += gain * (velocity - self._mean_velocity)
        self.time, self._velocity = time, velocity

    def see(self, scan: Scan, row: int, position: Floats) -> None:
        shape, availability, footprint = BOX, AVAILABLE, None
        if "shape" in (carried := scan._carried):
            shape, availability = int(carried["shape"][row]), int(carried["availability"][row])
            footprint = carried["footprint"][row]
        if scan.yaws is not None and not math.isnan(scan.yaws[row]):
            self._has_axis |= availability in (SIGN_UNKNOWN, AVAILABLE)
            if availability == AVAILABLE:
                self._vote(math.cos(scan.yaws[row] - self._yaw), 1.0)
        if scan.sizes is None or np.isnan(scan.sizes[row, :2]).any():
            return
        if shape == BOX:
            self._shape, self._footprint, self._boxed_at = BOX, None, self.time
        elif self.time - self._boxed_at > _SHAPE_TIME and (
            shape != POLYGON or footprint is not None
        ):
            # About the track, so that the outline is exactly where it was seen.
            offset = scan.positions[row, :2] - position
            self._shape, self._footprint = shape, None if footprint is None else footprint + offset

    def conclude(self) -> Appearance:
        forwards = self._velocity.real * math.cos(self._yaw)
        forwards += self._velocity.imag * math.sin(self._yaw)
        if self._has_axis and abs(forwards) > _FASTEST_REVERSE:
            self._vote(math.copysign(1.0, forwards), _MOTION_VOTE)
        if self._lead < 0 or (not self._votes and forwards < -_CLEARLY_MOVING):
            self._yaw, self._lead = _opposite(self._yaw), -self._lead
        availability = SIGN_UNKNOWN if self._has_axis else UNAVAILABLE
        if self._lead > _CLEAR_LEAD * self._votes:
            availability = AVAILABLE
        stationary = (
            self.time - self._born >= _REST_AGE
            and abs(self._velocity) < _REST_SPEED
            and abs(self._mean_velocity) < _REST_MEAN_SPEED
        )
        return Appearance(self._yaw, availability, self._shape, self._footprint, stationary)

    def _vote(self, agreement: float, weight: float) -> None:
        self._votes = _VOTE_MEMORY * self._votes + weight
        self._lead = _VOTE_MEMORY * self._lead + weight * agreement


def _opposite(yaw: float) -> float:
    return math.remainder(yaw + math.pi, 2 * math.pi)
