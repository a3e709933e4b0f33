"""Labels for the filter's estimates: who is who from one look to the next."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.assignment import assign
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.motion import TIME_TOLERANCE
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.phd import boxes, gaussians
from ntype_phd_ros.core.phd.gaussians import POSITION
from ntype_phd_ros.core.phd.measurements import Measurements
from ntype_phd_ros.core.phd.mixture import MISSED, Mixture
from ntype_phd_ros.core.phd.model import Model

# A label that was certain could never be doubted.
_MOST_CERTAIN = 0.999
# Keeps every allowed pair cheaper than leaving a label unmatched.
_MOST_DISTANT = 1e6
# The cost, in squared standard deviations, of a label that has had only one estimate.
_UNPROVEN = 9.0


class Labels(NamedTuple):
    """One entry for each label on the last axis, in order of id."""

    ids: Ints
    families: Ints
    shares: Floats  # [types, n] type probabilities
    moments: Floats  # [20, n] when the family was last looked at, as is `existence`
    existence: Floats
    first_seen: Floats
    last_seen: Floats
    lapses: Floats  # the time after which it is no longer published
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
            lapses=np.zeros(count),
            missed=np.zeros(count, dtype=bool),
            boxes=np.zeros((boxes.ROWS, count)),
        )

    def where(self, keep: Mask) -> Labels:
        if np.count_nonzero(keep) == len(keep):
            return self
        return Labels(*(field.compress(keep, axis=-1) for field in self))

    def joined(self, other: Labels) -> Labels:
        return Labels(*(np.concatenate(both, axis=-1) for both in zip(self, other, strict=True)))

    def predicted(self, ages: Floats, model: Model) -> tuple[Floats, Floats]:
        """Return the moments and the existence after `ages` [types] seconds."""
        variances = model.acceleration_variance.dot(self.shares)
        moments = gaussians.predicted(self.moments, variances, self.families, ages)
        return moments, self.existence * (model.survival**ages)[self.families]


class Look(NamedTuple):
    """What one round of scans showed."""

    time: float
    ages: Floats  # [types] seconds since the look before
    measurements: Measurements
    estimates: Mixture
    shares: Floats  # [types, estimates]


def relabel(labels: Labels, look: Look, model: Model, ids: IdSource) -> tuple[Labels, Ints]:
    """Give each estimate a label, old or new, and let the other labels coast. Reuses `labels`.

    Also returns the id that each estimate has.
    """
    families = model.family[look.estimates.types]
    moments, existence = labels.predicted(look.ages, model)
    rows, columns = _match(labels, moments, existence, families, look, model)
    _record_misses(labels, moments, existence, look, model)

    taken = np.empty(len(families), dtype=np.int64)
    if new_count := len(families) - len(columns):
        is_new = np.bincount(columns, minlength=len(families)) == 0
        taken[is_new] = len(labels.ids) + np.arange(new_count)
        labels = labels.joined(Labels.blank(ids.take(new_count), len(model.family), look.time))
        labels.families[taken[is_new]] = families[is_new]
    taken[columns] = rows
    _record_hits(labels, taken, look, model)

    # A label waits unpublished for as long as the filter could still find its object again.
    remembered = labels.existence > model.settings.prune_threshold
    return labels.where(remembered | (labels.lapses >= look.time)), labels.ids[taken]


def _record_misses(
    labels: Labels, moments: Floats, existence: Floats, look: Look, model: Model
) -> None:
    """Count a miss for every label that was looked for. Hits then overwrite theirs."""
    looked = look.measurements.looked[labels.families]
    existence = np.minimum(existence, _MOST_CERTAIN)
    hit = np.minimum(look.measurements.probability.dot(labels.shares), 1.0) * existence
    np.copyto(labels.existence, (existence - hit) / (1 - hit), where=looked)
    np.copyto(labels.moments, moments, where=looked)
    coast = model.settings.coast_time + TIME_TOLERANCE
    np.copyto(labels.lapses, labels.last_seen + coast, where=looked)
    labels.missed[looked] = True


def _record_hits(labels: Labels, taken: Ints, look: Look, model: Model) -> None:
    settings, estimates = model.settings, look.estimates
    if look.measurements.boxes is not None:
        detected = estimates.sources != MISSED
        seen = taken[detected]
        smoothed = labels.boxes.take(seen, axis=1)
        measured = look.measurements.boxes.take(estimates.sources[detected], axis=1)
        boxes.smooth(smoothed, measured, look.time - labels.last_seen[seen], settings.in_pixels)
        labels.boxes[:, seen] = smoothed
    labels.shares[:, taken] = look.shares
    labels.moments[:, taken] = estimates.moments
    labels.existence[taken] = np.minimum(estimates.weights, 1.0)
    labels.last_seen[taken] = look.time
    # A silent detector has missed nothing, but its tracks cannot last for ever either.
    silence = max(settings.coast_time, settings.sensor_timeout)
    labels.lapses[taken] = look.time + silence + TIME_TOLERANCE
    labels.missed[taken] = False


def _match(
    labels: Labels, moments: Floats, existence: Floats, families: Ints, look: Look, model: Model
) -> tuple[Ints, Ints]:
    """Return the labels and the estimates that take them."""
    estimates, gate = look.estimates, model.settings.label_gate
    rows, columns = candidates(moments, estimates.moments, gate)
    differences = gaussians.differences(moments, rows, estimates.moments, columns)
    distances, determinants = gaussians.position_distances(differences)
    allowed = (distances <= gate) & (labels.families[rows] == families[columns])
    lapsed = labels.lapses[rows] < look.time
    if np.count_nonzero(lapsed):
        # A lapsed label is vague enough to fit anything, so it must fit better than a birth does.
        densities = existence[rows] * np.exp(-0.5 * distances) / np.sqrt(determinants)
        allowed &= ~lapsed | (densities > model.birth_density[estimates.types[columns]])
    rows, columns = rows[allowed], columns[allowed]
    if len(set(rows.tolist())) == len(set(columns.tolist())) == len(rows):
        return rows, columns
    # The cost takes in the velocity too, which tells apart objects that cross.
    distances, factors = gaussians.distances(differences.compress(allowed, axis=1))
    costs = np.minimum(distances, _MOST_DISTANT) + np.log(factors).sum(axis=0)
    costs -= 2 * np.log(np.maximum(existence[rows], model.settings.prune_threshold))
    # Two detections beside a target each get nearly its whole weight, but only one is the target.
    costs += _UNPROVEN * (labels.first_seen == labels.last_seen)[rows]
    return assign(rows, columns, costs, (len(existence), len(families)))


def candidates(first: Floats, second: Floats, gate: float) -> tuple[Ints, Ints]:
    """Return at least the pairs whose positions are within `gate` by their summed covariances."""
    widest = np.maximum.reduce(gaussians.position_spread(second), initial=0.0)
    radii = np.sqrt(gate * (gaussians.position_spread(first) + widest))
    return near_pairs(first[POSITION].T, radii, second[POSITION].T)
