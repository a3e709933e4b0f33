"""Track ids, which outlive the filter so that a reset never reuses one."""

import numpy as np

from ntype_phd_ros.core.arrays import Ints


class IdSource:
    def __init__(self) -> None:
        self.upcoming = 1

    def take(self, count: int) -> Ints:
        first, self.upcoming = self.upcoming, self.upcoming + count
        return np.arange(first, self.upcoming, dtype=np.int64)
