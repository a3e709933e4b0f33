"""Cut a recording into overlapping windows, so that its length does not matter to the memory."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.hindsight.moments import Moment
from ntype_phd_ros.hindsight.observations import Observations

_CORE = 3.0  # margins; a longer core repeats less work, and needs more memory


class Window:
    """Moments in a row. Its core is settled in this window, with a margin in view on each side."""

    def __init__(self, moments: list[Moment], start: float, end: float) -> None:
        self.moments = moments
        self.core = [moment for moment in moments if start <= moment.time < end]
        self.times = np.array([moment.time for moment in moments])
        self.seen: Observations = moments[0].seen.joined(*(moment.seen for moment in moments[1:]))

    @property
    def log_process_noise(self) -> Floats:
        return np.mean([moment.log_process_noise for moment in self.moments], axis=0)

    def keep(self, *names: str) -> None:
        """Copy these columns of `seen` back to the moments, where the next window finds them."""
        ends = np.cumsum([len(moment.seen) for moment in self.moments[:-1]], dtype=int)
        for name in names:
            parts = np.split(getattr(self.seen, name), ends)
            for moment, part in zip(self.moments, parts, strict=True):
                setattr(moment.seen, name, part.copy())

    def places(self, numbers: Ints) -> Ints:
        """Return where the moments with these numbers are in the window."""
        return numbers - self.moments[0].number

    def in_core(self, numbers: Ints) -> Mask:
        return (numbers >= self.core[0].number) & (numbers <= self.core[-1].number)


def windows(moments: Iterable[Moment], margin: float) -> Iterator[Window]:
    """Each moment is in the core of one window, and no window spans a fresh start."""
    for _, epoch in groupby(moments, lambda moment: moment.epoch):
        held: list[Moment] = []
        start = 0.0
        for moment in epoch:
            if not held:
                start = moment.time
            held.append(moment)
            while moment.time > (end := start + _CORE * margin) + margin:
                yield Window(held, start, end)
                start = next(later.time for later in held if later.time >= end)
                held = [recent for recent in held if recent.time >= start - margin]
        yield Window(held, start, np.inf)
