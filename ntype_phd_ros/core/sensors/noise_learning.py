"""Learn, while tracking, how noisy a detector is and how much process noise the objects need.

A filter with the right noises has errors of unit size that do not repeat. Errors that are too large
call for more of both noises. Errors that repeat show that the track lags, which calls for more
process noise and less measurement noise.
"""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, limited, padded

_LARGEST_ERROR = 2.5  # standard deviations; a wilder one counts as this
# What a good filter gives on real detections, whose own errors last for a few scans.
_USUAL_SQUARE, _USUAL_PRODUCT = 0.8, 0.3
_LAG_WEIGHT = 4.0
_PULL = 0.45  # back to the configured noise
_PRIOR_HITS, _MEMORY_HITS = 30.0, 1000.0
_MAX_LOG_FACTOR = 3.0


def gradients(errors: Floats, last_errors: Floats) -> tuple[Floats, Floats]:
    """Return which way the process and the measurement noise should go, by successive errors."""
    errors, last_errors = limited(errors, _LARGEST_ERROR), limited(last_errors, _LARGEST_ERROR)
    excess = errors * errors - _USUAL_SQUARE
    lag = _LAG_WEIGHT * (errors * last_errors - _USUAL_PRODUCT)
    return excess + lag, excess - lag


class LearnedFactors:
    """The logs of factors on variances [groups, axes], by stochastic gradient steps."""

    def __init__(self, logs: Floats) -> None:
        self.logs = logs
        self._hits = np.full((len(logs), 1), _PRIOR_HITS)

    def go_on_with(self, logs: Floats) -> None:
        """Take the same logs, which may have further groups after the known ones."""
        self.logs, self._hits = logs, padded(self._hits, len(logs), fill=_PRIOR_HITS)

    def learn(self, shares: Floats, gradients: Floats) -> None:
        """Use `gradients` [hits, axes], each of which belongs to the groups by `shares`."""
        hits = shares.sum(axis=0)[:, None]
        self._hits = np.minimum(self._hits, _MEMORY_HITS) + hits
        self.logs += (shares.T.dot(gradients) - _PULL * hits * self.logs) / self._hits
        self.logs[:] = limited(self.logs, _MAX_LOG_FACTOR)
