"""A few scores that are off the scale, such as -1 for "none", must not decide what the scale is."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats

_STRAY = 2  # per cent at most
_FAR = 20.0  # times the span of the others, which may all be clutter


def without_strays(scores: Floats) -> Floats:
    """Return the scores with NaN for the strays."""
    known = scores[~np.isnan(scores)]
    if not len(known):
        return scores
    low, high = np.percentile(known, [_STRAY, 100 - _STRAY])
    if low >= 0 and high <= 1:
        low, high = 0.0, 1.0
    elif low < high:
        low, high = low - _FAR * (high - low), high + _FAR * (high - low)
    else:
        return scores
    return np.where((scores < low) | (scores > high), np.nan, scores)
