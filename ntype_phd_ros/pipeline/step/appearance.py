"""What a planner wants to know of a track and no filter holds: its shape, its front, its rest.

It is gathered beside the tracker, by track id, so it is the same with every filter.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.pipeline.prepare.outlines import (
    AVAILABLE,
    BOX,
    POLYGON,
    SIGN_UNKNOWN,
    UNAVAILABLE,
    OutlinedScan,
)

_LEAST_REACH = 1.0  # m from a track to its detection; for long objects, half their length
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
        self._records: dict[int, _Record] = {}

    def forget(self) -> None:
        self._records = {}

    def update(self, tracks: Tracks, scans: Sequence[Scan]) -> list[Appearance]:
        """Return one for each track."""
        time = tracks.time
        records = []
        for label, yaw, (vx, vy) in zip(
            tracks.ids.tolist(), tracks.yaws.tolist(), tracks.velocities.tolist(), strict=True
        ):
            if label not in self._records:
                self._records[label] = _Record(time, yaw, complex(vx, vy))
            records.append(self._records[label])
            records[-1].follow(time, yaw, complex(vx, vy))
        self._records = {
            label: record
            for label, record in self._records.items()
            if time - record.time <= self._memory
        }
        for scan in scans:
            for track, row in _matches(tracks, scan):
                records[track].see(scan, row, tracks.positions[track, :2])
        return [record.conclude() for record in records]


def _matches(tracks: Tracks, scan: Scan) -> Iterator[tuple[int, int]]:
    """Yield the rows of each track and detection that are each other's nearest."""
    from ntype_phd_ros.core.pairs import near_pairs  # SciPy is slow to load

    if not len(tracks) or not len(scan) or scan.camera:
        return
    centres, points = tracks.positions[:, :2], scan.positions[:, :2]
    reach = np.maximum(tracks.sizes[:, :2].max(axis=1) / 2, _LEAST_REACH)
    rows, columns = near_pairs(centres, reach, points)
    order = np.linalg.norm(centres[rows] - points[columns], axis=1).argsort(kind="stable")
    rows, columns = rows[order], columns[order]
    firsts = [np.unique(side, return_index=True)[1] for side in (rows, columns)]
    mutual = np.intersect1d(firsts[0], firsts[1])
    yield from zip(rows[mutual].tolist(), columns[mutual].tolist(), strict=True)


class _Record:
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
        if isinstance(scan, OutlinedScan):
            shape, availability = int(scan.shapes[row]), int(scan.availabilities[row])
            footprint = scan.footprints[row]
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
