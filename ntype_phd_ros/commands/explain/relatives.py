"""The other tracks that may be the same object: one that came before, beside it, or after."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.commands.explain.life import Shown, marks_in, shown_in
from ntype_phd_ros.commands.explain.trials import Mark, Moment
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.settings import Settings

_SIGMAS = 6.0


class Relative(NamedTuple):
    id: int
    moment: Moment  # in which it took the detection `mark`
    mark: Mark
    shown: Shown
    distance: float  # between the two, when the earlier is carried forward

    @property
    def detector(self) -> str:
        return self.moment.scans[self.mark.scan].detector


def reach(settings: Settings, detector: str, side: float = 0.0) -> float:
    """Return how far from an object its detection may be. `side` is its box's, if it has one."""
    own = settings.detector[detector]
    if settings.in_image and side > 0:
        return side
    kind = settings.type[own.type]
    noise = np.hypot(own.measurement_noise[own.type], own.lasting_error)
    return float(np.nanmax([_SIGMAS * noise, own.extent, kind.length, kind.width, side]))


def predecessor(
    moments: Sequence[Moment], track: int, start: Floats, time: float, near: float
) -> Relative | None:
    """Return the track that, when last detected, was heading most nearly for `start` at `time`."""
    least, best, met = 1.0, None, {track}
    for moment in reversed(moments):
        tracks = moment.tracks
        (rows,) = ((tracks.unseen == 0) & ~np.isin(tracks.ids, list(met))).nonzero()
        met.update(tracks.ids[rows].tolist())
        moves = tracks.velocities[rows] * (time - tracks.time)
        distances = np.hypot(*(tracks.positions[rows, :2] + moves - start).T)
        shares = distances / (near + np.hypot(*moves.T))
        if len(rows) and shares.min() < least:
            found = _relative(moment, rows[shares.argmin()], distances[shares.argmin()])
            least, best = (shares.min(), found) if found else (least, best)
    return best


def successor(moments: Sequence[Moment], last: Shown, time: float, near: float) -> Relative | None:
    """Return the track that first showed most nearly on the path from `last` at `time`."""
    least, best, met = 1.0, None, set[int]()
    for moment in moments:
        tracks = moment.tracks
        if tracks.time <= time:
            met.update(tracks.ids.tolist())
            continue
        (rows,) = ((tracks.unseen == 0) & ~np.isin(tracks.ids, list(met))).nonzero()
        met.update(tracks.ids[rows].tolist())
        move = last.velocity * (tracks.time - time)
        distances = np.hypot(*(tracks.positions[rows, :2] - last.position - move).T)
        if len(rows) and (share := distances.min() / (near + np.hypot(*move))) < least:
            found = _relative(moment, rows[distances.argmin()], distances.min())
            least, best = (share, found) if found else (least, best)
    return best


def _relative(moment: Moment, row: int, distance: float) -> Relative | None:
    track = int(moment.tracks.ids[row])
    mark, shown = next(marks_in(moment, track), None), shown_in(moment, track)
    return Relative(track, moment, mark, shown, float(distance)) if mark and shown else None
