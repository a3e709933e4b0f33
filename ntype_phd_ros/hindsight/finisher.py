"""The second pass: keep the real tracks, give them ids, and smooth them."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.record import PART, STARTED, UPDATED, Record
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks, no_tracks
from ntype_phd_ros.hindsight.disk import Totals
from ntype_phd_ros.hindsight.ground import ground_shapes
from ntype_phd_ros.hindsight.image import image_shapes
from ntype_phd_ros.hindsight.moments import Moment
from ntype_phd_ros.hindsight.paths import Paths
from ntype_phd_ros.hindsight.verdicts import judged
from ntype_phd_ros.hindsight.windows import Window


class Finisher:
    def __init__(self, settings: Settings, totals: Totals) -> None:
        self._settings, self._totals = settings, totals
        self._next_id = 1
        self._ids: dict[int, int] = {}  # of the tracks in the latest window, by label
        self._births: dict[int, float] = {}  # likewise, by id
        self._latest = no_tracks(0.0, settings.types)

    def tracks(self, window: Window) -> list[Record]:
        """Return the tracks at each moment of the core, and the links to its scans."""
        settings, seen = self._settings, window.seen
        labels = np.unique(seen.track)
        verdicts = judged(self._totals.read(labels), settings)
        (real,) = verdicts.is_real.nonzero()
        if not len(real):
            return [_record(m, no_tracks(m.time, settings.types), {}) for m in window.core]
        seen, tracks = seen.where(np.isin(seen.track, labels[real])).by_track()
        paths = Paths(seen, tracks, window)
        verdicts = verdicts.take(real[paths.tracks.of_row])
        ids = self._numbered(tracks.keys, seen.moment[tracks.starts])[paths.tracks.of_row]
        if settings.in_pixels:
            shapes = image_shapes(paths, seen, verdicts, settings, window)
        else:
            fronts = self._fronts(paths, ids, window)
            shapes = ground_shapes(paths, seen, verdicts, settings, fronts)

        order = np.lexsort((ids, paths.moments))
        numbers = window.core[0].number + np.arange(len(window.core) + 1)
        _, *of_core, _ = np.split(order, paths.moments[order].searchsorted(numbers))
        columns = {name: column for name, column in shapes._asdict().items() if column is not None}
        born = self._born(ids[paths.tracks.starts], paths.times[paths.tracks.starts])
        columns["ages"] = paths.times - born[paths.tracks.of_row]
        columns["unseen"] = paths.times - paths.latest(seen.time)
        columns.update(type_probabilities=verdicts.types, existence=verdicts.existence, ids=ids)
        found = [
            Tracks(moment.time, settings.types, **{k: v[rows] for k, v in columns.items()})
            for moment, rows in zip(window.core, of_core, strict=True)
        ]
        self._latest = found[-1]
        id_of = dict(zip(tracks.keys.tolist(), ids[paths.tracks.starts].tolist(), strict=True))
        return [_record(*both, id_of) for both in zip(window.core, found, strict=True)]

    def _born(self, ids: Ints, firsts: Floats) -> Floats:
        """Return when each track began, which may be before the window."""
        known = zip(ids.tolist(), firsts.tolist(), strict=True)
        self._births = {number: self._births.get(number, first) for number, first in known}
        return np.array(list(self._births.values()))

    def _numbered(self, labels: Ints, firsts: Ints) -> Ints:
        """Return the tracks' ids, which count from 1 in the order in which they start."""
        known, self._ids = self._ids, {}
        for label in labels[firsts.argsort(kind="stable")].tolist():
            self._ids[label] = known.get(label, self._next_id)
            self._next_id += label not in known
        return np.array([self._ids[label] for label in labels.tolist()], dtype=np.int64)

    def _fronts(self, paths: Paths, ids: Ints, window: Window) -> Floats:
        """Return the yaws that the last window gave in its last rows, and NaN in all others."""
        given = dict(zip(self._latest.ids.tolist(), self._latest.yaws.tolist(), strict=True))
        (rows,) = (paths.moments == window.core[0].number - 1).nonzero()
        fronts = np.full(len(paths), np.nan)
        fronts[rows] = [given.get(number, np.nan) for number in ids[rows].tolist()]
        return fronts


def _record(moment: Moment, tracks: Tracks, id_of: dict[int, int]) -> Record:
    """`id_of` has the real tracks' ids, by label."""
    record, ids = Record(tracks, {}, {}), np.full(sum(map(len, moment.scans)), -1)
    if len(ids):
        ids[moment.seen.row] = [id_of.get(label, -1) for label in moment.seen.track.tolist()]
    for scan in moment.scans:
        own, ids, online = ids[: len(scan)], ids[len(scan) :], moment.outcomes[scan.detector]
        record.ids[scan.detector] = own
        found = np.where((online == PART) | (own < 0), online, UPDATED)
        is_first = np.isin(own, tracks.ids[tracks.ages == 0]) & (online != PART)
        record.outcomes[scan.detector] = np.where(is_first, STARTED, found)
    return record
