"""How likely each detector is to report each object, and what its scores mean."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, limited
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.fused.beliefs import (
    CHANCES,
    HITS,
    LOG_RATIOS,
    RANGE_OFFSETS,
    SCORED_HITS,
    Beliefs,
)
from ntype_phd_ros.core.fused.contracts import Sensor
from ntype_phd_ros.core.rows import Groups, row_sums
from ntype_phd_ros.core.settings import Settings

# Not zero, so that a wrong field of view never keeps a detection from its object.
LEAST_VIEW = 0.05
# Certainty would make one surprise fatal, and divide by zero.
_LEAST_PROBABILITY, _MOST_PROBABILITY = 1e-4, 0.999
_CHANCE_HITS = 0.002  # how often a detector seems to report an object that it never confuses
_LEAST_EXISTENCE, _NEWBORN_MARGIN = 0.005, 2.0
_MOST_LOG_RATIO = 7.0  # A fitted line holds only near the data that it was fitted to.


class DetectionModel:
    """The settings as arrays. Tables are [D, T]."""

    def __init__(self, settings: Settings, sensors: Sequence[Sensor], births: Floats) -> None:
        self.settings = settings
        sensor_of = {name: sensor for sensor in sensors for name in sensor.detectors}
        ordered = [sensor_of[name] for name in settings.detectors]
        self.has_range = has_range = np.array([sensor.has_range for sensor in ordered])  # [D]
        is_own = np.eye(len(settings.types), dtype=bool)[settings.own_types]
        table = settings.by_detector_and_type("detection_probability")
        self.probability = table.clip(_LEAST_PROBABILITY, _MOST_PROBABILITY)
        # The share of objects that the table holds for.
        self._share = np.where(is_own, 1.0, max(settings.confused_share, _LEAST_PROBABILITY))
        self.mean_probability = self.probability * self._share
        self._trials = np.where(is_own, settings.own_rate_trials, settings.confused_rate_trials)

        curve = "score_slope", "score_midpoint", "midpoint_per_range"
        # A detector's scores speak for its own type, and for those with no detector of their own.
        speaks_for = (is_own | ~is_own[has_range].any(axis=0)) * has_range[:, None]
        tables = *map(settings.by_detector_and_type, curve), speaks_for, is_own * has_range[:, None]
        self.score_tables = np.stack(tables)  # [5, D, T]

        # A newborn must outlive its first step, however unlikely births are.
        p = self.mean_probability * has_range[:, None]
        clutter = [sensor.clutter_density[d] for d, sensor in enumerate(ordered)]
        missed = {one: (1 - p[[own is one for own in ordered]]).prod(axis=0) for one in sensors}
        own = zip(ordered, 1 - p, strict=True)  # Another viewpoint may not see the place at all.
        undetected = births * [alone if one.is_joint else missed[one] for one, alone in own]
        first_odds = row_sums(p / (1 - p) * undetected) / clutter  # Equation 4, with L = 1
        # The lower the bar for publishing, the weaker the newborns that are worth keeping.
        margin = max(_NEWBORN_MARGIN, 0.5 / settings.extraction_threshold)
        self.least_birth = (first_odds / margin).clip(1e-30, _LEAST_EXISTENCE)  # [D]
        self.least_existence = float(self.least_birth[has_range].min())

    def probabilities(
        self, beliefs: Beliefs, detectors: Ints, view: Floats, range_factors: Floats | None
    ) -> Floats:
        """Return p [n, S, T] for the scans of `detectors` [S]: equation 2."""
        table, trials = self.probability.take(detectors, 0), self._trials.take(detectors, 0)
        if range_factors is not None:
            table = np.minimum(table * range_factors, _MOST_PROBABILITY)
        counts = beliefs.counts.take(detectors, 2)[..., None]
        hits, chances = counts[:, HITS], counts[:, CHANCES]
        rates = (trials * table + hits) / (trials + chances)
        if self.settings.confused_share < 1:
            # Is it one of the objects that the table holds for, or one that is never confused?
            share = self._share[detectors]
            log_against = hits * np.log(_CHANCE_HITS / table) - (chances - hits) * np.log1p(-table)
            holds = share / (share + (1 - share) * np.exp(np.minimum(log_against, 50.0)))
            rates = np.maximum(rates * holds, np.minimum(table, _CHANCE_HITS))
        return np.minimum(rates, _MOST_PROBABILITY) * view[:, :, None]


class Scores:
    """What the scores of one instant say, by equation 3."""

    def __init__(self, detections: Detections, offsets: Floats, model: DetectionModel) -> None:
        """`offsets` [m] are the ranges less `typical_range`."""
        scores, offsets = detections.scores[:, None], offsets[:, None]
        tables, has_score = model.score_tables.take(detections.detector, 1), scores == scores
        slope, midpoint, per_range, speaks_for, is_own = tables
        logs = np.where(has_score, slope * (scores - midpoint - per_range * offsets), 0.0)
        logs = limited(logs, _MOST_LOG_RATIO)
        self.ratios = np.exp(logs)  # L [m, T]
        self._tempered = np.exp(model.settings.score_weight * logs)
        self._evidence = np.log1p(row_sums(self.ratios * is_own))
        self._sums = np.empty((len(logs), 3, logs.shape[1]))
        self._sums[:, SCORED_HITS] = counted = has_score * speaks_for
        self._sums[:, LOG_RATIOS], self._sums[:, RANGE_OFFSETS] = counted * logs, counted * offsets

    def tempered_ratios(self, columns: Ints, types: Floats) -> Floats:
        """Return L [pairs, T] for known objects, whose scores are much alike from scan to scan.

        It counts in full for which object a detection goes to, but only to the power
        `score_weight` for that object's type.
        """
        ratios, tempered = self.ratios.take(columns, 0), self._tempered.take(columns, 0)
        return tempered * (row_sums(types * ratios) / row_sums(types * tempered))[:, None]

    def remember(self, beliefs: Beliefs, owners: Groups, columns: Ints) -> None:
        """Add the detections `columns` to the sums of their owners."""
        beliefs.score_evidence[owners.keys] += owners.sum(self._evidence[columns])
        beliefs.score_sums[owners.keys] += owners.sum(self._sums.take(columns, 0))
