"""Track ids, which outlive the filter so that a reset never reuses one."""

import numpy as np

from ntype_phd_ros.core.arrays import Ints


class IdSource:
    def __init__(self) -> None:
        self._next = 1

    def take(self, count: int) -> Ints:
        first, self._next = self._next, self._next + count
        return np.arange(first, self._next, dtype=np.int64)
