"""Labels for the filter's estimates: who is who, who coasts, and who is published."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.motion import TIME_TOLERANCE
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.phd import boxes, gaussians
from ntype_phd_ros.core.phd.assignment import assign
from ntype_phd_ros.core.phd.gaussians import COVARIANCE, MEAN, POSITION
from ntype_phd_ros.core.phd.mixture import MISSED, Mixture
from ntype_phd_ros.core.phd.model import Model
from ntype_phd_ros.core.tracks import Tracks

# Two labels within this squared Mahalanobis distance in (x, y, vx, vy) are one object, at 99%.
_DUPLICATE_GATE = 13.28
# A label that was certain could never be doubted.
_MOST_CERTAIN = 0.999


class Labels(NamedTuple):
    """One entry for each label on the last axis, in order of id."""

    ids: Ints
    families: Ints
    shares: Floats  # [types, n] type probabilities
    moments: Floats  # [20, n] when the family was last looked at, as is `existence`
    existence: Floats
    first_seen: Floats
    last_seen: Floats
    missed: Mask  # the last look gave no estimate
    boxes: Floats

    @classmethod
    def blank(cls, ids: Ints, type_count: int, time: float) -> Labels:
        count = len(ids)
        return cls(
            ids=ids,
            families=np.zeros(count, dtype=np.int64),
            shares=np.zeros((type_count, count)),
            moments=np.zeros((gaussians.ROWS, count)),
            existence=np.zeros(count),
            first_seen=np.full(count, time),
            last_seen=np.full(count, time),
            missed=np.zeros(count, dtype=bool),
            boxes=np.zeros((boxes.ROWS, count)),
        )

    def where(self, keep: Mask) -> Labels:
        return self if keep.all() else Labels(*(field.compress(keep, axis=-1) for field in self))

    def joined(self, other: Labels) -> Labels:
        return Labels(*(np.concatenate(both, axis=-1) for both in zip(self, other, strict=True)))

    def predicted(self, ages: Floats, model: Model) -> tuple[Floats, Floats]:
        """Return the moments and the existence after `ages` [types] seconds."""
        dts = ages[self.families]
        variances = model.acceleration_variance @ self.shares
        survival = model.survival[self.families] ** dts
        return gaussians.predicted(self.moments, variances, dts), self.existence * survival

    def is_current(self, time: float, model: Model) -> Mask:
        """Whether each was seen lately. Silence is no miss, but cannot last for ever either."""
        coast = model.settings.coast_time + TIME_TOLERANCE
        silence = max(coast, model.settings.sensor_timeout + TIME_TOLERANCE)
        return time - self.last_seen <= np.where(self.missed, coast, silence)


class Look(NamedTuple):
    """What one round of scans showed."""

    time: float
    ages: Floats  # [types] seconds since the look before
    looked: Mask  # [types]
    probability: Floats  # [types] of a hit
    estimates: Mixture
    shares: Floats  # [types, estimates]
    boxes: Floats | None  # [5, detections]


def relabel(labels: Labels, look: Look, model: Model, ids: IdSource) -> Labels:
    """Give each estimate a label, old or new, and let the other labels coast. Reuses `labels`."""
    estimates = look.estimates
    families = model.family[estimates.types]
    moments, existence = labels.predicted(look.ages, model)
    rows, columns = _match(labels, moments, existence, families, look, model)

    looked = look.looked[labels.families]
    hit = (look.probability @ labels.shares) * np.minimum(existence, _MOST_CERTAIN)
    after_miss = np.maximum(np.minimum(existence, _MOST_CERTAIN) - hit, 0.0) / (1 - hit)
    np.copyto(labels.existence, after_miss, where=looked)
    np.copyto(labels.moments, moments, where=looked)
    labels.missed[looked] = True

    taken = np.full(len(families), -1)
    taken[columns] = rows
    if new_count := len(families) - len(columns):
        taken[taken < 0] = len(labels.ids) + np.arange(new_count)
        labels = labels.joined(Labels.blank(ids.take(new_count), len(model.family), look.time))
        labels.families[taken] = families
    if look.boxes is not None:
        detected = estimates.sources != MISSED
        seen = taken[detected]
        smoothed = labels.boxes.take(seen, axis=1)
        measured = look.boxes.take(estimates.sources[detected], axis=1)
        elapsed = look.time - labels.last_seen[seen]
        boxes.smooth(smoothed, measured, elapsed, model.settings.in_pixels)
        labels.boxes[:, seen] = smoothed
    labels.shares[:, taken] = look.shares
    labels.moments[:, taken] = estimates.moments
    labels.existence[taken] = np.minimum(estimates.weights, 1.0)
    labels.last_seen[taken] = look.time
    labels.missed[taken] = False

    # A label waits unpublished for as long as the filter could still find its object again.
    remembered = labels.existence > model.settings.prune_threshold
    return (
        labels
        if remembered.all()
        else labels.where(remembered | labels.is_current(look.time, model))
    )


def _match(
    labels: Labels, moments: Floats, existence: Floats, families: Ints, look: Look, model: Model
) -> tuple[Ints, Ints]:
    gate = model.settings.label_gate
    rows, columns = _candidates(moments, look.estimates.moments, gate)
    alike = (labels.families[rows] == families[columns]).nonzero()[0]
    rows, columns = rows[alike], columns[alike]
    terms, factors = _compare(moments, rows, look.estimates.moments, columns)
    parts = terms + np.log(factors)
    cost_of_position = parts[0] + parts[1] - 2 * np.log(existence[rows] + 1e-300)
    # A lapsed label is vague enough to fit anything, so it must also fit better than a birth does.
    allowed = (terms[0] + terms[1] <= gate) & (
        labels.is_current(look.time, model)[rows]
        | (np.exp(-0.5 * cost_of_position) > model.birth_density[look.estimates.types[columns]])
    )
    # Velocity tells apart objects that cross.
    costs = cost_of_position + np.minimum(parts[2] + parts[3], 1e6)
    return assign(rows[allowed], columns[allowed], costs[allowed], (len(existence), len(families)))


def _candidates(first: Floats, second: Floats, gate: float) -> tuple[Ints, Ints]:
    spread = gaussians.position_spread(first) + gaussians.position_spread(second).max(initial=0.0)
    return near_pairs(first[POSITION].T, np.sqrt(gate * spread), second[POSITION].T)


def _compare(first: Floats, rows: Ints, second: Floats, columns: Ints) -> tuple[Floats, Floats]:
    """Whiten each pair's difference by the sum of its covariances."""
    pairs, others = first.take(rows, axis=1), second.take(columns, axis=1)
    pairs[COVARIANCE] += others[COVARIANCE]
    pairs[MEAN] -= others[MEAN]
    return gaussians.whiten(pairs)


