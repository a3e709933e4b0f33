"""The smoothed z, size and yaw that a label carries beside the filter's state."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats

# The rows of a table of boxes [ROWS, n]. One that is all zero has seen nothing.
Z, SIZE, YAW = 0, slice(1, 4), 4
_SHAPE, _VALUES, _COUNTS = slice(0, 4), slice(0, 5), slice(5, 10)
_LAST_YAW, _YAW_STEPS, _YAW_SCATTER, _AGREEMENT = 10, 11, 12, 13
ROWS = 14

# Seconds over which z, the size and the yaw forget. An image box grows as its object comes near.
_MEMORY_IN_METRES = np.array([[0.2], [2.0], [2.0], [2.0], [0.15]])
_MEMORY_IN_PIXELS = np.full((5, 1), 0.05)
_SCATTER_GAIN = 0.15
_TRUSTED_SCATTER = 0.15  # rad²; a random yaw gives 0.82
# The heading turns round after some twenty opposite reports in a row, and not by chance.
_AGREEMENT_GAIN, _TURN_ROUND = 0.05, -0.6


def smooth(boxes: Floats, measured: Floats, elapsed: Floats, in_pixels: bool) -> None:
    """Fold z, length, width, height and yaw [5, n] into `boxes`, in place. NaN is unknown."""
    known = ~np.isnan(measured)
    had_yaw = known[YAW] & (boxes[_COUNTS][YAW] > 0)
    memory = _MEMORY_IN_PIXELS if in_pixels else _MEMORY_IN_METRES
    # A fading count makes the first reports a plain average. Its floor marks a value as known.
    counts = boxes[_COUNTS] * np.maximum(np.exp(-elapsed / memory), 1e-3) + known
    np.copyto(boxes[_COUNTS], counts, where=known)
    gains = known / np.maximum(counts, 1.0)
    residuals = np.where(known, measured - boxes[_VALUES], 0.0)
    boxes[_SHAPE] += gains[_SHAPE] * residuals[_SHAPE]

    # Yaw is trusted as far as successive reports agree. That does not depend on our own lag.
    yaws = np.where(known[YAW], measured[YAW], boxes[_LAST_YAW])
    change = _wrapped(yaws - boxes[_LAST_YAW], np.pi)
    boxes[_LAST_YAW] = yaws
    boxes[_YAW_STEPS] += had_yaw
    gain = had_yaw * np.maximum(1 / np.maximum(boxes[_YAW_STEPS], 1.0), _SCATTER_GAIN)
    boxes[_YAW_SCATTER] += gain * (change * change - boxes[_YAW_SCATTER])
    trust = 1 / (1 + (boxes[_YAW_SCATTER] / _TRUSTED_SCATTER) ** 2)

    agreement = boxes[_AGREEMENT]
    agreement += had_yaw * _AGREEMENT_GAIN * (trust * np.cos(residuals[YAW]) - agreement)
    backwards = agreement < _TURN_ROUND
    np.negative(agreement, out=agreement, where=backwards)
    turn = np.where(had_yaw, gains[YAW] * trust * _wrapped(residuals[YAW], np.pi), residuals[YAW])
    boxes[YAW] = _wrapped(boxes[YAW] + turn + np.pi * backwards, 2 * np.pi)


def _wrapped(angles: Floats, period: float) -> Floats:
    return (angles + period / 2) % period - period / 2
