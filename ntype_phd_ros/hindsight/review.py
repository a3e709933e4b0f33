"""From the moments of a whole recording to its tracks, in two passes over windows.

The first gives each sighting to a track, and adds up each track's evidence. So the second knows,
from a track's first row, whether it is real and what it is, and only has to smooth it.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks, no_tracks
from ntype_phd_ros.hindsight import beginnings, pieces, verdicts
from ntype_phd_ros.hindsight.disk import Spool, Totals
from ntype_phd_ros.hindsight.ground import ground_shapes
from ntype_phd_ros.hindsight.image import image_shapes
from ntype_phd_ros.hindsight.joining import joined
from ntype_phd_ros.hindsight.paths import Paths
from ntype_phd_ros.hindsight.windows import Window, windows
from ntype_phd_ros.hindsight.witness import Moment

_FURTHER = 2.0  # seconds by which a gap may be longer than the filter's memory
_LONGEST_GAP = 30.0  # seconds
_CONTEXT = 2.0  # seconds beyond a gap, which show how the object moves there


class Review:
    """`add` every moment, then `link`, and then read the `tracks`."""

    def __init__(self, settings: Settings, scratch: Path | None) -> None:
        self._settings = settings
        memory = max(settings.forget_time, settings.coast_time, 2 / settings.rate)
        self._horizon = min(memory + _FURTHER, max(_LONGEST_GAP, 3 / settings.rate))
        self._margin = self._horizon + _CONTEXT
        self._witnessed: Spool[Moment] = Spool(scratch)
        self._linked: Spool[Moment] = Spool(scratch)
        self._totals = Totals(scratch, verdicts.width_of_sums(settings))
        self._next_label = self._next_id = 1
        self._ids: dict[int, int] = {}  # of the tracks in the latest window, by label
        self._latest: Tracks = no_tracks(0.0, settings.types)

    def close(self) -> None:
        for file in (self._witnessed, self._linked, self._totals):
            file.close()

    def add(self, moment: Moment) -> None:
        self._witnessed.append(moment)

    def link(self) -> Iterator[float]:
        """Yield the share that is done, as it goes."""
        for window in windows(self._witnessed, self._margin):
            self._link(window)
            for moment in window.core:
                scans = moment.scans if self._settings.publish_objects else []
                seen = moment.seen.where(moment.seen.track > 0)
                self._linked.append(moment._replace(seen=seen, scans=scans))
            yield len(self._linked) / len(self._witnessed)
        self._witnessed.close()

    def tracks(self) -> Iterator[tuple[Moment, Tracks]]:
        for window in windows(self._linked, self._margin):
            revised = self._smoothed(window)
            self._latest = revised[-1]
            yield from zip(window.core, revised, strict=True)

    def _link(self, window: Window) -> None:
        """Set the `track` of the core's sightings, where later windows will find it."""
        settings, seen = self._settings, window.seen
        if settings.space == "image" and settings.filter == "fused":
            seen.backward_owner = pieces.backward_owners(window, settings)
        if not settings.in_pixels:
            beginnings.extend(window, settings)
        (rows,) = seen.owner.nonzero()
        if not len(rows):
            return
        owned = seen.take(rows)
        owned.track = pieces.cut(owned, settings.in_pixels, self._horizon, self._next_label)
        owned.track = joined(owned, window, settings, self._horizon)

        in_core = window.in_core(owned.moment)
        owned.track = self._settled(owned.track, in_core)
        seen.track[rows[in_core]] = owned.track[in_core]
        window.keep("owner", "existence", "types", "track")
        if in_core.any():
            owned, tracks = owned.where(np.isin(owned.track, owned.track[in_core])).by_track()
            self._totals.add(
                tracks.keys, verdicts.sums(owned, tracks, window.in_core(owned.moment))
            )

    def _settled(self, labels: Ints, in_core: np.ndarray) -> Ints:
        """Number the tracks that start in the core without gaps, and give later ones 0."""
        is_new = labels >= self._next_label
        started = np.unique(labels[is_new & in_core])
        numbers = (self._next_label + started.searchsorted(labels)) * np.isin(labels, started)
        self._next_label += len(started)
        return np.where(is_new, numbers, labels)

    def _smoothed(self, window: Window) -> list[Tracks]:
        """Return the tracks at each moment of the core."""
        settings, seen = self._settings, window.seen
        labels = np.unique(seen.track)
        found = verdicts.judged(self._totals.read(labels), settings)
        if not found.is_real.any():
            return [no_tracks(moment.time, settings.types) for moment in window.core]
        seen, tracks = seen.where(np.isin(seen.track, labels[found.is_real])).by_track()
        found = found.take(found.is_real.nonzero()[0])
        paths = Paths(seen, tracks, window)
        ids = self._numbered(tracks.keys, seen.moment[tracks.starts])[paths.tracks.of_row]
        if settings.in_pixels:
            shapes = image_shapes(paths, seen, found, settings, window)
        else:
            fronts = np.full(len(paths), np.nan)
            given = dict(zip(self._latest.ids.tolist(), self._latest.yaws.tolist(), strict=True))
            (rows,) = (paths.moments == window.core[0].number - 1).nonzero()
            fronts[rows] = [given.get(number, np.nan) for number in ids[rows].tolist()]
            shapes = ground_shapes(paths, seen, found, settings, fronts)

        order = np.lexsort((ids, paths.moments))
        starts = paths.moments[order].searchsorted(
            window.core[0].number + np.arange(len(window.core) + 1)
        )
        return [
            Tracks(
                time=moment.time,
                type_names=settings.types,
                ids=ids[rows],
                type_probabilities=found.types[paths.tracks.of_row[rows]],
                existence=found.existence[paths.tracks.of_row[rows]],
                **{name: column[rows] for name, column in shapes._asdict().items()},
            )
            for moment, rows in zip(window.core, np.split(order, starts)[1:-1], strict=True)
        ]

    def _numbered(self, labels: Ints, firsts: Ints) -> Ints:
        """Return the tracks' ids, which count from 1 in the order in which they start."""
        known, self._ids = self._ids, {}
        for label in labels[firsts.argsort(kind="stable")].tolist():
            self._ids[label] = known.get(label, self._next_id)
            self._next_id += label not in known
        return np.array([self._ids[label] for label in labels.tolist()], dtype=np.int64)
