"""Pieces of tracks that are surely of one object, and the states at their two ends."""

from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints
from ntype_phd_ros.core.rows import Groups
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracker import RecordingTracker
from ntype_phd_ros.hindsight import dynamics
from ntype_phd_ros.hindsight.dynamics import Drifts, Measured
from ntype_phd_ros.hindsight.observations import Observations
from ntype_phd_ros.hindsight.smoother import Gaussians, Smoother
from ntype_phd_ros.hindsight.windows import Window

_SAFE_GAP = 0.25  # seconds unseen in an image, after which one filter alone is not believed
_LASTING_ERRORS = 3.0  # A detector repeats its errors, so this many scans say as much as one.
_ANY_RATE = 100.0  # times the variance of a new object's rate


class Part(NamedTuple):
    """One independent part of the pieces' states."""

    ends: Gaussians  # at the last observation, given the piece and what is usual
    starts: Gaussians  # at the first, given the piece alone
    end_drifts: Drifts
    start_drifts: Drifts


def backward_owners(window: Window, settings: Settings) -> Ints:
    """Track the window's image boxes from last to first, and return what takes each."""
    tracker, owners = RecordingTracker(settings), []
    for moment in reversed(window.moments):
        record = tracker.step(-moment.time, moment.scans)
        assert record.estimates is not None
        serials = np.append(record.estimates.beliefs.serials, 0)  # The last is for the row -1.
        owners += [serials[found.rows] for found in reversed(record.associations)]
    return np.concatenate([NO_ROWS, *reversed(owners)])


def cut(seen: Observations, in_pixels: bool, horizon: float, first_label: int) -> Ints:
    """Return a label for each observation: its settled `track`, or else one from `first_label` up.

    On the ground, a filter seldom mistakes one object for another. In an image it does so where
    one hides another, and then a filter that runs backwards seldom makes the same mistake.
    """
    order = np.lexsort((seen.moment, seen.owner))
    owners, settled = seen.owner[order], seen.track[order]
    gaps = np.diff(seen.time[order], prepend=0.0)
    is_doubtful = gaps > horizon
    if in_pixels:
        backward = seen.backward_owner[order]
        was_missed = (gaps > _SAFE_GAP) & (np.diff(seen.moment[order], prepend=0) > 1)
        is_doubtful |= (np.diff(backward, prepend=0) != 0) | (was_missed & (backward == 0))
    # A settled track that has gone on with another object is not this one's to go on with.
    moments, of_track = seen.moment[order], np.unique(settled, return_inverse=True)[1]
    latest = np.zeros(len(order), dtype=np.int64)
    np.maximum.at(latest, of_track, moments)
    is_doubtful[1:] |= ((settled > 0) & (moments < latest[of_track]))[:-1]

    is_first = is_doubtful | (np.diff(owners, prepend=-1) != 0) | (settled > 0)
    names = np.where(settled > 0, settled, first_label + np.arange(len(order)))
    labels = np.empty_like(order)
    labels[order] = names[is_first][is_first.cumsum() - 1]
    return labels


def parts_of(
    seen: Observations, pieces: Groups, types: Floats, settings: Settings, log_process_noise: Floats
) -> list[Part]:
    """Return the positions and, in an image, the sizes. `types` [pieces, T] are the pieces' own."""
    types, positions = types[pieces.of_row], Measured(seen.position, seen.position_precision)
    if not settings.in_pixels:
        velocities = Measured(seen.velocity, seen.velocity_precision)
        drifts = dynamics.of_ground_positions(settings, types)
        return [_part(seen, pieces, drifts, positions, velocities)]
    sizes = Measured.separately(seen.log_size[:, :2], seen.size_precision[:, :2])
    of_positions, of_sizes = dynamics.of_image_boxes(
        settings, types, seen.log_size[:, :2], log_process_noise
    )
    return [_part(seen, pieces, of_positions, positions), _part(seen, pieces, of_sizes, sizes)]


def first_states(
    seen: Observations, pieces: Groups, drifts: Drifts, values: Measured, rates: Measured | None
) -> Gaussians:
    """Filter each piece from its end to its start. Time runs backwards, and so do the rates."""
    last = pieces.ends
    back = (pieces.starts + last)[pieces.of_row] - np.arange(len(seen))  # each piece reversed
    values = Measured(values.values[back], values.precisions[back])
    rates = rates and Measured(-rates.values[back], rates.precisions[back])
    series = dynamics.series(pieces, seen.time[back], drifts.take(back), values, rates)
    x, P = Smoother(pieces).filtered(series)
    return Gaussians(x[last], P[last])


def _part(
    seen: Observations,
    pieces: Groups,
    drifts: Drifts,
    values: Measured,
    rates: Measured | None = None,
) -> Part:
    values, last = Measured(values.values, values.precisions / _LASTING_ERRORS), pieces.ends
    x, P = Smoother(pieces).filtered(dynamics.series(pieces, seen.time, drifts, values, rates))
    ends = Gaussians(x[last], P[last])
    free = drifts._replace(first_rate=drifts.first_rate * _ANY_RATE)
    x, P = first_states(seen, pieces, free, values, rates)
    signs = np.repeat([1.0, -1.0], x.shape[-1] // 2)
    starts = Gaussians(x * signs, P * signs * signs[:, None])
    return Part(ends, starts, drifts.take(last), drifts.take(pieces.starts))
