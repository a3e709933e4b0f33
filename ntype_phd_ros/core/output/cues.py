"""What an object's state and scores say of its type, and of whether it is real.

These cues hardly change from scan to scan, so the filter would count the same evidence many times.
They weigh in once, here, with slopes that `calibrate` fits:

    (9)   log of the published w[t] = type_offset[t] + sum of type_per_<cue> * cue[t]
    (10)  log-odds of being real = existence_offset + sum of existence_per_<cue> * cue

A shortfall of scores counts against, and its slope is not fitted.
The camera's cue is 0 where no camera has looked, so a lidar's slopes hold with one and without.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import expit

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.fused.beliefs import CHANCES, LOG_RATIOS, SCORED_HITS, Beliefs
from ntype_phd_ros.core.fused.contracts import Space, States
from ntype_phd_ros.core.fused.model import DetectionModel
from ntype_phd_ros.core.rows import Table, normalised, row_maxima, row_sums
from ntype_phd_ros.core.settings import Settings

# Named as their parameters are.
TYPE_CUES = ("filter", "shape", "score", "hit")
EXISTENCE_CUES = ("presence", "score", "hit", "support", "motion")
SCORE = EXISTENCE_CUES.index("score")
# Where the cues stop growing.
_MOST_EXISTENCE, _MOST_HITS = 0.9999, 15.0
_FIRST_FORMATS_LOG_ODDS = 4.6  # of 0.99, where the slopes in configs of version 1 expect it to stop
_LEAST_TYPE, _LEAST_SUPPORT = 1e-3, 0.02


@dataclass
class Cues(Table):
    """What was found of each of n objects."""

    # [n, T, 4] the logs of w and of the likelihood of its size and speed, and over the recent
    # detections by the type's own detectors, the sum of log L and their number.
    of_type: Floats
    # [n, 5, T] the log-odds of r, the mean of log L, the number of recent detections, the log of
    # the mean of log(1 + L) for all detectors together, and the log-odds of its motion.
    of_existence: Floats
    range_offsets: Floats  # [n, T] the mean over recent detections
    has_scores: Mask  # [n]
    shortfalls: Floats  # [n] by a `ShortfallCue`, or 0


@dataclass
class Scored(Table):
    """Some of the objects."""

    rows: Ints
    kinds: Ints  # the likeliest type
    scores: Floats  # the mean log L of its recent detections


class ShortfallCue(Protocol):
    """How far an object's scores stay below those of the published ones, for no reason in sight."""

    no_past: Floats  # [k] what is known of a new object

    def widen(self, types: int) -> None: ...

    def shortfalls(self, scored: Scored, states: States, past: Floats) -> tuple[Ints, Floats]:
        """Return the rows that fall short, and by how much. `past` [n, k] is brought up to date."""

    def learn(self, published: Scored, states: States, time: float) -> None: ...


class CueModel:
    def __init__(self, settings: Settings, detection: DetectionModel) -> None:
        self._has_range = detection.has_range
        self._type_offset = settings.by_type("type_offset")
        self._type_slopes = np.array([getattr(settings, f"type_per_{c}") for c in TYPE_CUES])
        self._offset = settings.by_type("existence_offset")
        self._slopes = np.array([getattr(settings, f"existence_per_{c}") for c in EXISTENCE_CUES])
        self._per_range = settings.by_type("existence_per_range")
        self._per_camera = settings.existence_per_camera * (not self._has_range.all())
        self._corrects_types = (self._type_slopes != (1, 1, 0, 0)).any() or self._type_offset.any()
        has_terms = self._offset.any() or self._per_range.any() or self._per_camera
        self._corrects_existence = has_terms or (self._slopes != (1, 0, 0, 0, 0)).any()
        # Every later fit has a slope on the support or on the types' cues, or reads image boxes.
        has_images = settings.in_image or not self._has_range.all()
        is_later = settings.existence_per_support or self._corrects_types or has_images
        self._is_first_format = settings.existence_per_presence != 1 and not is_later
        # [T] what a camera's miss says against each type, as a share of the most that it can say.
        surprises = -np.log1p(-detection.probability[~self._has_range].max(axis=0, initial=0))
        self._miss_weights = surprises / max(surprises.max(), 1e-9)

    def judge(self, beliefs: Beliefs, space: Space) -> tuple[Cues, Floats, Floats]:
        """Return the cues, the probabilities [n, T] of each type, and those [n] of being real."""
        likelihoods, motion = space.type_evidence(beliefs.states)
        cues = self._cues(beliefs, likelihoods, motion)
        if self._corrects_types:
            logs = cues.of_type.dot(self._type_slopes) + self._type_offset  # Equation 9
            types = normalised(np.exp(logs - row_maxima(logs)[:, None]))
        else:
            types = normalised(beliefs.types * likelihoods + 1e-300)
        if not self._corrects_existence:
            return cues, types, beliefs.existence
        by_type = self._slopes @ cues.of_existence + self._per_range * cues.range_offsets
        if self._is_first_format:
            excess = np.maximum(cues.of_existence[:, 0] - _FIRST_FORMATS_LOG_ODDS, 0.0)
            by_type -= self._slopes[0] * excess
        log_odds = row_sums(types * (by_type + self._offset))  # Equation 10
        if not self._per_camera:  # Only its scores give a lasting false alarm away.
            return cues, types, np.where(cues.has_scores, expit(log_odds), beliefs.existence)
        hits, misses = np.log1p(beliefs.camera_counts).T
        camera = self._per_camera * (hits - types.dot(self._miss_weights) * misses)
        log_odds = np.where(cues.has_scores, log_odds, cues.of_existence[:, 0, 0])
        return cues, types, expit(log_odds + camera)

    def _cues(self, beliefs: Beliefs, likelihoods: Floats, motion: Floats) -> Cues:
        sums, r = beliefs.score_sums, beliefs.existence + 1e-300
        hits, of_type = sums[:, SCORED_HITS], np.empty((*likelihoods.shape, len(TYPE_CUES)))
        of_type[..., 0], of_type[..., 1] = np.log(beliefs.types + _LEAST_TYPE), np.log(likelihoods)
        of_type[..., 2], of_type[..., 3] = sums[:, LOG_RATIOS], hits
        means = sums[:, LOG_RATIOS:] / (hits + 1e-300)[:, None]
        chances = row_maxima(beliefs.counts[:, CHANCES] * self._has_range) + 1e-300
        cues = np.empty((len(r), len(EXISTENCE_CUES), hits.shape[1]))
        cues[:, 0] = np.log(r / (1 / _MOST_EXISTENCE - r))[:, None]
        cues[:, 1], cues[:, 2], cues[:, 4] = means[:, 0], np.minimum(hits, _MOST_HITS), motion
        cues[:, 3] = np.log(beliefs.score_evidence / chances + _LEAST_SUPPORT)[:, None]
        return Cues(of_type, cues, means[:, 1], row_sums(hits) > 0, np.zeros(len(r)))
