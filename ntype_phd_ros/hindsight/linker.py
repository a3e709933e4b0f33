"""The first pass: give each observation to a track, and add up what is known of each track."""

import numpy as np

from ntype_phd_ros.core.arrays import Ints, Mask
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.hindsight import beginnings, joining, pieces, verdicts
from ntype_phd_ros.hindsight.disk import Totals
from ntype_phd_ros.hindsight.windows import Window


class Linker:
    def __init__(self, settings: Settings, horizon: float, totals: Totals) -> None:
        """`horizon` is the longest gap in a track, in seconds."""
        self._settings, self._horizon, self._totals = settings, horizon, totals
        self._next_label = 1

    def link(self, window: Window) -> None:
        """Set the `track` of the core's observations. Those before the core keep theirs."""
        settings, seen = self._settings, window.seen
        if not settings.in_pixels:
            beginnings.extend(window, settings)
        elif settings.space == "image" and settings.filter == "fused":
            seen.backward_owner = pieces.backward_owners(window, settings)
        (rows,) = seen.owner.nonzero()
        if not len(rows):
            return
        owned = seen.take(rows)
        owned.track = pieces.cut(owned, settings.in_pixels, self._horizon, self._next_label)
        owned.track = joining.joined(owned, window, settings, self._horizon)

        in_core = window.in_core(owned.moment)
        owned.track = self._settled(owned.track, in_core)
        seen.track[rows[in_core]] = owned.track[in_core]
        window.keep("owner", "existence", "types", "track")
        if in_core.any():
            owned, tracks = owned.where(np.isin(owned.track, owned.track[in_core])).by_track()
            sums = verdicts.sums(owned, tracks, window.in_core(owned.moment))
            self._totals.add(tracks.keys, sums)

    def _settled(self, labels: Ints, in_core: Mask) -> Ints:
        """Give the tracks that start in the core the next labels in a row, and later ones 0."""
        is_new = labels >= self._next_label
        started = np.unique(labels[is_new & in_core])
        numbers = (self._next_label + started.searchsorted(labels)) * np.isin(labels, started)
        self._next_label += len(started)
        return np.where(is_new, numbers, labels)