def published(labels: Labels, time: float, ages: Floats, model: Model) -> Tracks:
    """Return the confirmed, current labels at `time`, which is `ages` [types] after their look."""
    moments, existence = labels.moments, labels.existence
    if ages.any():
        moments, existence = labels.predicted(ages, model)
    lasted = labels.last_seen - labels.first_seen
    confirmed = lasted >= model.settings.confirmation_time - TIME_TOLERANCE
    shown = (confirmed & labels.is_current(time, model)).nonzero()[0]
    coasting = shown[labels.missed[shown] & (labels.last_seen[shown] < time)]
    if len(coasting):
        shown = _without_duplicates(labels, moments, shown, coasting)
    state = moments.take(shown, axis=1).T.take(gaussians.SYMMETRIC, axis=1)
    box = labels.boxes.take(shown, axis=1)
    return Tracks(
        time=time,
        type_names=model.settings.types,
        ids=labels.ids[shown],
        type_probabilities=labels.shares.T[shown],
        positions=np.concatenate([state[:, POSITION], box[boxes.Z, :, None]], axis=1),
        velocities=state[:, MEAN][:, 2:].copy(),
        covariances=state[:, COVARIANCE].reshape(-1, 4, 4).copy(),
        sizes=box[boxes.SIZE].T.copy(),
        yaws=box[boxes.YAW].copy(),
        existence=existence[shown],
    )


def _without_duplicates(labels: Labels, moments: Floats, shown: Ints, coasting: Ints) -> Ints:
    """Where a coasting label lies on another, keep one of the two.

    The one seen last stays. Between types the older stays, so that an object whose class
    alternates keeps one id and one type.
    """
    rows, columns = _candidates(
        moments.take(coasting, axis=1), moments.take(shown, axis=1), _DUPLICATE_GATE
    )
    rows, columns = coasting[rows], shown[columns]
    distinct = (rows != columns).nonzero()[0]
    if not len(distinct):
        return shown
    rows, columns = rows[distinct], columns[distinct]
    same = _compare(moments, rows, moments, columns)[0].sum(axis=0) <= _DUPLICATE_GATE
    rows, columns = rows[same], columns[same]
    older, younger = np.minimum(rows, columns), np.maximum(rows, columns)
    replaced = (labels.families[older] == labels.families[younger]) & (
        labels.last_seen[younger] > labels.last_seen[older]
    )
    keep = np.ones(len(labels.ids), dtype=bool)
    keep[np.where(replaced, older, younger)] = False
    return shown[keep[shown]]
