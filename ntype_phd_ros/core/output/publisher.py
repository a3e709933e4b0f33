"""From beliefs to tracks: which are published, under which id, and as which type."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints, Mask, padded
from ntype_phd_ros.core.fused.beliefs import Beliefs
from ntype_phd_ros.core.fused.contracts import Shapes, Space
from ntype_phd_ros.core.fused.model import DetectionModel
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.motion import TIME_TOLERANCE
from ntype_phd_ros.core.output.cues import SCORE, CueModel, Cues, Scored, ShortfallCue
from ntype_phd_ros.core.rows import Table, normalised
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks

_LEAST_EXISTENCE = 0.03
_FLICKER_TIME = 0.25  # seconds over which the published type probabilities are smoothed
_ONE_TYPE_ONLY = 0.5  # the threshold that no two types of one object can both pass


class Estimates(NamedTuple):
    """What the output stage made of each of n beliefs, published or not."""

    beliefs: Beliefs
    cues: Cues
    types: Floats  # [n, T] equation 9
    confidence: Floats  # [n] equation 10, which tracks have as `existence`
    is_current: Mask  # [n] it is published if that is high enough
    ids: Ints  # [n] -1 unless it is published
    space: Space

    def shapes(self, rows: Ints) -> Shapes:
        return self.space.shapes(self.beliefs.states.take(rows), self.types[rows].argmax(axis=1))


@dataclass
class _Published(Table):
    """What has been said of each belief."""

    ids: Ints  # [n] 0 until first published
    types: Floats  # [n, T] as last published, or zeros
    type_ids: Ints  # [n, T] the ids of the object as each type, with `publish_rivals`
    past: Floats  # [n, k] for the `ShortfallCue`


class Publisher:
    def __init__(
        self, space: Space, ids: IdSource, types: int, clutter: ShortfallCue | None
    ) -> None:
        no_past = clutter.no_past if clutter else np.empty(0)
        self._space, self._ids, self._serials = space, ids, NO_ROWS
        zeros = np.zeros((1, types), dtype=np.int64)
        self._nothing = _Published(zeros[:, 0], zeros.astype(float), zeros, no_past[None])
        self._clutter = clutter
        self._said = self._nothing.take(NO_ROWS)

    def configure(self, settings: Settings, detection: DetectionModel) -> None:
        self._settings, self._cues = settings, CueModel(settings, detection)
        count = len(settings.types)
        for said in (self._said, self._nothing):
            said.types, said.type_ids = (
                padded(own, count, 1) for own in (said.types, said.type_ids)
            )
        if self._clutter:
            self._clutter.widen(count)

    def publish(
        self, beliefs: Beliefs, merged: Mapping[int, int], time: float, dt: float
    ) -> tuple[Tracks, Estimates]:
        """`merged` gives, by the row of each duplicate, the row of the belief that goes on."""
        settings, said = self._settings, self._follow(beliefs.serials, merged)
        cues, types, confidence = self._cues.judge(beliefs, self._space)
        to_start = settings.extraction_threshold
        is_current = (
            (beliefs.existence > min(_LEAST_EXISTENCE, to_start / 10))
            & (beliefs.unseen <= settings.coast_time * beliefs.in_view + TIME_TOLERANCE)
            & (beliefs.ages >= settings.confirmation_time - TIME_TOLERANCE)
        )
        bars = np.where(said.ids, min(settings.keep_threshold, to_start), to_start)
        (rows,) = (is_current & (confidence > bars)).nonzero()
        ids = np.full(len(beliefs), -1)
        estimates = Estimates(beliefs, cues, types, confidence, is_current, ids, self._space)
        if self._clutter and settings.existence_per_shortfall:
            rows = self._without_clutter(estimates, rows, bars, time)

        if len(new := rows[said.ids[rows] == 0]):
            if len(new) > 1:  # By place, so that the order of detections does not change the ids.
                new = new[np.lexsort(estimates.shapes(new).positions[:, :2].T)]
            said.ids[new] = self._ids.take(len(new))
        rows = rows[said.ids[rows].argsort()]
        types, confidence = types.take(rows, 0), confidence[rows]
        if settings.publish_rivals and to_start < _ONE_TYPE_ONLY:
            rows, labels, types, confidence = self._as_each_type(rows, types, confidence, ids)
        else:
            ids[rows] = labels = said.ids[rows]
            gain = math.expm1(max(min(dt, 9.0), 1e-3) / _FLICKER_TIME)  # the new against the old
            said.types[rows] = types = normalised(gain * types + said.types.take(rows, 0))
        shapes = self._space.shapes(beliefs.states.take(rows), types.argmax(axis=1))._asdict()
        shapes.update(existence=confidence, ages=beliefs.ages[rows], unseen=beliefs.unseen[rows])
        tracks = Tracks(time, settings.types, labels, types, **shapes)
        return tracks, estimates

    def _without_clutter(self, estimates: Estimates, rows: Ints, bars: Floats, time: float) -> Ints:
        """Add the last cue of equation 10 for `rows`, and return those still above their bars."""
        assert self._clutter is not None
        cues, confidence, states = estimates.cues, estimates.confidence, estimates.beliefs.states
        kinds = estimates.types.take(rows, 0).argmax(axis=1)
        scored = Scored(rows, kinds, cues.of_existence[rows, SCORE, kinds])
        weak, shortfalls = self._clutter.shortfalls(scored, states, self._said.past)
        if len(weak):
            cues.shortfalls[weak] = shortfalls
            drops = self._settings.existence_per_shortfall * shortfalls
            confidence[weak] = expit(logit(confidence[weak]) - drops)
            scored = scored.where(confidence[rows] > bars[rows])
        self._clutter.learn(scored, states, time)
        return scored.rows

    def _follow(self, serials: Ints, merged: Mapping[int, int]) -> _Published:
        """Give what has been said a row for each of these beliefs."""
        # A newborn's serial is past all the old ones, where the row of nothing is.
        said = self._said.joined(self._nothing).take(self._serials.searchsorted(serials))
        for duplicate, kept in merged.items():
            if not said.ids[kept]:
                said.ids[kept], said.type_ids[kept] = said.ids[duplicate], said.type_ids[duplicate]
        self._said, self._serials = said, serials
        return said

    def _as_each_type(
        self, rows: Ints, types: Floats, confidence: Floats, ids: Ints
    ) -> tuple[Ints, Ints, Floats, Floats]:
        """Return rows, ids, types and confidence, with a track for each likely type of each object.

        Each object's entry of `ids` becomes that of its likeliest type.
        """
        said, likeliest = self._said, types.argmax(axis=1)
        is_published = types > self._settings.extraction_threshold
        is_published[np.arange(len(rows)), likeliest] = True
        tracks, kinds = is_published.nonzero()
        is_second = kinds != likeliest[tracks]

        labels = said.type_ids[rows[tracks], kinds]
        is_first = ~said.type_ids[rows[tracks]].any(axis=1) & ~is_second
        labels[is_first] = said.ids[rows[tracks[is_first]]]
        labels[labels == 0] = self._ids.take(int(np.count_nonzero(labels == 0)))
        said.type_ids[rows[tracks], kinds], ids[rows] = labels, labels[~is_second]

        order = labels.argsort()
        tracks, kinds, is_second = tracks[order], kinds[order], is_second[order]
        return (
            rows[tracks],
            labels[order],
            np.where(is_second[:, None], np.eye(types.shape[1])[kinds], types[tracks]),
            confidence[tracks] * np.where(is_second, types[tracks, kinds], 1.0),
        )
