"""Whether a track is real, and its one type and size, from sums that windows can add up."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.motion import TIME_TOLERANCE
from ntype_phd_ros.core.rows import Groups, Table, normalised
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.hindsight.observations import Observations

# Any two detections lie on a line, so it takes a third to show that there is an object.
_LEAST_SCANS = 3
_BREVITY = 3.0  # over the number of looks at it, this is taken off a track's log-odds
_LOOK = 0.33  # seconds within which scans are too alike to be two looks
_FLICKER = 3.0  # log-odds for the log of the share of its scans that an image box was seen in
_SURE_TYPES = 3  # the power of the existence by which a belief in a type counts
_ODD_SIZE = 3.0  # standard deviations from the others, at which a side counts half
_SIZE_ROUNDS = 3
_NO_CERTAINTY = 1e-6
_SCANS, _STEPS, _SECONDS, _SQUARES, _SCALARS = range(5)  # the first columns of the sums


@dataclass
class Verdicts(Table):
    is_real: Mask  # [n]
    existence: Floats  # [n]
    types: Floats  # [n, T]
    sizes: Floats  # [n, 3] 0 where never measured
    scans: Floats  # [n] in which it was seen


def width_of_sums(settings: Settings) -> int:
    return _SCALARS + 7 * len(settings.types)


def sums(seen: Observations, tracks: Groups, counted: Mask) -> Floats:
    """Return [tracks, columns] for the observations that are `counted`. The others give context."""
    is_later = np.diff(seen.track, prepend=-1) == 0
    is_new_scan = ~is_later | (np.diff(seen.moment, prepend=-1) > 0)
    # The filter is slow to believe and slow to doubt. The square heeds the times when it was sure.
    scalars = [
        is_new_scan,
        is_later * np.diff(seen.moment, prepend=0),
        is_later * np.diff(seen.time, prepend=0.0),
        is_new_scan * seen.existence**2,
    ]
    sure = (seen.existence**_SURE_TYPES + _NO_CERTAINTY) * seen.has_range
    # A detector's boxes are wrong in their own way for each type, so each type has its own size.
    weights = _size_weights(seen, tracks)
    for_each_type = [sure, *weights.T, *(weights * seen.log_size).T]
    columns = [np.column_stack(scalars), *(seen.types * one[:, None] for one in for_each_type)]
    return np.hstack([tracks.sum(column * counted[:, None]) for column in columns])


def judged(totals: Floats, settings: Settings) -> Verdicts:
    count, rows = len(settings.types), np.arange(len(totals))
    scans = np.maximum(totals[:, _SCANS], 1.0)
    existence = _existence(totals, scans, settings)
    types = normalised(totals[:, _SCALARS : _SCALARS + count] + 1e-300)
    by_type = totals[:, _SCALARS + count :].reshape(len(totals), 2, 3, count)
    weights, weighted_logs = by_type[rows, :, :, types.argmax(axis=1)].swapaxes(0, 1)
    return Verdicts(
        is_real=(existence > settings.extraction_threshold)
        & (scans >= _LEAST_SCANS)
        & (totals[:, _SECONDS] >= settings.confirmation_time - TIME_TOLERANCE),
        existence=existence,
        types=types,
        sizes=np.exp(weighted_logs / (weights + 1e-300)) * (weights > 0),
        scans=scans,
    )


def _existence(totals: Floats, scans: Floats, settings: Settings) -> Floats:
    """The filter's typical belief in a track, less what only the whole of it shows."""
    typical = np.sqrt(totals[:, _SQUARES] / scans).clip(_NO_CERTAINTY, 1 - _NO_CERTAINTY)
    seconds = totals[:, _SECONDS] + 1 / settings.rate
    log_odds = logit(typical) - _BREVITY / np.minimum(scans, seconds / _LOOK)
    if settings.in_pixels:  # A lidar loses real objects often, but a false box is what flickers.
        chances = np.minimum(totals[:, _STEPS] + 1, seconds * settings.rate)
        log_odds += _FLICKER * np.log(np.minimum(scans / chances, 1.0))
    return expit(log_odds)


def _size_weights(seen: Observations, tracks: Groups) -> Floats:
    """Return the precisions [n, 3], but less for a side that is unlike its track's others."""
    weights = precisions = seen.size_precision
    # A camera cannot tell length from width, so it only refines what another has measured.
    precisions = precisions * (tracks.sum(weights * seen.has_range[:, None]) > 0)[tracks.of_row]
    for _ in range(_SIZE_ROUNDS):
        means = tracks.sum(weights * seen.log_size) / (tracks.sum(weights) + 1e-300)
        squares = (seen.log_size - means[tracks.of_row]) ** 2 * precisions
        weights = precisions / (1 + (squares / _ODD_SIZE**2) ** 2)
    return weights
