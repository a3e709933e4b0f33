"""Associate one sensor's detections with the known objects, and update those: equations 5 to 8."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.assignment import assign
from ntype_phd_ros.core.fused.beliefs import CHANCES, HITS, Beliefs
from ntype_phd_ros.core.fused.contracts import MeasurementModel, Pairs, Sensor
from ntype_phd_ros.core.fused.joint import agreement, weighed_together
from ntype_phd_ros.core.fused.model import LEAST_VIEW, DetectionModel, Scores
from ntype_phd_ros.core.matrices import applied
from ntype_phd_ros.core.record import CLUTTER, PART, UPDATED, Association
from ntype_phd_ros.core.rows import Groups, row_products, row_sums

_SETTLED = 1.0  # seconds, after which an object's velocity is known
_LEAST_ABSENCE = 1e-12  # Certainty would never wear off.


def update(
    beliefs: Beliefs,
    sensor: Sensor,
    model: MeasurementModel,
    scores: Scores,
    birth_odds: Floats,
    detection: DetectionModel,
) -> Association:
    """`birth_odds` [m] are the sums of equation 4."""
    detections, states, types = model.detections, beliefs.states, beliefs.types
    hiding = beliefs.existence * beliefs.hidden  # r h
    showing = beliefs.existence - hiding  # r (1 - h)
    absent = np.maximum(1 - beliefs.existence, _LEAST_ABSENCE)
    is_confirmed = showing > 0.5
    gated = model.compare(states, types, is_confirmed)
    view = model.view(states, is_confirmed)
    if model.realign(states, gated, is_confirmed & (view[:, 0] > 0.5) & (beliefs.ages > _SETTLED)):
        gated = model.compare(states, types, is_confirmed)
    rows, columns, scans = gated.rows, gated.columns, detections.scan[gated.columns]
    chances = np.maximum(view, LEAST_VIEW)
    p = detection.probabilities(beliefs, detections.detectors, chances, model.range_factors(states))
    mean_p = applied(p, types)
    expected = showing[:, None] * mean_p

    own_types, own_p, a = types.take(rows, 0), p[rows, scans], 1 + birth_odds[columns]
    fits = gated.likelihoods / (sensor.clutter_density[detections.detector[columns]] * a)
    pg = own_p * scores.tempered_ratios(columns, own_types) * fits[:, None]  # Equation 5
    mean_pg = row_sums(own_types * pg)
    detected = showing[rows] * mean_pg
    missed, never_there = beliefs.existence[rows] - expected[rows, scans], absent[rows]
    if sensor.is_joint and len(rows):
        together = weighed_together(gated, scans, mean_pg, mean_p, showing, hiding)
        detected, missed, never_there = together
    # Equation 7. "The object made this detection" must outweigh the two other stories that leave
    # an object here: it was missed, or it never existed and a new one appeared.
    is_allowed = detected > missed + never_there * (1 - 1 / a)
    odds = is_allowed * detected / (missed + never_there)  # Equation 6
    chosen = best_assignment(rows * len(detections.scans) + scans, columns, odds)
    assigned, rows, scans = model.settled(gated.take(chosen), types), rows[chosen], scans[chosen]

    factors = 1 - p
    largest = 10 ** min(15, 250 / len(detections.scans))  # so that their product stays finite
    factors[rows, scans] += np.minimum(pg.take(chosen, 0), largest)
    if sensor.is_joint:
        showing = showing * agreement(assigned, mean_pg[chosen], mean_p[rows, scans], len(p))
    weights = types * (showing[:, None] * row_products(factors) + hiding[:, None])  # Equation 8
    total = row_sums(weights) + 1e-300
    beliefs.existence, beliefs.hidden = total / (total + absent), hiding / total
    beliefs.types = weights / total[:, None]

    model.learn(states, types, assigned)
    if len(chosen):
        owners = Groups(rows)
        sensor.space.update(states, owners, assigned.measurements)
        scores.remember(beliefs, owners, assigned.columns)
    if sensor.has_range:
        _note_who_left(beliefs, detections.detectors, view, detection)
    else:
        counts = view[:, :1] * (0.0, 1.0)
        counts[rows] = 1.0, 0.0
        beliefs.camera_counts += counts
    beliefs.unseen[rows], beliefs.in_view[rows] = 0.0, True
    chances *= (1 - beliefs.hidden)[:, None]
    chances[rows, scans] = 1.0
    beliefs.counts[:, CHANCES, detections.detectors] += chances
    beliefs.counts[rows, HITS, detections.detectors[scans]] += 1.0
    fates = _fates(gated, assigned, detections.scan, view.shape)
    return Association(sensor, detections, model, *fates, scores.ratios, gated, assigned, expected)


def best_assignment(slots: Ints, columns: Ints, odds: Floats) -> Ints:
    """Return, in order, the pairs with the largest product of 1 + odds.

    Sharing a detection among objects would pull neighbours together and breed duplicates.

    Args:
        slots: [pairs] rising numbers, equal for the pairs of one object in one scan.
        columns: [pairs] each pair's detection, rising within a slot. Each slot and each detection
            is used once at most.
        odds: [pairs] that the two belong together, against both being left alone; 0 if barred.
    """
    (pairs,) = odds.nonzero()
    slots, columns = slots[pairs], columns[pairs]
    if len(set(slots.tolist())) == len(set(columns.tolist())) == len(pairs):
        return pairs  # Nothing competes.
    by_slot = Groups(slots)
    shape = len(by_slot.keys), int(columns.max()) + 1
    rows, taken = assign(by_slot.of_row, columns, -np.log1p(odds[pairs]), shape, unmatched=0.0)
    column_of_slot = np.full(shape[0], -1)
    column_of_slot[rows] = taken
    return pairs[column_of_slot[by_slot.of_row] == columns]


def _fates(gated: Pairs, assigned: Pairs, scan: Ints, shape: tuple[int, ...]) -> tuple[Ints, Ints]:
    """Return each detection's object and outcome. `scan` is [m], and `shape` is (n, S)."""
    rows, outcomes = np.full(len(scan), -1), np.full(len(scan), CLUTTER)
    if gated.is_part is not None:
        was_detected = np.zeros(shape, dtype=bool)
        was_detected[assigned.rows, scan[assigned.columns]] = True
        is_part = gated.is_part & was_detected[gated.rows, scan[gated.columns]]
        rows[gated.columns[is_part]], outcomes[gated.columns[is_part]] = gated.rows[is_part], PART
    rows[assigned.columns], outcomes[assigned.columns] = assigned.rows, UPDATED
    return rows, outcomes


def _note_who_left(beliefs: Beliefs, detectors: Ints, view: Floats, model: DetectionModel) -> None:
    """Mark the objects that have left the view of the detectors that followed them."""
    if len(detectors) == np.count_nonzero(model.has_range):
        beliefs.in_view = row_sums(view) > 0
    elif np.count_nonzero(view) < view.size:
        # A scan of the front sensor alone says nothing of what the rear one follows.
        hits = beliefs.counts[:, HITS]
        is_followed = 2 * hits.take(detectors, 1).max(axis=1) >= hits.max(axis=1)
        beliefs.in_view = np.where(is_followed, row_sums(view) > 0, beliefs.in_view)
