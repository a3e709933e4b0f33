"""Names for array types, and for a few things that are often done to them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
NO_ROWS: Ints = np.empty(0, dtype=np.int64)


def limited(values: Floats, limit: Floats | float) -> Floats:
    """`np.clip` to plus or minus `limit`, which is several times slower on small arrays."""
    return np.minimum(np.maximum(values, -limit), limit)


def or_zero(values: Floats) -> Floats:
    """Put 0 in place of NaN."""
    return np.where(np.isnan(values), 0.0, values)


def padded(values: NDArray[Any], size: int, axis: int = 0, fill: float = 0) -> NDArray[Any]:
    """Lengthen one axis to `size`. An array that is as long already stays the same object."""
    widths = [(0, 0)] * values.ndim
    widths[axis] = 0, size - values.shape[axis]
    return np.pad(values, widths, constant_values=fill) if widths[axis][1] else values
